"""The WSGI entry point."""

from meltemi.core import WSGIApplication, wrap_middleware

__all__ = ["WSGIApplication", "wrap_middleware"]
