"""Undoing `Content-Encoding`."""

import zlib
from collections.abc import Callable
from typing import Any

from .._errors import WSGIClientError


def decompress(body: bytes, content_encoding: str) -> bytes:
    """Return `body` without the codings that the header lists."""
    for coding in reversed(content_encoding.lower().replace(",", " ").split()):
        if coding not in _DECODERS:
            raise WSGIClientError(
                f"The response has the unknown Content-Encoding {coding!r}. "
                "Its bytes, as sent, are in client.response."
            )
        try:
            body = _DECODERS[coding](body)
        except ImportError as error:
            raise WSGIClientError(
                f"Reading a response in {coding} needs a library: pip install {error.name}"
            ) from error
        except Exception as error:  # each library has its own kind
            raise WSGIClientError(
                f"The response claims to be in {coding}, but its body is not that ({error}). "
                "Its bytes, as sent, are in client.response."
            ) from error
    return body


def _frames(body: bytes, new_decoder: Callable[[], Any]) -> bytes:
    parts = []
    while body:
        decoder = new_decoder()
        parts.append(decoder.decompress(body))
        if not decoder.eof:
            raise EOFError("it is cut short")
        body = decoder.unused_data
    return b"".join(parts)


def _gzip(body: bytes) -> bytes:
    return _frames(body, lambda: zlib.decompressobj(16 + zlib.MAX_WBITS))


def _deflate(body: bytes) -> bytes:
    try:
        return zlib.decompress(body)
    except zlib.error:  # browsers also accept the stream without its zlib wrapper
        return zlib.decompress(body, -zlib.MAX_WBITS)


def _brotli(body: bytes) -> bytes:
    import brotli

    return bytes(brotli.decompress(body))


def _zstd(body: bytes) -> bytes:
    import zstandard

    return _frames(body, zstandard.ZstdDecompressor().decompressobj)


_DECODERS: dict[str, Callable[[bytes], bytes]] = {
    "identity": bytes,
    "gzip": _gzip,
    "x-gzip": _gzip,
    "deflate": _deflate,
    "br": _brotli,
    "zstd": _zstd,
}
