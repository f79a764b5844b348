"""The response."""

import copy
import re
import warnings
from collections.abc import Iterable, Mapping
from typing import Any, Self
from wsgiref.types import StartResponse

from .._protocols import CachePolicy, HeaderList
from .._status import BODILESS, HTTP_STATUS, status_line
from .._urls import quote_url
from .chunks import Stream, encode_chunk
from .cookie import HTTPCookie
from .headers import (
    CHECKED_NAMES,
    HTTP_HEADER_CACHE_CONTROL_DEFAULT,
    NO_HEAD,
    OF_A_BODY,
    Head,
    checked_value,
    merged_vary,
    private_cache_control,
    without,
)

HTML = "text/html; charset=UTF-8"

# Given no chunk or one, wsgiref adds "Content-Length: 0", which is wrong on HEAD, 204 and 304.
NO_BODY = (b"", b"")

_HEADS: dict[str, Head] = {}  # by content type
_MOST_HEADS = 256
_is_media_type = re.compile(r"\s*[\w*.+-]+/[\w*.+-]+\s*(?:;.*)?|", re.DOTALL).fullmatch
_new = object.__new__


class HTTPResponse:
    """A buffered response. Sending it does not change it, so it can be sent again.

    Attributes:
        status_code: From 100 to 599.
        encoding: What `write` encodes text with.
        buffer: The body, as a list of byte strings.
        stream: The body of a `StreamingResponse`; otherwise `None`.
        cache_policy: The source of the caching headers; without one they say `private`.
        cache_profile: The profile under which the content cache may store this response.
    """

    status_code = 200
    encoding = "UTF-8"
    stream: Stream | None = None
    cache_policy: CachePolicy | None = None
    cache_profile: Any = None

    # The headers are the shared head's, then the response's own. Lists are made on first use.
    _head: Head
    _headers: HeaderList | None = None
    _cookies: list[HTTPCookie] | None = None
    _cache_dependency: list[str] | None = None

    def __init__(self, content_type: str = HTML, encoding: str = "UTF-8") -> None:
        self._headers = self._cookies = None
        self._head = _HEADS.get(content_type) or self._first_head(content_type)
        self.buffer: list[bytes] = []
        self.encoding = encoding

    def write(self, chunk: str) -> None:
        """Add text to the body."""
        if self.encoding == "UTF-8":
            self.buffer.append(chunk.encode())
        else:
            self.buffer.append(encode_chunk(chunk, self.encoding, any(self.buffer)))

    def write_bytes(self, chunk: bytes) -> None:
        """Add bytes to the body."""
        self.buffer.append(chunk)

    def redirect(self, absolute_url: str, status_code: int = 302) -> None:
        """Make this a redirect. The URL may be relative; it is escaped where it needs to be."""
        self.status_code = status_code
        self.set_header("Location", quote_url(absolute_url))

    def get_status(self) -> str:
        """Return the status line, such as `404 Not Found`."""
        return HTTP_STATUS.get(self.status_code) or status_line(self.status_code)

    @property
    def status(self) -> str:
        """The status line."""
        return self.get_status()

    @property
    def content_type(self) -> str:
        """The Content-Type header; empty if there is none."""
        return self.get_header("Content-Type") or ""

    @content_type.setter
    def content_type(self, value: str) -> None:
        self.set_header("Content-Type", value)

    @property
    def headers(self) -> HeaderList:
        """A plain list of `(name, value)` pairs, to change or to replace."""
        headers = self._headers
        if headers is None:
            headers = self._headers = [*self._head.pairs]
        elif self._head is not NO_HEAD:
            headers[:0] = self._head.pairs
        self._head = NO_HEAD
        return headers

    @headers.setter
    def headers(self, value: HeaderList) -> None:
        self._head, self._headers = NO_HEAD, value

    @property
    def cookies(self) -> list[HTTPCookie]:
        """The cookies to set."""
        if self._cookies is None:
            self._cookies = []
        return self._cookies

    @cookies.setter
    def cookies(self, value: list[HTTPCookie]) -> None:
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
        """The tags whose invalidation removes this response from the content cache."""
        if self._cache_dependency is None:
            self._cache_dependency = []
        return self._cache_dependency

    @cache_dependency.setter
    def cache_dependency(self, value: list[str]) -> None:
        self._cache_dependency = [value] if isinstance(value, str) else value

    def get_header(self, name: str) -> str | None:
        """Return a header from `headers` or else the cache policy; repeats are joined by commas."""
        name = name.lower()
        if self.cache_policy is None:
            found, own = self._head.fields.get(name), self._headers
        else:
            found, own = None, self._with_policy()
        if own:
            for key, value in own:
                if key.lower() == name:
                    found = str(value) if found is None else f"{found}, {value!s}"
        return found

    def set_header(self, name: str, value: str | None) -> None:
        """Replace every header of this name in `headers`; `None` removes them."""
        lower = name.lower()
        own = self.headers if lower in self._head.fields else self._headers
        if own is None:
            own = self._headers = []
        for key, _ in own:
            if key.lower() == lower:
                own[:] = without(own, lower)
                break
        if value is not None:
            own.append((name, value))

    def add_vary(self, *names: str) -> None:
        """Add request headers to Vary, once each."""
        head = self._head
        shared = head is not NO_HEAD and self.cache_policy is None
        if shared and self._headers:
            for name, _ in self._headers:
                shared = shared and name.lower() != "vary"
        if shared:
            self._head = head.steps.get(names) or head.with_vary(names)
        elif len(names) == 1 and self.get_header("Vary") is None:
            append_header(self, "Vary", names[0])
        else:
            self.set_header("Vary", merged_vary(self.get_header("Vary"), names))

    def make_private(self) -> None:
        """Rewrite Cache-Control so that no shared cache keeps the response."""
        if current := self.get_header("Cache-Control"):
            self.set_header("Cache-Control", private_cache_control(current))

    def copy(self) -> Self:
        """Return a response that can be changed without changing this one. A stream is shared."""
        if hasattr(self, "__slots__"):
            twin = copy.copy(self)
        else:
            twin = _new(type(self))
            twin.__dict__ = self.__dict__.copy()
        twin.buffer = [*self.buffer]
        if self._headers is not None:
            twin._headers = [*self._headers]
        if self._cookies is not None:
            twin._cookies = [*self._cookies]
        if self._cache_dependency is not None:
            twin._cache_dependency = [*self._cache_dependency]
        return twin

    def close(self) -> None:
        """Release a streamed body that will not be sent. It is safe to call this twice."""
        if self.stream is not None:
            self.stream.close()

    def __call__(self, start_response: StartResponse) -> Iterable[bytes]:
        """Start the response and return its body.

        Raises:
            ValueError: A header or cookie cannot go on the wire. Nothing has been sent.
        """
        status = self.status_code
        if status != 200 and status in BODILESS:
            start_response(self.get_status(), self._bodiless_headers())
            return NO_BODY
        body = b"".join(self.buffer)  # one chunk is one system call
        if self._headers or self._cookies or self.cache_policy is not None:
            start_response(self.get_status(), self._checked_headers(len(body)))
        else:
            head, size = self._head, len(body)
            headers = (
                [*head.sized] if size == head.size else [*head.wire, ("Content-Length", f"{size}")]
            )
            start_response("200 OK" if status == 200 else self.get_status(), headers)
        return [body]

    def _first_head(self, content_type: str) -> Head:
        header = ("Content-Type", content_type)
        if not (isinstance(content_type, str) and content_type.isascii()) or (
            not content_type.isprintable()
        ):
            self._headers = [header]  # to be checked when it is sent, like any other
            return NO_HEAD
        head = Head((header,))
        if not _is_media_type(content_type):
            warnings.warn(
                f"The first argument of {type(self).__name__} is the content type, and "
                f"{content_type[:40]!r} is none. Give the body to response.write(), or return "
                "it from a routed handler.",
                stacklevel=3,
            )
        elif len(_HEADS) < _MOST_HEADS:
            _HEADS[content_type] = head
        return head

    def _with_policy(self) -> HeaderList:
        """All of `headers`, then those of the policy that they do not overrule."""
        headers = [*self._head.pairs, *(self._headers or ())]
        if self.cache_policy is None:
            return headers
        own = {name.lower() for name, _ in headers}
        added: HeaderList = []
        self.cache_policy.extend(added)
        if "vary" in own:  # both lists count
            vary = [value for name, value in (*headers, *added) if name.lower() == "vary"]
            headers = [*without(headers, "vary"), ("Vary", merged_vary(",".join(vary), ()))]
        return headers + without(added, *own)

    def _checked_headers(self, length: int | None) -> HeaderList:
        """Return a new list, fit for the wire. `length` is the body's, if that is known."""
        head, own = self._head, self._headers
        if self.cache_policy is not None:
            head, own = NO_HEAD, self._with_policy()
        headers = [*head.pairs]
        controlled, stated_length = "cache-control" in head.fields, None
        if own:
            for name, value in own:
                if not (type(value) is str and value.isascii() and value.isprintable()):
                    value = checked_value(name, value)
                name, lower = CHECKED_NAMES[name]
                if lower == "content-length":
                    stated_length = value
                else:
                    headers.append((name, value))
                    controlled = controlled or lower == "cache-control"
        if not controlled:
            headers.append(HTTP_HEADER_CACHE_CONTROL_DEFAULT)
        if self._cookies:
            for cookie in self._cookies:
                headers.append(cookie.http_set_cookie(self.encoding))
        if stated_length is not None and not length:  # a stream, or a response made for HEAD
            headers.append(("Content-Length", stated_length))
        elif length is not None:
            headers.append(("Content-Length", f"{length}"))
        return headers

    def _bodiless_headers(self) -> HeaderList:
        if self.status_code == 205:
            return [
                *without(self._checked_headers(None), "content-length"),
                ("Content-Length", "0"),
            ]
        if self._headers or self._cookies or self.cache_policy is not None:
            headers = self._checked_headers(None)
            return [header for header in headers if CHECKED_NAMES[header[0]][1] not in OF_A_BODY]
        return [*self._head.bodiless]

    def _wire_headers(self, length: int | None) -> HeaderList:
        bodiless = self.status_code in BODILESS
        return self._bodiless_headers() if bodiless else self._checked_headers(length)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.status_code}>"


