"""An entry as a response."""

import re
import time
from collections.abc import Iterable
from typing import Any
from wsgiref.types import StartResponse, WSGIEnvironment

from meltemi.core import HTTPRequest, HTTPResponse, Snapshot
from meltemi.core.plumbing import lazy

from .._engine.entry import Entry
from .conditions import answer

_MAX_AGE = re.compile(r"(?:(?<=max-age=)|(?<=s-maxage=))[0-9]{1,10}")
_Headers = list[tuple[str, str]]


class Page(Entry):
    """An entry that was stored under a profile.

    Attributes:
        encoded: Its body in each coding that a transform has given it on its way out.
        etags: The profile's ETag for the body and for each of those.
    """

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.encoded: dict[object, bytes] = {}
        self.etags: dict[bytes, str] = {}
        self._etag = self.etag if self.status_code == 200 else None
        self._ageless = _Sending.of(_response(self.status_code, self.headers, self.body))
        self._whole = self._not_modified = self._ageless
        self._life = round(self.expires - self.created)
        max_ages = _MAX_AGE.findall(
            ",".join(v for name, v in self.headers if name.lower() == "cache-control")
        )
        self._short_lived = any(0 < int(seconds) < self._life for seconds in max_ages)

    def fresh_response(self, request: HTTPRequest, environ: WSGIEnvironment) -> HTTPResponse | None:
        """Return what a GET or HEAD gets of this page; `None` once it is stale."""
        if "HTTP_IF_NONE_MATCH" in environ:
            if environ["HTTP_IF_NONE_MATCH"] != self._etag:
                return self._answer(request)
            sending = self._not_modified
            if time.time() >= sending.until:
                if time.time() >= self.expires:
                    return None
                sending = self._not_modified = self._aged(self._ageless_304)
        elif "HTTP_IF_MODIFIED_SINCE" in environ or "HTTP_RANGE" in environ:
            return self._answer(request)
        else:
            sending = self._whole
            if time.time() >= sending.until:
                if time.time() >= self.expires:
                    return None
                sending = self._whole = self._aged(self._ageless)
        replay: _Replay = _Replay()
        replay._sending = sending
        return replay

    def response(self) -> HTTPResponse:
        """Return the whole page with its Age, however old it is."""
        sending = self._whole
        if time.time() >= sending.until:
            sending = self._whole = self._aged(self._ageless)
        return sending.response.copy()

    def _answer(self, request: HTTPRequest) -> HTTPResponse | None:
        fresh = time.time() < self.expires
        return answer(request, self.response(), dated=self.dated) if fresh else None

    @lazy
    def _ageless_304(self) -> "_Sending":
        return _Sending.of(_response(304, self.headers, b""))

    def _aged(self, ageless: "_Sending") -> "_Sending":
        age = max(int(time.time() - self.created), 0)
        headers = (
            self._extended(ageless.headers, age) if age and self._short_lived else ageless.headers
        )
        until = min(self.created + age + 1, self.expires)
        return _Sending(ageless.status, [*headers, ("Age", f"{age}")], ageless.chunks, until)

    def _extended(self, headers: _Headers, age: int) -> _Headers:
        """Clients take Age off a max-age. Give them the whole of it, within the page's own life."""

        def extend(match: re.Match[str]) -> str:
            seconds = int(match[0])
            return str(min(seconds + age, self._life) if 0 < seconds < self._life else seconds)

        return [
            (name, _MAX_AGE.sub(extend, value) if name.lower() == "cache-control" else value)
            for name, value in headers
            if name.lower() != "expires"  # max-age overrules it
        ]


class _Sending:
    """What the server is given for a page. Its Age is right `until` the next second."""

    def __init__(
        self, status: str, headers: _Headers, chunks: tuple[bytes, ...], until: float
    ) -> None:
        self.status = status
        self.headers = headers
        self.chunks = chunks
        self.until = until

    @classmethod
    def of(cls, response: HTTPResponse) -> "_Sending":
        started: list[Any] = []
        chunks = tuple(response(lambda *args: started.extend(args)))  # type: ignore[arg-type]
        return cls(started[0], started[1], chunks, 0)

    @lazy
    def response(self) -> HTTPResponse:
        """The same as a response, to be copied."""
        sent = _response(int(self.status[:3]), self.headers, b"".join(self.chunks))
        return Snapshot(sent).response()


class _Replay(HTTPResponse):
    """PERF: most hits are sent untouched. Each part is taken over only if it is asked for."""

    __slots__ = ("_sending",)
    _sending: _Sending
    __init__ = object.__init__

    @lazy
    def status_code(self) -> int:  # type: ignore[override]
        return int(self._sending.status[:3])

    @lazy
    def buffer(self) -> list[bytes]:  # type: ignore[override]
        return [*self._sending.response.buffer]

    @lazy
    def _head(self) -> Any:  # type: ignore[override]
        return self._sending.response._head

    @lazy
    def _headers(self) -> Any:  # type: ignore[override]
        own = self._sending.response._headers
        return own and [*own]

    def __call__(self, start_response: StartResponse) -> Iterable[bytes]:
        if self.__dict__:
            return super().__call__(start_response)
        sending = self._sending
        start_response(sending.status, [*sending.headers])
        return sending.chunks


def _response(status_code: int, headers: Iterable[tuple[str, str]], body: bytes) -> HTTPResponse:
    response = HTTPResponse()
    response.status_code, response.headers, response.buffer = status_code, [*headers], [body]
    return response
