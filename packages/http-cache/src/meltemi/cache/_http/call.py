"""Calling a WSGI application, with its status and headers held back until they are sent on."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import Any
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from meltemi.core import Stream

from .fields import Headers


class Call:
    """One call. Unless chunks are read ahead, `body` is the very object that was returned.

    Attributes:
        exc_info: Set if the application has started an error response.
        sent: Whether the server has been given a status and headers.
        ahead: The chunks that were read from the body, and not yet passed on.
    """

    status = ""
    headers: Headers
    exc_info: Any = None
    sent = False
    body: Iterable[bytes] = ()
    ahead: tuple[bytes, ...] | list[bytes] = ()
    _rest: Iterator[bytes] | None = None
    _start_response: StartResponse
    _server_write: Callable[[bytes], object]

    def begin(self, app: WSGIApplication, environ: WSGIEnvironment) -> None:
        """Run the application until it has given its status. A generator needs a step for that."""
        self.body = app(environ, self._start)
        while not self.status:
            if not self.read_ahead(0):
                if self.status:
                    return
                raise RuntimeError(f"{app!r} did not call start_response.")

    def read_ahead(self, size: int) -> bool:
        """Read one chunk, and more until `size` bytes are at hand. Return false at the end."""
        if self._rest is None:
            self._rest = iter(self.body)
        self.ahead = ahead = list(self.ahead)
        size -= sum(map(len, ahead))
        for chunk in self._rest:
            ahead.append(chunk)
            size -= len(chunk)
            if size <= 0:
                return True
        return False

    def send(self, status: str, headers: Headers) -> None:
        self.sent = True
        if self.exc_info is None:
            self._server_write = self._start_response(status, headers)
        else:
            self._server_write = self._start_response(status, headers, self.exc_info)

    def chunks(self) -> Iterable[bytes]:
        """Return all chunks of the body, without the duty to close it."""
        return chain(self.ahead, self.body if self._rest is None else self._rest)

    def untouched(self) -> Iterable[bytes]:
        """Return the body for the server, which may then know it as its own file wrapper."""
        return self.body if self._rest is None else Stream(self.chunks(), self.body)

    def close_body(self) -> None:
        body, self.body = self.body, ()
        if hasattr(body, "close"):
            body.close()

    def write(self, data: bytes) -> None:
        """What the application gets from `start_response`."""
        raise NotImplementedError

    def _start(
        self, status: str, headers: Headers, exc_info: Any = None
    ) -> Callable[[bytes], None]:
        if self.status:
            return self._start_again(status, headers, exc_info)
        self.status, self.headers, self.exc_info = status, headers, exc_info
        return self.write

    def _start_again(self, status: str, headers: Headers, exc_info: Any) -> Callable[[bytes], None]:
        if exc_info is None:
            raise RuntimeError("start_response was called a second time, without exc_info.")
        if not self.sent and any(self.ahead):  # to the application, those bytes are on their way
            raise exc_info[1].with_traceback(exc_info[2])
        self.status, self.headers, self.exc_info = status, headers, exc_info
        if self.sent:
            self.send(status, headers)  # the server replaces the response, or raises
        return self.write
