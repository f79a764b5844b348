"""A WSGI content cache that never serves the wrong page."""
