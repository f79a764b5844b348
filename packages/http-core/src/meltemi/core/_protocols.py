"""The shapes through which packages, and users' own classes, meet."""

from collections.abc import Callable, Iterable, Iterator, KeysView, Mapping, Sequence
from datetime import timedelta
from typing import Any, Protocol, TypeAlias

HeaderList: TypeAlias = list[tuple[str, str]]


class Route(Protocol):
    """What `request.route` holds, once a router has matched the request."""

    pattern: str
    name: str | None
    methods: tuple[str, ...]
    handler: Callable[..., Any]
    has_hooks: bool
    current: bool


class FlashMessage(Protocol):
    """What `request.session.pop_flashes` returns a list of."""

    @property
    def message(self) -> str: ...
    @property
    def category(self) -> str: ...


class RequestSession(Protocol):
    """What `request.session` holds. `meltemi.session.Session` explains each member."""

    data: dict[str, Any]

    @property
    def max_age(self) -> int | None: ...
    @max_age.setter
    def max_age(self, value: float | timedelta | None) -> None: ...
    @property
    def id(self) -> str | None: ...
    @property
    def cookie_name(self) -> str: ...
    @property
    def changed(self) -> bool: ...
    def touch(self) -> None: ...
    def renew(self) -> None: ...
    def destroy(self) -> None: ...
    def header(self, request: Any = None, headers: Any = None) -> HeaderList: ...
    def csrf_token(self) -> str: ...
    def accepts_csrf_token(self, token: object) -> bool: ...
    def flash(self, message: str, category: str = ...) -> None: ...
    def pop_flashes(self) -> Sequence[FlashMessage]: ...
    def get(self, key: str, default: Any = None) -> Any: ...
    def pop(self, key: str, default: Any = ..., /) -> Any: ...
    def setdefault(self, key: str, default: Any, /) -> Any: ...
    def update(self, values: Mapping[str, Any] = ..., /, **more: Any) -> None: ...
    def clear(self) -> None: ...
    def keys(self) -> KeysView[str]: ...
    def values(self) -> Iterable[Any]: ...
    def items(self) -> Iterable[tuple[str, Any]]: ...
    def __getitem__(self, key: str) -> Any: ...
    def __setitem__(self, key: str, value: Any) -> None: ...
    def __delitem__(self, key: str) -> None: ...
    def __contains__(self, key: object) -> bool: ...
    def __iter__(self) -> Iterator[str]: ...
    def __len__(self) -> int: ...


class CachePolicy(Protocol):
    """What `response.cache_policy` holds."""

    def extend(self, headers: HeaderList) -> None:
        """Append the policy's headers."""


class PersonalSource(Protocol):
    """Something that makes a response personal, such as a session; see `mark_personal`."""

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
