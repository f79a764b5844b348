"""The transforms that compress a reply."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import chain

from meltemi.core import (
    HTTPRequest,
    HTTPResponse,
    Stream,
    Transform,
    conditional_response,
    split_header,
)

from ._cache_control import has_directive
from ._codings import PREFERRED, Coding, Gzip, coding_named

_COMPRESSIBLE = frozenset(
    (
        "application/ecmascript",
        "application/javascript",
        "application/json",
        "application/json-seq",
        "application/jsonl",
        "application/wasm",
        "application/x-javascript",
        "application/x-ndjson",
        "application/xml",
        "application/yaml",
        "font/otf",
        "font/ttf",
    )
)
_TEXT_SUFFIXES = ("+json", "+xml", "+yaml")
_NOTHING_TO_ENCODE = frozenset((*range(100, 200), 204, 205, 206))
_ABOUT_THE_PLAIN_BYTES = frozenset(
    ("content-length", "accept-ranges", "content-md5", "content-digest", "repr-digest", "digest")
)


def gzip_transform(
    compress_level: int = 6, min_length: int = 1024, vary: bool = False
) -> Transform:
    """Return a transform that compresses text with gzip for the clients that accept it.

    It treats replies as `compress_transform` does.

    Args:
        compress_level: From 1 (quickest) to 9 (smallest); 0 only wraps the body.
        min_length: A body of fewer bytes is sent as it is.
        vary: Send `Vary: Accept-Encoding`, which proxies need if they may keep the reply.
            Meltemi's content cache keeps the codings apart without it.
    """
    return _compressor([Gzip(compress_level)], min_length, vary, _COMPRESSIBLE)


def compress_transform(
    codings: str | Iterable[str] | None = None,
    *,
    min_length: int = 1024,
    levels: Mapping[str, int] | None = None,
    extra_types: str | Iterable[str] = (),
) -> Transform:
    """Return a transform that compresses text with the coding that the client prefers.

    Every reply that could be compressed gets `Vary: Accept-Encoding`. A stream is compressed
    and flushed chunk by chunk. An ETag gets the coding as a suffix, and conditional requests
    are answered against that tag. Left as they are: partial and already encoded replies, those
    marked `no-transform`, those that were started early, and types that are not text.

    Args:
        codings: Some of `zstd`, `br` and `gzip`; among equal q-values the earlier one wins.
            The default is all that are installed, in that order.
        min_length: A body known to have fewer bytes is sent as it is.
        levels: Levels by coding, in place of zstd 3, br 4 and gzip 6.
        extra_types: More media types to compress, such as `application/x-protobuf`.

    Raises:
        ImportError: A coding in `codings` is not installed; the message names the extra.
    """
    level_of = {coding_named(name): level for name, level in (levels or {}).items()}
    offered = []
    if codings is None:
        for kind in PREFERRED:
            with suppress(ImportError):
                offered.append(kind(level_of.get(kind)))
    else:
        offered = [kind(level_of.get(kind)) for kind in map(coding_named, _listed(codings))]
    if not offered:
        raise ValueError("There is no coding to offer; choose from zstd, br and gzip.")
    types = _COMPRESSIBLE.union(name.lower() for name in _listed(extra_types))
    return _compressor(offered, min_length, True, types)


def _compressor(
    offered: list[Coding], min_length: int, vary: bool, types: frozenset[str]
) -> Transform:
    if not isinstance(min_length, int) or min_length < 0:
        raise ValueError(f"min_length is a number of bytes, 0 or more, not {min_length!r}.")
    by_name = {coding.name: coding for coding in offered}
    offers = tuple(by_name)
    min_length = max(min_length, 1)  # an empty body only grows

    def compress(request: HTTPRequest, response: HTTPResponse) -> HTTPResponse:
        if request.reply_started or not _is_compressible(response, types):
            return response
        # Asked even if the body then stays as it is: the content cache keys its variants by it.
        name = request.best_encoding(offers, vary=vary)
        response = response.copy()  # a direct caller may share its response between clients
        if vary:
            response.add_vary("Accept-Encoding")
        if name is None or response.status_code == 304 or _is_shorter(response, min_length):
            return response
        return _encode(request, response, by_name[name])

    return compress


def _is_compressible(response: HTTPResponse, types: frozenset[str]) -> bool:
    """Whether the reply is one to compress, or a 304 that stands for one."""
    media_type = response.content_type.partition(";")[0].strip().lower()
    if media_type:
        fits = (
            media_type.startswith("text/")
            or media_type in types
            or media_type.endswith(_TEXT_SUFFIXES)
        )
    else:
        fits = response.status_code == 304  # which need not repeat its type
    return (
        fits
        and response.status_code not in _NOTHING_TO_ENCODE
        and not response.get_header("Content-Encoding")
        and not response.get_header("Content-Range")
        and not has_directive(response, "no-transform")
    )


def _is_shorter(response: HTTPResponse, length: int) -> bool:
    if response.stream is None:
        return sum(map(len, response.buffer)) < length
    stated = (response.get_header("Content-Length") or "").strip()
    return stated.isdecimal() and int(stated) < length


def _encode(request: HTTPRequest, response: HTTPResponse, coding: Coding) -> HTTPResponse:
    response.headers = [h for h in response.headers if h[0].lower() not in _ABOUT_THE_PLAIN_BYTES]
    if etag := response.get_header("ETag"):
        # A header overrules the cache policy's, so the policy, which may be shared, stays as it is.
        opening, quote = (etag[:-1], '"') if etag.endswith('"') else (etag, "")
        response.set_header("ETag", f"{opening}-{coding.name}{quote}")
        answer = conditional_response(request, response)
        if answer.status_code != response.status_code:
            return answer
    response.set_header("Content-Encoding", coding.name)
    if response.stream is None:
        response.buffer = [coding.compress(b"".join(response.buffer))]
    else:
        plain = response.stream
        response.stream = Stream(coding.compress_stream(chain(response.buffer, plain)), plain)
        response.buffer = []
    return response


def _listed(names: str | Iterable[str]) -> Iterable[str]:
    if isinstance(names, str) or not isinstance(names, Iterable):
        return split_header(str(names))
    return names
