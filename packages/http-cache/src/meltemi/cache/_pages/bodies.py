"""Getting hold of a response's body, without keeping more of it than a page may be."""

from collections.abc import Iterable, Iterator
from itertools import chain

from meltemi.core import (
    HTTP_HEADER_CACHE_CONTROL_DEFAULT,
    HTTPRequest,
    HTTPResponse,
    Stream,
    wsgi_response,
)


def stated_length(response: HTTPResponse) -> int | None:
    text = (response.get_header("Content-Length") or "").strip()
    return int(text) if text.isdecimal() else None


def as_sent(request: HTTPRequest, response: HTTPResponse) -> HTTPResponse:
    """Return the response; of a subclass with a `__call__` of its own, what that call sends."""
    sender = next(kind for kind in type(response).__mro__ if "__call__" in vars(kind))
    if sender.__module__.startswith("meltemi."):
        return response
    # It is to make no use of the request's body, which may have been consumed.
    blank = HTTPRequest({}, request.encoding, request.options)
    sent = wsgi_response(blank, lambda environ, start_response: response(start_response))
    added = [HTTP_HEADER_CACHE_CONTROL_DEFAULT]
    if response.cache_policy is not None:
        response.cache_policy.extend(added)
    sent.headers = [h for h in sent.headers if h not in added or h in response.headers]
    sent.cache_policy, sent.cache_profile = response.cache_policy, response.cache_profile
    sent.cache_dependency = response.cache_dependency
    return sent


def read_whole(response: HTTPResponse, stream: Stream, length: int, *, head: bool) -> bool:
    """Move a response's stream into its buffer, unless it is not as long as it was said to be."""
    chunks, rest = list(response.buffer), iter(stream)
    size = sum(map(len, chunks))
    try:
        while size <= length and (chunk := next(rest, None)) is not None:
            chunks.append(chunk)
            size += len(chunk)
    except BaseException:
        stream.close()
        raise
    if size == length or (head and size == 0):
        stream.close()
        response.buffer, response.stream = chunks, None
        return True
    # As a buffer it would be sent with a corrected length, which hides the fault from the client.
    response.buffer, response.stream = [], Stream(chain(chunks, rest), stream)
    return False


def sliced(buffer: Iterable[bytes], stream: Stream, part: range) -> Iterator[bytes]:
    """Yield the bytes of `part` from a body."""
    at = 0
    for chunk in chain(buffer, stream) if part else ():
        if at + len(chunk) > part.start:
            yield chunk[max(part.start - at, 0) : part.stop - at]
        at += len(chunk)
        if at >= part.stop:
            return
