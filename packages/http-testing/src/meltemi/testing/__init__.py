"""A WSGI test client that acts as a browser does."""
