"""The response."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Self
from wsgiref.types import StartResponse

from .._protocols import CachePolicy, HeaderList
from .._urls import quote_url
from .cookie import HTTPCookie
from .headers import (
    HTTP_HEADER_CACHE_CONTROL_DEFAULT,
    checked_name,
    checked_value,
    merged_vary,
    private_cache_control,
    without,
)
from .status import BODILESS, status_line

if TYPE_CHECKING:
    from .stream import Stream

HTML = "text/html; charset=UTF-8"
_USUAL_TYPES = {  # PERF: these headers need no check
    value: ("Content-Type", value)
    for media_type in ("text/html", "text/plain", "application/json")
    for value in (media_type, f"{media_type}; charset=UTF-8", f"{media_type}; charset=utf-8")
}

# Given no chunk or one, wsgiref adds "Content-Length: 0", which is wrong on HEAD, 204 and 304.
NO_BODY = (b"", b"")


class HTTPResponse:
    """A buffered reply. Sending it does not change it, so it can be sent again.

    Attributes:
        status_code: From 100 to 599.
        encoding: What `write` encodes text with.
        buffer: The body, as a list of byte strings.
        stream: The body of a `StreamingResponse`; otherwise `None`.
        cache_policy: The source of the caching headers; without one they say `private`.
        cache_profile: The profile under which the content cache may store this reply.
    """

    status_code = 200
    stream: "Stream | None" = None
    cache_policy: CachePolicy | None = None
    cache_profile: Any = None
    _cache_dependency: list[str] | None = None

    # PERF: most replies have no headers or cookies of their own. Those lists are made on first
    # use, and `_plain` lets `__call__` skip checking headers that no one can have touched.
    _headers: HeaderList | None = None
    _cookies: list[HTTPCookie] | None = None

    def __init__(self, content_type: str = HTML, encoding: str = "UTF-8") -> None:
        self._content_type = content_type
        self.encoding = encoding
        self.buffer: list[bytes] = []
        self._plain = True

    def write(self, chunk: str) -> None:
        """Add text to the body."""
        encoding = self.encoding  # PERF: a codec that is named must be looked up
        self.buffer.append(chunk.encode() if encoding == "UTF-8" else chunk.encode(encoding))

    def write_bytes(self, chunk: bytes) -> None:
        """Add bytes to the body."""
        self.buffer.append(chunk)

    def redirect(self, absolute_url: str, status_code: int = 302) -> None:
        """Make this a redirect. The URL may be relative; it is escaped where it needs to be."""
        self.status_code = status_code
        self.set_header("Location", quote_url(absolute_url))

    def get_status(self) -> str:
        """Return the status line, such as `404 Not Found`."""
        return status_line(self.status_code)

    @property
    def status(self) -> str:
        """The status line."""
        return self.get_status()

    @property
    def content_type(self) -> str:
        """The Content-Type header; empty if there is none."""
        if self._headers is None:
            return self._content_type
        return self.get_header("Content-Type") or ""

    @content_type.setter
    def content_type(self, value: str) -> None:
        self.set_header("Content-Type", value)

    @property
    def headers(self) -> HeaderList:
        """A plain list of `(name, value)` pairs, to change or to replace."""
        if self._headers is None:
            self._plain = False
            self._headers = self._initial_headers()
        return self._headers

    @headers.setter
    def headers(self, value: HeaderList) -> None:
        self._plain = False
        self._headers = value

    @property
    def cookies(self) -> list[HTTPCookie]:
        """The cookies to set."""
        if self._cookies is None:
            self._plain = False
            self._cookies = []
        return self._cookies

    @cookies.setter
    def cookies(self, value: list[HTTPCookie]) -> None:
        self._plain = False
        self._cookies = value

    @property
    def cache(self) -> CachePolicy | None:
        """Another name for `cache_policy`."""
        return self.cache_policy

    @cache.setter
    def cache(self, value: CachePolicy | None) -> None:
        self.cache_policy = value

    @property
    def cache_dependency(self) -> list[str]:
        """The keys whose invalidation removes this reply from the content cache."""
        if self._cache_dependency is None:
            self._cache_dependency = []
        return self._cache_dependency

    @cache_dependency.setter
    def cache_dependency(self, value: list[str]) -> None:
        self._cache_dependency = [value] if isinstance(value, str) else value

    def get_header(self, name: str) -> str | None:
        """Return a header from `headers` or else the cache policy; repeats are joined by commas."""
        name = name.lower()
        found = None
        for key, value in self._with_policy():
            if key.lower() == name:
                found = str(value) if found is None else f"{found}, {value!s}"
        return found

    def set_header(self, name: str, value: str | None) -> None:
        """Replace every header of this name in `headers`; `None` removes them."""
        headers = self.headers
        headers[:] = without(headers, name.lower())
        if value is not None:
            headers.append((name, value))

    def add_vary(self, *names: str) -> None:
        """Add request headers to Vary, once each."""
        current = self.get_header("Vary")
        if current is None and len(names) == 1:  # PERF: there is nothing to merge or replace
            self.headers.append(("Vary", names[0]))
        else:
            self.set_header("Vary", merged_vary(current, names))

    def make_private(self) -> None:
        """Rewrite Cache-Control so that no shared cache keeps the reply."""
        if current := self.get_header("Cache-Control"):
            self.set_header("Cache-Control", private_cache_control(current))

    def copy(self) -> Self:
        """Return a response that can be changed without changing this one. A stream is shared."""
        twin = object.__new__(type(self))
        twin.__dict__ = self.__dict__.copy()
        twin.buffer = [*self.buffer]
        if self._headers is not None:
            twin._headers = [*self._headers]
        if self._cookies is not None:
            twin._cookies = list(self._cookies)
        if self._cache_dependency is not None:
            twin._cache_dependency = list(self._cache_dependency)
        return twin

    def close(self) -> None:
        """Release a streamed body that will not be sent. It is safe to call this twice."""
        if self.stream is not None:
            self.stream.close()

    def __call__(self, start_response: StartResponse) -> Iterable[bytes]:
        """Start the reply and return its body.

        Raises:
            ValueError: A header or cookie cannot go on the wire. Nothing has been sent.
        """
        body = b"".join(self.buffer)  # PERF: one chunk is one system call, and is not copied
        if self._plain and self.status_code == 200 and self.cache_policy is None:
            content_type = self._content_type
            header = _USUAL_TYPES.get(content_type) or (
                "Content-Type",
                checked_value("Content-Type", content_type),
            )
            length = ("Content-Length", f"{len(body)}")
            start_response("200 OK", [header, HTTP_HEADER_CACHE_CONTROL_DEFAULT, length])
            return [body]
        start_response(self.get_status(), self._wire_headers(len(body)))
        return NO_BODY if self.status_code in BODILESS else [body]

    def _mark_variant(self, varies: tuple[str, ...], personal: bool) -> None:
        """`add_vary`, and `make_private` if it is personal."""
        headers = self._headers
        if headers is not None and self.cache_policy is None and len(varies) == 1:
            # PERF: one pass finds that, as usual, there is nothing to merge with or to rewrite.
            for name, _ in headers:
                if name.lower() in ("vary", "cache-control"):
                    break
            else:
                headers.append(("Vary", varies[0]))
                return
        if varies:
            self.add_vary(*varies)
        if personal:
            self.make_private()

    def _initial_headers(self) -> HeaderList:
        return [("Content-Type", self._content_type)]

    def _with_policy(self) -> HeaderList:
        """`headers`, then those of the policy that they do not overrule."""
        headers = self._headers
        if headers is None:
            headers = self._initial_headers()
        if self.cache_policy is None:
            return headers
        own = {name.lower() for name, _ in headers}
        added: HeaderList = []
        self.cache_policy.extend(added)
        if "vary" in own:  # both lists count
            vary = [value for name, value in (*headers, *added) if name.lower() == "vary"]
            headers = [*without(headers, "vary"), ("Vary", merged_vary(",".join(vary), ()))]
        return [*headers, *(header for header in added if header[0].lower() not in own)]

    def _wire_headers(self, length: int | None) -> HeaderList:
        """Return a new, checked list. `length` is the body's, if that is known."""
        status = self.status_code
        headers = []
        has_cache_control = False
        stated_length = None
        for name, value in self._with_policy():
            lower = checked_name(name)
            if not (type(value) is str and value.isascii() and value.isprintable()):
                value = checked_value(name, value)
            if lower == "content-length":
                stated_length = value
                continue
            if lower == "cache-control":
                has_cache_control = True
            headers.append((str(name), value))
        if not has_cache_control:
            headers.append(HTTP_HEADER_CACHE_CONTROL_DEFAULT)
        for cookie in self._cookies or ():
            headers.append(cookie.http_set_cookie(self.encoding))
        if status == 205:
            headers.append(("Content-Length", "0"))
        elif status in BODILESS:
            headers = without(headers, "content-type", "content-encoding")
        elif stated_length is not None and not length:  # a stream, or a reply made for HEAD
            headers.append(("Content-Length", stated_length))
        elif length is not None:
            headers.append(("Content-Length", f"{length}"))
        return headers

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.status_code}>"
