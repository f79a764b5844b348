"""A reply that is checked once and sent many times."""

from collections.abc import Iterable
from wsgiref.types import StartResponse

from .._protocols import CachePolicy, HeaderList
from .headers import checked_name, checked_value
from .response import NO_BODY, HTTPResponse
from .status import BODILESS

_new = object.__new__


class Snapshot:
    """A buffered response as it goes on the wire. `response()` makes cheap, separate copies.

    Attributes:
        status_code: The status.
        headers: Every header, with those of the cache policy, the cookies and the length.
        body: The whole body.

    Raises:
        ValueError: The response is streamed, or has a header that cannot be sent.
    """

    __slots__ = ("_chunks", "_content_type", "_status", "body", "headers", "status_code")

    def __init__(self, response: HTTPResponse) -> None:
        if response.stream is not None:
            raise ValueError("A streamed response has no snapshot; read it into its buffer first.")
        self.status_code = response.status_code
        self.body = b"".join(response.buffer)
        self.headers = tuple(response._wire_headers(len(self.body)))
        self._status = response.status
        self._content_type = response.content_type
        self._chunks = NO_BODY if self.status_code in BODILESS else (self.body,)

    def with_header(self, name: str, value: str) -> "Snapshot":
        """Return a snapshot with one more header. The body is shared."""
        checked_name(name)
        twin = _new(Snapshot)
        twin.status_code, twin.body = self.status_code, self.body
        twin._status, twin._content_type = self._status, self._content_type
        twin._chunks = self._chunks
        twin.headers = (*self.headers, (name, checked_value(name, value)))
        return twin

    def response(self) -> HTTPResponse:
        """Return a response of its own, which may be changed like any other."""
        # PERF: two attributes and no `__init__`; the rest is unpacked only if it is asked for.
        replay = _new(_Replay)
        replay._snapshot = self
        replay._plain = True
        return replay


class _Replay(HTTPResponse):
    _snapshot: Snapshot
    _buffer: list[bytes] | None = None
    _status_code: int | None = None
    _cache_policy: CachePolicy | None = None
    encoding = "UTF-8"

    @property
    def status_code(self) -> int:
        return self._status_code or self._snapshot.status_code

    @status_code.setter
    def status_code(self, value: int) -> None:
        self._plain, self._status_code = False, value

    @property
    def buffer(self) -> list[bytes]:
        if self._buffer is None:
            self.buffer = [self._snapshot.body]
        return self._buffer  # type: ignore[return-value]

    @buffer.setter
    def buffer(self, value: list[bytes]) -> None:
        self._plain, self._buffer = False, value

    @property
    def cache_policy(self) -> CachePolicy | None:
        return self._cache_policy

    @cache_policy.setter
    def cache_policy(self, value: CachePolicy | None) -> None:
        self._plain, self._cache_policy = False, value

    @property
    def _content_type(self) -> str:  # type: ignore[override]
        return self._snapshot._content_type

    def _initial_headers(self) -> HeaderList:
        body = self._snapshot.body  # its length is worked out again, in case it has changed
        return [h for h in self._snapshot.headers if not (body and h[0] == "Content-Length")]

    def __call__(self, start_response: StartResponse) -> Iterable[bytes]:
        if self._plain:
            snapshot = self._snapshot
            start_response(snapshot._status, [*snapshot.headers])
            return snapshot._chunks
        return super().__call__(start_response)
