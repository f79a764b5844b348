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
_new = object.__new__


class Page(Entry):
    """An entry that was stored under a profile.

    Attributes:
        encoded: Its body in each coding that a transform has given it on its way out.
        etags: The profile's ETag for the body and for each of those.
    """

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        response = HTTPResponse()
        response.status_code, response.headers = self.status_code, [*self.headers]
        response.write_bytes(self.body)
        self.encoded: dict[object, bytes] = {}
        self.etags: dict[bytes, str] = {}
        self._snapshot = Snapshot(response)
        self._etag = self.etag if self.status_code == 200 else None
        self._whole = self._not_modified = _OUT_OF_DATE

    def fresh_response(self, request: HTTPRequest, environ: WSGIEnvironment) -> HTTPResponse | None:
        """Return what a GET or HEAD gets of this page; `None` once it is stale."""
        if "HTTP_IF_NONE_MATCH" in environ:
            if environ["HTTP_IF_NONE_MATCH"] != self._etag:
                return self._answer(request)
            prepared = self._not_modified
            if time.time() >= prepared.until:
                if time.time() >= self.expires:
                    return None
                prepared = self._not_modified = self._prepare(304)
        elif "HTTP_IF_MODIFIED_SINCE" in environ or "HTTP_RANGE" in environ:
            return self._answer(request)
        else:
            prepared = self._whole
            if time.time() >= prepared.until:
                return self.response() if time.time() < self.expires else None
        replay = _new(_Replay)
        replay._prepared = prepared
        return replay

    def response(self) -> HTTPResponse:
        """Return the whole page with its Age, however old it is."""
        prepared = self._whole
        if time.time() >= prepared.until:
            prepared = self._whole = self._prepare(self.status_code)
        return prepared.snapshot.response()

    def _answer(self, request: HTTPRequest) -> HTTPResponse | None:
        fresh = time.time() < self.expires
        return answer(request, self.response(), dated=self.dated) if fresh else None

    def _prepare(self, status_code: int) -> "_Prepared":
        age, response = max(int(time.time() - self.created), 0), self._snapshot.response()
        if status_code == 304:
            response.status_code, response.buffer = 304, []
        if age:
            self._extend_max_age(response, age)
        until = min(self.created + age + 1, self.expires)
        return _Prepared(Snapshot(response).with_header("Age", str(age)), until)

    def _extend_max_age(self, response: HTTPResponse, age: int) -> None:
        """Clients take Age off a max-age. Give them the whole of it, within the page's own life."""
        life, control = round(self.expires - self.created), response.get_header("Cache-Control")

        def extended(match: re.Match[str]) -> str:
            seconds = int(match[0])
            return str(min(seconds + age, life) if 0 < seconds < life else seconds)

        if control and (longer := _MAX_AGE.sub(extended, control)) != control:
            response.set_header("Cache-Control", longer)
            response.set_header("Expires", None)  # max-age overrules it


class _Prepared:
    """A response with its Age, which is right `until` the next second, and how it is sent."""

    __slots__ = ("chunks", "headers", "response", "snapshot", "status", "until")

    def __init__(self, snapshot: Snapshot, until: float) -> None:
        self.snapshot, self.until = snapshot, until
        self.response = snapshot.response()
        self.chunks = tuple(self.response(self._start))  # type: ignore[arg-type]

    def _start(self, status: str, headers: list[tuple[str, str]]) -> None:
        self.status, self.headers = status, headers


class _Replay(HTTPResponse):
    """PERF: most hits are sent untouched. Each part is taken over only if it is asked for."""

    _prepared: _Prepared

    @lazy
    def status_code(self) -> int:  # type: ignore[override]
        return self._prepared.response.status_code

    @lazy
    def buffer(self) -> list[bytes]:  # type: ignore[override]
        return [*self._prepared.response.buffer]

    @lazy
    def _head(self) -> Any:  # type: ignore[override]
        return self._prepared.response._head

    @lazy
    def _headers(self) -> Any:  # type: ignore[override]
        own = self._prepared.response._headers
        return own and [*own]

    def __call__(self, start_response: StartResponse) -> Iterable[bytes]:
        if len(self.__dict__) > 1:
            return super().__call__(start_response)
        prepared = self._prepared
        start_response(prepared.status, [*prepared.headers])
        return prepared.chunks


_OUT_OF_DATE = _Prepared(Snapshot(HTTPResponse()), 0)
