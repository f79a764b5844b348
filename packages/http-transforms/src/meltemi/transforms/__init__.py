"""Compression, ETags and security headers for WSGI."""
