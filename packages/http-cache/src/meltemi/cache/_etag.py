"""Functions that make an ETag from a body."""

from collections.abc import Callable, Iterable
from functools import partial
from hashlib import md5
from typing import Any
from zlib import crc32

ETagFunction = Callable[[Iterable[bytes]], str]


def _hexdigest(hasher: Callable[[], Any], buf: Iterable[bytes]) -> str:
    digest = hasher()
    for chunk in buf:
        digest.update(chunk)
    return str(digest.hexdigest())


def make_etag(hasher: Callable[[], Any]) -> ETagFunction:
    """Return an `etag_func` that quotes the digest of a `hashlib` constructor."""
    return lambda buf: f'"{_hexdigest(hasher, buf)}"'


def make_etag_crc32(hasher: Callable[[], Any]) -> ETagFunction:
    """As `make_etag`, with the digest shortened to its CRC-32."""
    return lambda buf: f'"{crc32(_hexdigest(hasher, buf).encode()):08x}"'


etag_md5 = make_etag(partial(md5, usedforsecurity=False))
"""An `etag_func`: the body's MD5."""

etag_md5crc32 = make_etag_crc32(partial(md5, usedforsecurity=False))
"""An `etag_func`: eight digits made from the body's MD5."""
