"""Cache decorators and ETag functions."""

from meltemi.cache import (
    CacheableResponse,
    NotModifiedResponse,
    SurfaceResponse,
    etag_md5,
    etag_md5crc32,
    make_etag,
    make_etag_crc32,
    response_cache,
    wsgi_cache,
)

__all__ = [
    "CacheableResponse",
    "NotModifiedResponse",
    "SurfaceResponse",
    "etag_md5",
    "etag_md5crc32",
    "make_etag",
    "make_etag_crc32",
    "response_cache",
    "wsgi_cache",
]
