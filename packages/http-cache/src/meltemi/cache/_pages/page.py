"""An entry as a response."""

import re
import time
from functools import cached_property
from typing import Any
from wsgiref.types import WSGIEnvironment

from meltemi.core import HTTPRequest, HTTPResponse, Snapshot, Stream

from .._engine.conditions import content_range, evaluate
from .._engine.entry import Entry
from .bodies import sliced, stated_length

_MAX_AGE = re.compile(r"(?:(?<=max-age=)|(?<=s-maxage=))[0-9]{1,10}")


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
        self._snapshot = Snapshot(response)
        self._etag = self.etag if self.status_code == 200 else None
        # The responses with their Age are made once a second. Each is right until the given time.
        self._whole = self._not_modified = (0.0, self._snapshot)

    @cached_property
    def encoded(self) -> dict[object, bytes]:
        return {}

    @cached_property
    def etags(self) -> dict[bytes, str]:
        return {}

    def fresh_response(self, request: HTTPRequest, environ: WSGIEnvironment) -> HTTPResponse | None:
        """Return what a GET or HEAD gets of this page; `None` once it is stale."""
        if "HTTP_IF_NONE_MATCH" in environ and environ["HTTP_IF_NONE_MATCH"] == self._etag:
            until, snapshot = self._not_modified
            if time.time() >= until:
                until, snapshot = self._not_modified = self._aged(304)
                if time.time() >= self.expires:
                    return None
            return snapshot.response()
        until, snapshot = self._whole
        if time.time() >= until:
            until, snapshot = self._whole = self._aged(self.status_code)
            if time.time() >= self.expires:
                return None
        if (
            "HTTP_IF_NONE_MATCH" in environ
            or "HTTP_IF_MODIFIED_SINCE" in environ
            or "HTTP_RANGE" in environ
        ):
            return answer(request, snapshot.response(), self.dated)
        return snapshot.response()

    def response(self) -> HTTPResponse:
        """Return the whole page with its Age, however old it is."""
        until, snapshot = self._whole
        if time.time() >= until:
            until, snapshot = self._whole = self._aged(self.status_code)
        return snapshot.response()

    def _aged(self, status_code: int) -> tuple[float, Snapshot]:
        age, response = max(int(time.time() - self.created), 0), self._snapshot.response()
        if status_code == 304:
            response.status_code, response.buffer = 304, []
        if age:
            self._extend_max_age(response, age)
        until = min(self.created + age + 1, self.expires)
        return until, Snapshot(response).with_header("Age", str(age))

    def _extend_max_age(self, response: HTTPResponse, age: int) -> None:
        """Clients take Age off a max-age. Give them the whole of it, within the page's own life."""
        life, control = round(self.expires - self.created), response.get_header("Cache-Control")

        def extended(match: re.Match[str]) -> str:
            seconds = int(match[0])
            return str(min(seconds + age, life) if 0 < seconds < life else seconds)

        if control and (longer := _MAX_AGE.sub(extended, control)) != control:
            response.set_header("Cache-Control", longer)
            response.set_header("Expires", None)  # max-age overrules it


def answer(
    request: HTTPRequest, response: HTTPResponse, dated: bool, *, cut_stream: bool = False
) -> HTTPResponse:
    """Turn a 200 into the 304, 206 or 416 that the request asks for, in place.

    Args:
        dated: Whether its Last-Modified can be trusted.
        cut_stream: Take a range from a stream too, which means reading all that comes before.
    """
    environ, stream = request.environ, response.stream
    if response.status_code != 200 or request.reply_started:
        return response
    size = sum(map(len, response.buffer)) if stream is None else None
    if cut_stream and stream is not None:
        size = stated_length(response)
    modified = response.get_header("Last-Modified") if dated else None
    response.status_code, part = evaluate(environ, response.get_header("ETag"), modified, size)
    if part is not None and size is not None:
        response.set_header("Content-Range", content_range(part, size))
        response.set_header("Content-Length", str(len(part)))
        if stream is None:
            response.buffer = [b"".join(response.buffer)[part.start : part.stop]]
        else:
            response.buffer, response.stream = (
                [],
                Stream(sliced(response.buffer, stream, part), stream),
            )
        if not part:  # no cache further on may keep this in place of the page
            response.set_header("Content-Encoding", None)
            response.set_header("Cache-Control", "no-store")
    return response
