"""Encrypted and server-side sessions, and CSRF protection, for WSGI."""
