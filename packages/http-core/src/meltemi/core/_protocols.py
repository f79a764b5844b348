"""The shapes through which packages, and users' own classes, meet."""

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

if TYPE_CHECKING:
    from ._request import HTTPRequest
    from ._response.response import HTTPResponse

HeaderList: TypeAlias = list[tuple[str, str]]

Handler: TypeAlias = Callable[["HTTPRequest"], Any]
"""Takes a request and returns a response, or `None` for "not found"."""

Middleware: TypeAlias = Callable[["HTTPRequest", Any], Any]
"""Takes a request and the handler that follows it, which is `None` at the end of the chain."""

MiddlewareFactory: TypeAlias = Callable[[dict[str, Any]], Middleware | None]
"""Takes the options, once, at start-up."""

Transform: TypeAlias = Callable[["HTTPRequest", "HTTPResponse"], "HTTPResponse"]
"""Takes a request and its response, and returns the response to send."""


class CachePolicy(Protocol):
    """What `response.cache_policy` holds."""

    def extend(self, headers: HeaderList) -> None:
        """Append the policy's headers."""


class PersonalSource(Protocol):
    """Something that makes a reply personal, such as a session; see `mark_personal`."""

    @property
    def cookie_name(self) -> str:
        """The request cookie that it was read from."""

    @property
    def changed(self) -> bool:
        """Whether it now holds more, or less, than that cookie gave."""


class Store(Protocol):
    """The part of wheezy.caching's contract that the cache and sessions use."""

    def get(self, key: str, namespace: str | None = None) -> Any:
        """Return the value, or `None`."""

    def get_multi(self, keys: Iterable[str], namespace: str | None = None) -> Mapping[str, Any]:
        """Return the values that exist, by key."""

    def set(self, key: str, value: Any, time: int = 0, namespace: str | None = None) -> bool:
        """Store a value for `time` seconds (0: no limit); return whether it was stored."""

    def set_multi(
        self, mapping: Mapping[str, Any], time: int = 0, namespace: str | None = None
    ) -> list[str]:
        """Store several values; return the keys that failed."""

    def add(self, key: str, value: Any, time: int = 0, namespace: str | None = None) -> bool:
        """Store a value only if the key has none."""

    def replace(self, key: str, value: Any, time: int = 0, namespace: str | None = None) -> bool:
        """Store a value only if the key has one."""

    def delete(self, key: str, seconds: int = 0, namespace: str | None = None) -> bool:
        """Remove a value; return whether there was one."""

    def incr(
        self,
        key: str,
        delta: int = 1,
        namespace: str | None = None,
        initial_value: int | None = None,
    ) -> int | None:
        """Add to a counter, which starts at `initial_value`; return it, or `None` if missing."""
