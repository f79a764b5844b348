"""The response."""

import copy
import re
import warnings
from collections.abc import Callable
from typing import Any, Self

from .._base import COMPILED
from .._base import response as base
from .._base.chunks import Stream, encode_chunk
from .._base.head import NO_HEAD, Head
from .._base.response import HTML, NO_BODY, BaseResponse, set_plain_class
from .._base.slots import reserve
from .._base.state import CallSignature, Copyable
from .._headers import FIELD_VALUE, merged_vary, private_cache_control, without
from .._protocols import CachePolicy, HeaderList
from .._status import BODILESS
from .._urls import quote_url
from .cookie import HTTPCookie

__all__ = ["HTML", "NO_BODY", "HTTPResponse", "new_response"]

_BASIC = frozenset(("buffer", "encoding", "stream", "status_code", "_head", "_headers", "_cookies"))
_is_media_type = re.compile(r"\s*[\w*.+-]+/[\w*.+-]+\s*(?:;.*)?|", re.DOTALL).fullmatch


class HTTPResponse(BaseResponse, Copyable):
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
    stream: Stream | None
    cache_policy: CachePolicy | None = None
    cache_profile: Any = None
    _cache_dependency: list[str] | None = None
    _has_slots = False
    __signature__ = CallSignature(lambda start_response: None)

    def __init_subclass__(cls, **arguments: Any) -> None:
        super().__init_subclass__(**arguments)
        cls._has_slots = any(vars(kind).get("__slots__") for kind in cls.__mro__)

    def redirect(self, absolute_url: str, status_code: int = 302) -> None:
        """Make this a redirect. The URL may be relative; it is escaped where it needs to be."""
        self.status_code = status_code
        self.set_header("Location", quote_url(absolute_url))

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
        if type(self._headers) is tuple or self._head is not NO_HEAD:
            self._headers, self._head = [*self._head.pairs, *self._headers], NO_HEAD
        return self._headers  # type: ignore[no-any-return]

    @headers.setter
    def headers(self, value: HeaderList) -> None:
        given: Any = () if value is None else value
        self._head, self._headers = NO_HEAD, [*given] if type(given) is tuple else given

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

    def make_private(self) -> None:
        """Rewrite Cache-Control so that no shared cache keeps the response."""
        if current := self.get_header("Cache-Control"):
            self.set_header("Cache-Control", private_cache_control(current))

    def copy(self) -> Self:
        """Return a response that can be changed without changing this one. A stream is shared."""
        twin: Any
        if type(self) is HTTPResponse and _BASIC.issuperset(self.__dict__):
            twin = new_response(NO_HEAD)  # later steps are slower on one that was given a __dict__
            twin.status_code = self.status_code
        elif self._has_slots:
            twin = copy.copy(self)
        else:
            twin = BaseResponse.__new__(type(self))
            twin.__dict__ = self.__dict__.copy()
        twin.buffer, twin.encoding, twin._head = [*self.buffer], self.encoding, self._head
        twin._headers = self._headers if type(self._headers) is tuple else [*self._headers]
        if twin.stream is not self.stream:  # a subclass may have a property for it
            twin.stream = self.stream
        twin._cookies = None if self._cookies is None else [*self._cookies]
        if self._cache_dependency is not None:
            twin._cache_dependency = [*self._cache_dependency]
        return twin  # type: ignore[no-any-return]

    def close(self) -> None:
        """Release a streamed body that will not be sent. It is safe to call this twice."""
        if self.stream is not None:
            self.stream.close()

    def _write_encoded(self, chunk: str) -> None:
        self.buffer.append(encode_chunk(chunk, self.encoding, any(self.buffer)))

    def _first_head(self, content_type: str) -> bool:
        """Set a content type that is new, and return whether its head is one to remember."""
        header = ("Content-Type", content_type)
        text = content_type if isinstance(content_type, str) else f"{content_type or ''}"
        is_known = _is_media_type(text) is not None
        if not is_known and FIELD_VALUE.fullmatch(text):  # otherwise, sending it is the error
            warnings.warn(
                f"The first argument of {type(self).__name__} is the content type, and "
                f"{text[:40]!r} is none. Give the body to response.write(), or return it from a "
                "routed handler.",
                stacklevel=2 if COMPILED else 3,
            )
        if text is content_type and text.isascii() and text.isprintable():
            self._head = Head((header,))
            return is_known
        self._head, self._headers = NO_HEAD, [header]  # to be checked when it is sent
        return False

    def _with_policy(self) -> HeaderList:
        """All of `headers`, then those of the policy that they do not overrule."""
        headers = [*self._head.pairs, *self._headers]
        if self.cache_policy is None:
            return headers
        own = {name.lower() for name, _ in headers}
        added: HeaderList = []
        self.cache_policy.extend(added)
        if "vary" in own:  # both lists count
            vary = [value for name, value in (*headers, *added) if name.lower() == "vary"]
            headers = [*without(headers, "vary"), ("Vary", merged_vary(",".join(vary), ()))]
        return headers + without(added, *own)

    def _wire_headers(self, length: int | None) -> HeaderList:
        bodiless = self.status_code in BODILESS
        return self._bodiless_headers() if bodiless else self._checked_headers(length)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.status_code}>"


reserve(HTTPResponse, "buffer encoding stream status_code _head _headers _cookies _room _has_text")
set_plain_class(HTTPResponse)
new_response: Callable[..., HTTPResponse] = base.new_response