def new_response(head: Head, body: bytes | None = None) -> HTTPResponse:
    """Return a 200 with these headers and this body."""
    response = _new(HTTPResponse)
    response._headers = response._cookies = None
    response._head = head
    response.buffer = [] if body is None else [body]
    return response


def append_header(response: HTTPResponse, name: str, value: str) -> None:
    """As `response.headers.append`, but the shared headers stay shared."""
    if response._headers is None:
        response._headers = [(name, value)]
    else:
        response._headers.append((name, value))


def add_missing(response: HTTPResponse, head: Head) -> None:
    """Give a response those headers of `head` that it lacks."""
    if response._headers:
        for name, _ in response._headers:
            if name.lower() in head.fields:
                present = [key.lower() for key, _ in response.headers]
                response.headers += without(head.pairs, *present)
                return
    own = response._head
    response._head = head if own is NO_HEAD else own.steps.get(head) or own.with_missing(head)


def header_fields(response: HTTPResponse) -> Mapping[str, str]:
    """Return what `get_header` gives for each lower-case name, for one who needs several."""
    if response.cache_policy is not None:
        fields, own = {}, response._with_policy()
    elif response._headers:
        fields, own = {**response._head.fields}, response._headers
    else:
        return response._head.fields
    for name, value in own:
        name = name.lower()
        fields[name] = f"{fields[name]}, {value!s}" if name in fields else str(value)
    return fields
