"""The content cache and the WSGI adapters."""

from meltemi.cache import (
    EnvironCacheAdapterMiddleware,
    HTTPCacheMiddleware,
    environ_cache_adapter_middleware_factory,
    http_cache_middleware_factory,
)
from meltemi.core import WSGIAdapterMiddleware, wsgi_adapter_middleware_factory

__all__ = [
    "EnvironCacheAdapterMiddleware",
    "HTTPCacheMiddleware",
    "WSGIAdapterMiddleware",
    "environ_cache_adapter_middleware_factory",
    "http_cache_middleware_factory",
    "wsgi_adapter_middleware_factory",
]
