"""The transforms that compress a response."""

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
from meltemi.core.plumbing import head_step, header_fields, judge_headers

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

    It treats responses as `compress_transform` does.

    Args:
        compress_level: From 1 (quickest) to 9 (smallest); 0 only wraps the body.
        min_length: A body of fewer bytes is sent as it is.
        vary: Send `Vary: Accept-Encoding`, which proxies need if they may keep the response.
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

    Every response that could be compressed gets `Vary: Accept-Encoding`. A stream is compressed
    and flushed chunk by chunk. An ETag gets the coding as a suffix, and conditional requests
    are answered against that tag. Left as they are: partial and already encoded responses, those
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

    def may_encode(fields: Mapping[str, str]) -> bool | None:
        """`None` is for a response without a type, which a 304 may be."""
        if (
            fields.get("content-encoding")
            or "content-range" in fields
            or has_directive(fields, "no-transform")
        ):
            return False
        if not fields.get("content-type"):
            return None
        media_type = fields["content-type"].partition(";")[0].strip().lower()
        return (
            media_type.startswith("text/")
            or media_type in types
            or media_type.endswith(_TEXT_SUFFIXES)
        )

    def compress(request: HTTPRequest, response: HTTPResponse) -> HTTPResponse:
        if not issubclass(type(request), HTTPRequest):  # a test's mock
            environ = getattr(request, "environ", None)
            request = HTTPRequest(environ if isinstance(environ, dict) else {})
        verdict, status = judge_headers(response, may_encode), response.status_code
        if (
            not (verdict or (verdict is None and status == 304))
            or status in _NOTHING_TO_ENCODE
            or request._early_status is not None
        ):
            return response
        if response is not request._own:
            response = response.copy()
        if vary:
            response.add_vary("Accept-Encoding")
        if response.stream is not None:
            length = _stated(response)
        else:
            chunks = response.buffer
            length = len(chunks[0]) if len(chunks) == 1 else sum(map(len, chunks))
        if length < min_length and status != 304:
            if request._reads is not None and offers not in request.offered_encodings:
                request.offered_encodings += (offers,)  # the cache keys its variants by these
            return response
        name = request.best_encoding(offers, vary=vary)
        if name is None:
            return response
        if status == 304:  # it gets back the suffixed tag that the client holds
            return conditional_response(request, response)
        return _encode(request, response, by_name[name])

    return head_step(compress, min_length)


def _stated(response: HTTPResponse) -> float:
    """Return the length of a stream, which has no bound unless it is stated."""
    stated = (response.get_header("Content-Length") or "").strip()
    return int(stated) if stated.isdecimal() else float("inf")


def _encode(request: HTTPRequest, response: HTTPResponse, coding: Coding) -> HTTPResponse:
    fields = header_fields(response)
    for name in _ABOUT_THE_PLAIN_BYTES.intersection(fields):
        response.set_header(name, None)
    if etag := fields.get("etag"):
        # A header overrules the cache policy's, so the policy, which may be shared, stays as it is.
        opening, quote = (etag[:-1], '"') if etag.endswith('"') else (etag, "")
        response.set_header("ETag", f"{opening}-{coding.name}{quote}")
        answer = conditional_response(request, response)
        if answer.status_code != response.status_code:
            return answer
    response.set_header("Content-Encoding", coding.name)
    if response.stream is None:
        response.buffer = [_compressed(request, b"".join(response.buffer), coding)]
    else:
        plain = response.stream
        response.stream = Stream(coding.compress_stream(chain(response.buffer, plain)), plain)
        response.buffer = []
    return response


def _compressed(request: HTTPRequest, body: bytes, coding: Coding) -> bytes:
    """The cache offers a place for the codings of a stored body, so that each is made once."""
    stored, known = request.environ.get("meltemi.stored_body", (None, None))
    if body is not stored:
        return coding.compress(body)
    key = coding.name, coding.level
    packed: bytes = known.get(key) or known.setdefault(key, coding.compress(body))
    return packed


def _listed(names: str | Iterable[str]) -> Iterable[str]:
    if isinstance(names, str) or not isinstance(names, Iterable):
        return split_header(str(names))
    return names
