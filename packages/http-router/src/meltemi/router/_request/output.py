"""The half of a routed request that collects its reply."""

import os
import re
from collections.abc import Callable, Iterator
from itertools import chain
from types import GeneratorType
from typing import TYPE_CHECKING, Any

from meltemi.core import (
    HTTP_STATUS,
    HTTPRequest,
    HTTPResponse,
    Respond,
    StreamingResponse,
    encode_json,
    json_response,
)

from .._log import log
from .._match.table import Match
from .._states import Declined, state_response
from ..state import DECLINED, DONE, HTTP_OK, OK
from .headers import Headers

if TYPE_CHECKING:
    from .._registry import Registry

HTML = "text/html; charset=utf-8"
ROUTERS = "meltemi.routers"  # the option that lists an application's routers
_JSON = "application/json; charset=UTF-8"
_CHARSET = re.compile(r';\s*charset="?([^\s";]+)', re.IGNORECASE)
_BLOCK = 256 * 1024
_OF_THE_BODY = frozenset(
    f"content-{name}" for name in ("type", "length", "encoding", "disposition", "range")
) | {"etag", "last-modified"}


class RequestOutput(HTTPRequest):
    error: Exception | None = None
    """The exception that a state handler is called for, if there is one."""

    _router: "Registry | None" = None  # None until it is routed
    _outer: "tuple[tuple[Registry, str], ...]" = ()  # mounts' parents and their root paths
    _match: Match | None = None
    _states_entered: tuple[int, ...] = ()

    # What the handler has said so far. It exists only once there is something to say, and
    # `make_response` takes it away, so that nothing is added to a response twice.
    _reply: HTTPResponse | None = None
    _error_headers: Headers | None = None
    _finished = False  # it is the handler's whole response, shown to the post-process hooks
    _streaming = False  # the handler's iterator is being read
    _room: int | None = None  # bytes left in the buffer
    _send: Callable[[bytes], object] | None = None
    _sent_headers: tuple[tuple[str, str], ...] = ()

    @property
    def status(self) -> int:
        """The reply's status. Setting it does not call a state handler; returning one does."""
        return HTTP_OK if self._reply is None else self._reply.status_code

    @status.setter
    def status(self, value: int) -> None:
        if value not in HTTP_STATUS:
            raise ValueError(f"A status is a number from 100 to 599, not {value!r}.")
        self._open_reply().status_code = value

    state = status

    @property
    def headers_out(self) -> Headers:
        """The reply's headers."""
        return Headers(self._open_reply().headers)

    @property
    def err_headers_out(self) -> Headers:
        """Headers for the reply to a state other than 200, or to an exception."""
        if self._error_headers is None:
            self._error_headers = Headers([])
        return self._error_headers

    def write(self, data: str | bytes) -> None:
        """Add to the reply. Text is encoded with its charset, and a full buffer is sent."""
        if self._streaming:
            raise RuntimeError("The reply is being streamed; yield the data, do not write it.")
        reply = self._open_reply()
        if self._finished and (reply.stream is not None or reply.get_header("Content-Encoding")):
            raise RuntimeError("The reply is streamed or compressed, so a hook cannot add to it.")
        chunk = _as_bytes(data, reply)
        reply.buffer.append(chunk)
        if self._room is None:
            self._room = self._routers()[0]._buffer_bytes(self.environ)
        self._room -= len(chunk)
        if self._room <= 0 and chunk:
            self.flush()

    def flush(self) -> None:
        """Send the status, the headers and what has been written. They cannot change afterwards.

        On a server without `write()`, the bytes wait until the handler returns.
        """
        if self._streaming:
            return  # each chunk is sent as it is yielded
        reply = self._open_reply()
        if self._send is None:
            head = _typed(reply.copy(), HTML)
            self._routers()[-1]._sign(head)
            self._reply = None  # the transforms that see the head must not find it here too
            try:
                self._send = self.start_reply(head)
            finally:
                self._reply = reply
            self._sent_headers = tuple(reply.headers)
        chunk, reply.buffer, self._room = b"".join(reply.buffer), [], None
        self._send(chunk)

    def sendfile(self, path: str | os.PathLike[str], offset: int = 0, limit: int = -1) -> int:
        """`write` a file from `offset` on, or `limit` bytes of it; return how many there were."""
        total = 0
        with open(path, "rb") as file:
            file.seek(offset)
            while block := file.read(_BLOCK if limit < 0 else min(_BLOCK, limit - total)):
                self.write(block)
                total += len(block)
        return total

    def make_response(self, result: object) -> HTTPResponse:
        """Turn a handler's result, and what it set on this request, into a response."""
        if self._reply is None and isinstance(result, HTTPResponse):
            return result.copy()
        if hasattr(result, "status_code"):
            return self._merge(super().make_response(result))
        if result is None:
            said = self._reply is not None and (self._reply.buffer or self.status != HTTP_OK)
            if said or self._send:
                result = DONE
            elif self._match is None or self._router is None:
                result = 404
            else:  # a route has done its work, and has nothing to say
                self.status, result = 204, DONE
        if isinstance(result, int) and not isinstance(result, bool):
            return self._from_state(result)
        if isinstance(result, Iterator):
            return self._from_iterator(result)
        if isinstance(result, dict | list):
            if self._reply is None:
                return json_response(result)
            reply = _typed(self._reply, _JSON)
            reply.buffer.append(encode_json(result, _charset(reply)))
        elif isinstance(result, str | bytes | bytearray | memoryview):
            reply = self._open_reply()
            reply.buffer.append(_as_bytes(result, reply))
        else:
            raise TypeError(
                f"A handler returned {type(result).__name__}; return text, bytes, a dict, a list, "
                "an iterator, a state or a response."
            )
        return self._take_reply()

    def _from_state(self, code: int) -> HTTPResponse:
        if code in (OK, DONE, HTTP_OK):
            return self._take_reply()
        if code == DECLINED and self._router is not None:
            self._discard_body()
            raise Declined
        if code != DECLINED and code not in HTTP_STATUS:
            raise ValueError(f"A handler returned {code}, which is no state and no HTTP status.")
        return state_response(self, 404 if code == DECLINED else code)

    def _from_iterator(self, source: Iterator[Any]) -> HTTPResponse:
        first = []
        if isinstance(source, GeneratorType):
            # A handler that yields has not run yet. Up to its first chunk it may still set
            # headers, raise a state or fail, like any other.
            try:
                first.append(next(source))
            except StopIteration as end:
                return self.make_response(DONE if end.value is None else end.value)
            except Respond as early:
                return self.make_response(early.result)
        reply = self._take_reply()
        response = StreamingResponse(_Resumed(self, first, source), encoding=_charset(reply))
        response.status_code, response.headers = reply.status_code, reply.headers
        response.buffer = reply.buffer
        return response

    def _merge(self, response: HTTPResponse) -> HTTPResponse:
        """Add the collected headers to a response, which takes the place of what was written."""
        reply, self._reply, self._room = self._reply, None, None
        if reply is None:
            return response
        if self._send is not None:
            response.buffer[:0] = reply.buffer
        if response.status_code == HTTP_OK:
            response.status_code = reply.status_code
        response.cookies[:0] = reply.cookies
        own = {name.lower() for name, _ in response.headers} | {"content-type", "content-length"}
        for name, value in reply.headers:
            if name.lower() == "vary":
                response.add_vary(*map(str.strip, value.split(",")))
            elif name.lower() not in own or name.lower() == "set-cookie":
                response.headers.append((name, value))
        return response

    def _open_reply(self) -> HTTPResponse:
        if self._reply is None:
            self._reply = HTTPResponse()
            self._reply.headers = []
        return self._reply

    def _take_reply(self) -> HTTPResponse:
        reply, self._reply, self._room = self._open_reply(), None, None
        if self._send is not None and tuple(reply.headers) != self._sent_headers:
            log.warning("%r changed its headers after they were sent; the change is lost.", self)
        return _typed(reply, HTML)

    def _discard_body(self) -> None:
        self._finished = self._streaming = False
        if self._reply is not None:
            self._reply.close()
            self._reply.buffer, self._reply.stream, self._room = [], None, None
            self._reply.cache_policy = self._reply.cache_profile = None
            headers = self._reply.headers
            headers[:] = [header for header in headers if header[0].lower() not in _OF_THE_BODY]

    def _routers(self) -> "list[Registry]":
        """The router that has the request, then those that it is mounted in."""
        current = self._router or self.options[ROUTERS][0]
        return [current, *(router for router, _ in self._outer)]


class _Resumed:
    """An iterator with the chunks that were taken from it put back."""

    def __init__(self, request: RequestOutput, first: list[Any], source: Iterator[Any]) -> None:
        self._request = request
        self._chunks = chain(first, source)
        self.close = getattr(source, "close", None)

    def __iter__(self) -> Iterator[Any]:
        self._request._streaming = True
        return self._chunks


def _typed(reply: HTTPResponse, default: str) -> HTTPResponse:
    if not reply.content_type:
        reply.headers.insert(0, ("Content-Type", default))
    return reply


def _charset(reply: HTTPResponse) -> str:
    named = _CHARSET.search(reply.content_type) if reply.headers else None
    return named[1] if named else "UTF-8"


def _as_bytes(data: str | bytes | bytearray | memoryview, reply: HTTPResponse) -> bytes:
    if isinstance(data, str):
        return data.encode(_charset(reply))
    if not isinstance(data, bytes | bytearray | memoryview):
        raise TypeError(f"A reply is written as text or bytes, not {type(data).__name__}.")
    return bytes(data)
