"""A stored reply."""

import re
import time
from collections.abc import Sequence
from sys import getsizeof

from meltemi.core import HTTPRequest, HTTPResponse, Snapshot, conditional_status

from .._profile import is_dated_by_render
from .guards import Guard

_OBJECT_OVERHEAD = 200  # a tuple and two short strings
_MAX_AGE = re.compile(r"(?:(?<=max-age=)|(?<=s-maxage=))[0-9]{1,10}")


class Page:
    """A reply, when it was made, and what must hold for it to be served.

    Attributes:
        dated: Whether its Last-Modified can be trusted to tell it from an earlier version.
        checked: Whether its guards were read along with it, and held.
    """

    __slots__ = (
        "_aged",
        "_not_modified",
        "_short_lived",
        "checked",
        "created",
        "dated",
        "etag",
        "expires",
        "guards",
        "last_modified",
        "snapshot",
    )

    def __init__(
        self,
        snapshot: Snapshot,
        created: float,
        expires: float,
        guards: Sequence[Guard],
        dated: bool,
    ) -> None:
        self.snapshot = snapshot
        self.created = created
        self.expires = expires
        self.guards = guards
        self.dated = dated
        self.checked = False
        headers = {name.lower(): value for name, value in snapshot.headers}
        self.etag = headers.get("etag") if snapshot.status_code == 200 else None
        self.last_modified = headers.get("last-modified") if dated else None
        max_ages = _MAX_AGE.findall(headers.get("cache-control", ""))
        self._short_lived = any(0 < int(text) < expires - created - 1 for text in max_ages)
        # PERF: the replies with their Age are made once a second, not once a hit. Each is kept
        # with the time until which it is both right and fresh.
        self._aged = self._not_modified = (0.0, snapshot)

    def fresh_reply(self, request: HTTPRequest) -> HTTPResponse | None:
        """Return the page or its 304, with its Age; `None` once it has expired."""
        environ = request.environ
        if "HTTP_IF_NONE_MATCH" in environ or "HTTP_IF_MODIFIED_SINCE" in environ:
            etag = self.etag
            if (etag and environ.get("HTTP_IF_NONE_MATCH") == etag) or self.is_known_to(request):
                until, snapshot = self._not_modified
                if time.time() >= until:
                    until, snapshot = self._not_modified = self._with_age(self._as_304())
                    if time.time() >= self.expires:
                        return None
                return snapshot.response()
        until, snapshot = self._aged
        if time.time() >= until:
            until, snapshot = self._aged = self._with_age(self.snapshot)
            if time.time() >= self.expires:
                return None
        return snapshot.response()

    def reply(self, request: HTTPRequest) -> HTTPResponse:
        """Return the page or its 304, with its Age, however old it is."""
        snapshot = self._as_304() if self.is_known_to(request) else self.snapshot
        return self._with_age(snapshot)[1].response()

    def is_known_to(self, request: HTTPRequest) -> bool:
        """Whether the client says that it has this very page."""
        if self.snapshot.status_code != 200:
            return False
        return conditional_status(request, self.etag, self.last_modified) == 304

    def _as_304(self) -> Snapshot:
        response = self.snapshot.response()
        response.status_code, response.buffer = 304, []
        return Snapshot(response)

    def _with_age(self, snapshot: Snapshot) -> tuple[float, Snapshot]:
        age = max(int(time.time() - self.created), 0)
        if age and self._short_lived:
            snapshot = self._extended(snapshot, age)
        return min(self.created + age + 1, self.expires), snapshot.with_header("Age", str(age))

    def _extended(self, snapshot: Snapshot, age: int) -> Snapshot:
        """Clients take Age off a max-age. Give them the whole of it, within the page's own life."""
        response, life = snapshot.response(), round(self.expires - self.created)

        def extend(seconds: int) -> int:
            return seconds and max(seconds, min(seconds + age, life))

        control = response.get_header("Cache-Control") or ""
        response.set_header(
            "Cache-Control", _MAX_AGE.sub(lambda m: f"{extend(int(m[0]))}", control)
        )
        response.set_header("Expires", None)  # max-age overrules it
        return Snapshot(response)

    def __sizeof__(self) -> int:
        headers = sum(
            len(name) + len(value) + _OBJECT_OVERHEAD for name, value in self.snapshot.headers
        )
        guards = sum(len(guard.key) + 2 * _OBJECT_OVERHEAD for guard in self.guards)
        return getsizeof(self.snapshot.body) + 2 * headers + guards + 4 * _OBJECT_OVERHEAD


def is_known(request: HTTPRequest, response: HTTPResponse, page: Page | None) -> bool:
    """Whether the client already has a reply that was just rendered, and maybe stored as `page`."""
    if page is not None:
        return page.is_known_to(request)
    if response.status_code != 200 or request.reply_started:
        return False
    modified = None if is_dated_by_render(response) else response.get_header("Last-Modified")
    return conditional_status(request, response.get_header("ETag"), modified) == 304
