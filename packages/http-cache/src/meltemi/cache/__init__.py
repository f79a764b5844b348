"""A WSGI content cache that never serves the wrong page."""

from ._compat import CacheableResponse, NotModifiedResponse, SurfaceResponse
from ._decorators import (
    EnvironCacheAdapterMiddleware,
    environ_cache_adapter_middleware_factory,
    response_cache,
    wsgi_cache,
)
from ._engine.stats import CacheStats
from ._etag import etag_md5, etag_md5crc32, make_etag, make_etag_crc32
from ._http import ANALYTICS_COOKIES, TRACKING_PARAMETERS, HTTPCache
from ._middleware import HTTPCacheMiddleware, http_cache_middleware_factory
from ._policy import HTTPCachePolicy
from ._profile import CacheProfile, none_cache_profile
from ._storage import invalidate, purge
from ._stores.base import StoreError
from ._stores.memcached import MemcachedCache
from ._stores.memory import BoundedMemoryCache
from ._stores.redis import RedisCache
from ._vary import RequestVary

__all__ = [
    "ANALYTICS_COOKIES",
    "TRACKING_PARAMETERS",
    "BoundedMemoryCache",
    "CacheProfile",
    "CacheStats",
    "CacheableResponse",
    "EnvironCacheAdapterMiddleware",
    "HTTPCache",
    "HTTPCacheMiddleware",
    "HTTPCachePolicy",
    "MemcachedCache",
    "NotModifiedResponse",
    "RedisCache",
    "RequestVary",
    "StoreError",
    "SurfaceResponse",
    "environ_cache_adapter_middleware_factory",
    "etag_md5",
    "etag_md5crc32",
    "http_cache_middleware_factory",
    "invalidate",
    "make_etag",
    "make_etag_crc32",
    "none_cache_profile",
    "purge",
    "response_cache",
    "wsgi_cache",
]
