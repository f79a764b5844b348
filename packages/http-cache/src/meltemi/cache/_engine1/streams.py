"""Getting hold of a streamed body, without keeping more of it than a page may be."""

from collections.abc import Callable, Iterator
from itertools import chain

from meltemi.core import HTTPResponse, Stream

from .._engine import reasons


def stated_length(response: HTTPResponse) -> int | None:
    text = (response.get_header("Content-Length") or "").strip()
    return int(text) if text.isdecimal() else None


def read_whole(response: HTTPResponse, stream: Stream, length: int, *, head: bool) -> str | None:
    """Move a response's stream into its buffer, or return why it stays a stream."""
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
        return None
    # As a buffer it would be sent with a corrected length, which hides the fault from the client.
    response.buffer, response.stream = [], Stream(chain(chunks, rest), stream)
    return reasons.INCOMPLETE


def recorded(
    copy: HTTPResponse, limit: int, done: Callable[[HTTPResponse | None], None]
) -> Iterator[bytes]:
    """Yield a response's stream. `done` gets it buffered, or `None` once it passes the limit."""
    chunks, copy.stream = iter(copy.stream or ()), None
    for chunk in chunks:
        limit -= len(chunk)
        if limit < 0:
            copy.buffer.clear()
            done(None)
            yield chunk
            yield from chunks
            return
        copy.buffer.append(chunk)
        yield chunk
    done(copy)
