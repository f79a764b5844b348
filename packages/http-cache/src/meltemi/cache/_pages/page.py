"""An entry as a response."""

import re
import time
from collections.abc import Iterable
from typing import Any
from wsgiref.types import WSGIEnvironment

from meltemi.core import HTTPRequest, HTTPResponse, Snapshot
from meltemi.core.plumbing import lazy

from .._base.hit import Answer, BasePage
from .._engine.entry import Entry
from .conditions import answer

_MAX_AGE = re.compile(r"(?:(?<=max-age=)|(?<=s-maxage=))[0-9]{1,10}")
_Headers = list[tuple[str, str]]


class Page(Entry, BasePage):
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
        self._snapshot = _ageless(self.status_code, self.headers, self.body)
        self._whole = self._not_modified = _OUT_OF_DATE
        self._life = round(self.expires - self.created)
        max_ages = _MAX_AGE.findall(
            ",".join(v for name, v in self.headers if name.lower() == "cache-control")
        )
        self._short_lived = any(0 < int(seconds) < self._life for seconds in max_ages)

    def response(self) -> HTTPResponse:
        """Return the whole page with its Age, however old it is."""
        if time.time() >= self._whole.until:
            self._whole = self._aged(self._snapshot)
        response: HTTPResponse = self._whole.snapshot.response()
        return response

    def _fresh_answer(self, request: HTTPRequest, environ: WSGIEnvironment) -> HTTPResponse | None:
        if time.time() >= self.expires:
            return None
        if self._etag is not None and environ.get("HTTP_IF_NONE_MATCH") == self._etag:
            self._not_modified = self._aged(self._snapshot_304)
            response: HTTPResponse = self._not_modified.response
            return response
        return answer(request, self.response(), dated=self.dated)

    @lazy
    def _snapshot_304(self) -> Snapshot:
        return _ageless(304, self.headers, b"")

    def _aged(self, snapshot: Snapshot) -> Answer:
        age = max(int(time.time() - self.created), 0)
        if age and self._short_lived:
            headers = self._extended(snapshot.headers, age)
            snapshot = _ageless(snapshot.status_code, headers, snapshot.body)
        until = min(self.created + age + 1, self.expires)
        return Answer(snapshot.with_header("Age", f"{age}"), until)

    def _extended(self, headers: Iterable[tuple[str, str]], age: int) -> _Headers:
        """Clients take Age off a max-age. Give them the whole of it, within the page's own life."""

        def extend(match: re.Match[str]) -> str:
            seconds = int(match[0])
            return str(min(seconds + age, self._life) if 0 < seconds < self._life else seconds)

        return [
            (name, _MAX_AGE.sub(extend, value) if name.lower() == "cache-control" else value)
            for name, value in headers
            if name.lower() != "expires"  # max-age overrules it
        ]


def _ageless(status_code: int, headers: Iterable[tuple[str, str]], body: bytes) -> Snapshot:
    response = HTTPResponse()
    response.status_code, response.headers, response.buffer = status_code, [*headers], [body]
    return Snapshot(response)


_OUT_OF_DATE = Answer(None, 0)
