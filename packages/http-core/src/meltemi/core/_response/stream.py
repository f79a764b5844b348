"""Replies whose body is produced while it is sent."""

from collections.abc import Callable, Iterable, Iterator
from wsgiref.types import StartResponse

from .response import HTML, NO_BODY, HTTPResponse
from .status import BODILESS


class Stream:
    """Chunks of bytes that own a resource: `close()` releases it, exactly once.

    Args:
        chunks: The body. If it has `close()`, that is called.
        *sources: More things to close after it, such as the stream that it reads from.
    """

    def __init__(self, chunks: Iterable[bytes], *sources: object) -> None:
        self._chunks = chunks
        self._spent: bool = any(isinstance(s, Stream) and s._spent for s in (chunks, *sources))
        owned = (getattr(source, "close", None) for source in (chunks, *sources))
        self._closers: list[Callable[[], object]] = [close for close in owned if close]

    def __iter__(self) -> Iterator[bytes]:
        return iter(self._chunks)

    def close(self) -> None:
        """Close the chunks and their sources, even if one of them raises."""
        closers, self._closers, self._spent = self._closers, [], True
        run_all(closers)

    def _for_server(self) -> Iterable[bytes]:
        return self

    def __del__(self) -> None:
        self.close()  # the last resort, for a response that user code dropped


def run_all(actions: list[Callable[[], object]]) -> None:
    """Call each action in order; the first failure is raised once all have run."""
    failure = None
    for action in actions:
        try:
            action()
        except Exception as error:
            failure = failure or error
    if failure is not None:
        raise failure


class StreamingResponse(HTTPResponse):
    """A reply that sends each chunk as it is produced. It can be sent once.

    The iterable's `close()` is called exactly once, whether or not the body is sent. Add a
    Content-Length header if you know the length. What is written with `write` goes first.

    Args:
        chunks: Bytes, or text to be encoded with `encoding`.
        content_type: The Content-Type header.
        encoding: The encoding of text chunks.
    """

    def __init__(
        self, chunks: Iterable[bytes | str], content_type: str = HTML, encoding: str = "UTF-8"
    ) -> None:
        super().__init__(content_type, encoding)
        if isinstance(chunks, str | bytes):
            chunks = [chunks]
        if not isinstance(chunks, Stream):
            chunks = Stream(_encoded(chunks, encoding), chunks)
        self.stream = chunks

    def __call__(self, start_response: StartResponse) -> Iterable[bytes]:
        stream = self.stream
        if stream is None:  # a transform has read it into the buffer
            return super().__call__(start_response)
        try:
            if stream._spent and self.status_code not in BODILESS:
                raise RuntimeError("A stream or file can be sent once; make a response each time.")
            stream._spent = True
            start_response(self.status, self._wire_headers(None))
        except BaseException:
            stream.close()
            raise
        if self.status_code in BODILESS:
            stream.close()
            return NO_BODY
        return body_of(self) if self.buffer else stream._for_server()


def body_of(response: HTTPResponse) -> Stream:
    """Return a response's buffer, then its stream, as one stream."""
    buffer, stream = list(response.buffer), response.stream
    return Stream((chunk for part in (buffer, stream or ()) for chunk in part), stream)


def _encoded(chunks: Iterable[bytes | str], encoding: str) -> Iterator[bytes]:
    for chunk in chunks:
        if isinstance(chunk, str):
            yield chunk.encode(encoding)
        elif isinstance(chunk, bytes | bytearray | memoryview):
            yield bytes(chunk)
        else:
            raise TypeError(f"A stream yields text or bytes, not {type(chunk).__name__}.")
