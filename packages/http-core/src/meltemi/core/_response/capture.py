"""Anything that speaks WSGI, as an `HTTPResponse`."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from .._base.chunks import Stream
from .._protocols import HeaderList
from .response import HTTPResponse
from .stream import StreamingResponse


class _Capture:
    """Stands where the server would, and keeps what it is given."""

    def __init__(self) -> None:
        self.status: str | None = None
        self.headers: HeaderList = []
        self.chunks: deque[bytes] = deque()
        self.committed = False  # as PEP 3333 has it: by the first byte of the body

    def start_response(
        self, status: str, headers: HeaderList, exc_info: Any = None
    ) -> Callable[[bytes], None]:
        if exc_info is not None:
            if self.committed:
                raise exc_info[1].with_traceback(exc_info[2])
        elif self.status is not None:
            raise RuntimeError("start_response was called a second time without exc_info.")
        self.status, self.headers = status, list(headers)
        return self.write

    def write(self, chunk: bytes) -> None:
        if chunk:
            self.committed = True
            self.chunks.append(chunk)

    def rest(self, iterator: Iterator[bytes]) -> Iterator[bytes]:
        """Yield the body in the order in which it was written or yielded."""
        chunks = self.chunks
        while chunks:
            yield chunks.popleft()
        for chunk in iterator:
            chunks.append(chunk)
            while chunks:
                yield chunks.popleft()
        yield from chunks


def foreign_response(result: Any) -> HTTPResponse:
    """Return the response of anything that can be called with `start_response`."""
    response = capture(result)
    response.cache_profile = getattr(result, "cache_profile", None)
    tags = getattr(result, "cache_dependency", ())
    response.cache_dependency = [tags] if isinstance(tags, str) else list(tags)
    return response


def capture(send: Callable[[Any], Iterable[bytes]]) -> HTTPResponse:
    """Call `send(start_response)`, and read just far enough for its headers to be final."""
    captured = _Capture()
    body = send(captured.start_response)
    owner = Stream(body)
    owner._spent = False  # a Meltemi application marks it as sent, but it has yet to be read
    try:
        if type(body) in (list, tuple):
            response = HTTPResponse()
            response.buffer = [*captured.chunks, *body]
        else:
            iterator = iter(body)
            while not captured.committed and (chunk := next(iterator, None)) is not None:
                captured.write(chunk)
            response = StreamingResponse(Stream(captured.rest(iterator), owner))
        if captured.status is None:
            raise RuntimeError("The WSGI application never called start_response.")
        response.status_code = int(captured.status[:3])
    except BaseException:
        owner.close()
        raise
    captured.committed = True
    response.headers = captured.headers
    return response
