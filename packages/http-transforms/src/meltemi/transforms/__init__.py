"""Compression, ETags and security headers for WSGI."""

from ._apply import response_transforms, transforms_middleware
from ._compress import compress_transform, gzip_transform
from ._etag import etag_transform
from ._security import security_headers_transform

__all__ = [
    "compress_transform",
    "etag_transform",
    "gzip_transform",
    "response_transforms",
    "security_headers_transform",
    "transforms_middleware",
]
