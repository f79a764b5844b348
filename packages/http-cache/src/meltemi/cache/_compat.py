"""Response wrappers that wheezy.http offers to those who write a cache of their own."""

from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Any
from wsgiref.types import StartResponse

from meltemi.core import parse_http_date


class CacheableResponse:
    """A 200 response frozen without its cookies, to be sent any number of times."""

    status_code = 200
    etag: str | None = None
    last_modified: Any = None

    def __init__(self, response: Any) -> None:
        sent: list[tuple[str, str]] = []
        body = response(lambda status, headers: sent.extend(headers))
        try:
            self.buffer = tuple(body)
        finally:
            getattr(body, "close", bool)()
        self.headers = [header for header in sent if header[0].lower() != "set-cookie"]
        named = {name.lower(): value for name, value in sent}
        self.etag = named.get("etag")
        self.last_modified = getattr(getattr(response, "cache_policy", None), "modified", None)
        if self.last_modified is None and (when := parse_http_date(named.get("last-modified"))):
            self.last_modified = datetime.fromtimestamp(when, UTC)

    def __call__(self, start_response: StartResponse) -> Iterable[bytes]:
        """Send it."""
        start_response("200 OK", list(self.headers))
        return self.buffer


class NotModifiedResponse:
    """The 304 for a response that has `headers`."""

    status_code = 304

    def __init__(self, response: Any) -> None:
        of_body = ("content-length", "content-type", "content-encoding")
        self.headers = [header for header in response.headers if header[0].lower() not in of_body]

    def __call__(self, start_response: StartResponse) -> Iterable[bytes]:
        """Send it."""
        start_response("304 Not Modified", list(self.headers))
        return []


class SurfaceResponse:
    """Sends `response`, cookies and all, to the client that it was rendered for."""

    def __init__(self, response: Any) -> None:
        self.inner = response
        self.status_code: int = response.status_code

    def __call__(self, start_response: StartResponse) -> Iterable[bytes]:
        """Send it."""
        return self.inner(start_response)  # type: ignore[no-any-return]
