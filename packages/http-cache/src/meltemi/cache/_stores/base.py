"""What our stores have in common."""

import time as clock
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from hashlib import blake2b
from typing import Any, Literal

Mode = Literal["set", "add", "replace"]
Place = tuple[str | None, str]  # a namespace and a key

CLOCK = "meltemi:clock"  # the key of the counter that each invalidation advances
THIRTY_DAYS = 30 * 24 * 3600
_YEAR_2001 = 1_000_000_000


class StoreError(OSError):
    """A store is down, did not answer in time, or refused what was asked of it."""


def time_to_live(time: float) -> float | None:
    """Return the seconds that a `time` argument leaves, or `None` for no limit.

    wheezy.caching follows memcached in taking anything above 30 days for a Unix time, so that
    longer durations vanish at once. Here only what could be a date in this century is one.
    """
    if not time:
        return None
    return time - clock.time() if time >= _YEAR_2001 else time


def digest(text: str) -> str:
    """Return 40 hexadecimal digits, which every store accepts in a key."""
    return blake2b(text.encode("utf-8", "surrogatepass"), digest_size=20).hexdigest()


def lineage_key(counter: str) -> str:
    """Return the key of a record that is removed whenever this counter starts anew.

    A counter that was evicted comes back with the same small numbers, so they cannot tell.
    """
    return "meltemi:slot:" + digest(counter)


class BaseStore(ABC):
    """wheezy.caching's contract. Namespaces are kept apart, and any text is a valid key.

    `time` is seconds to live, or a Unix time; 0 means no limit.
    """

    def get(self, key: str, namespace: str | None = None) -> Any:
        """Return the value, or `None`."""
        return self._read([(namespace, key)])[0]

    def get_multi(self, keys: Iterable[str], namespace: str | None = None) -> dict[str, Any]:
        """Return the values that exist, by key."""
        keys = list(keys)
        values = self._read([(namespace, key) for key in keys]) if keys else []
        return {key: value for key, value in zip(keys, values, strict=True) if value is not None}

    def set(self, key: str, value: Any, time: float = 0, namespace: str | None = None) -> bool:
        """Store a value. One that is too large gives `False`, and the old value is gone."""
        return not self._write("set", {key: value}, time_to_live(time), namespace)

    def add(self, key: str, value: Any, time: float = 0, namespace: str | None = None) -> bool:
        """Store a value only if the key has none."""
        return not self._write("add", {key: value}, time_to_live(time), namespace)

    def replace(self, key: str, value: Any, time: float = 0, namespace: str | None = None) -> bool:
        """Store a value only if the key has one."""
        return not self._write("replace", {key: value}, time_to_live(time), namespace)

    def set_multi(
        self, mapping: Mapping[str, Any], time: float = 0, namespace: str | None = None
    ) -> list[str]:
        """`set` several values; return the keys that failed."""
        return self._write("set", mapping, time_to_live(time), namespace)

    def add_multi(
        self, mapping: Mapping[str, Any], time: float = 0, namespace: str | None = None
    ) -> list[str]:
        """`add` several values; return the keys that failed."""
        return self._write("add", mapping, time_to_live(time), namespace)

    def replace_multi(
        self, mapping: Mapping[str, Any], time: float = 0, namespace: str | None = None
    ) -> list[str]:
        """`replace` several values; return the keys that failed."""
        return self._write("replace", mapping, time_to_live(time), namespace)

    def compare_and_set(
        self, key: str, expected: Any, value: Any, time: float = 0, namespace: str | None = None
    ) -> bool:
        """Store a value, atomically, only if the key still holds `expected`."""
        return self._swap(key, expected, value, time_to_live(time), namespace)

    def delete(self, key: str, seconds: int = 0, namespace: str | None = None) -> bool:
        """Remove a value; return whether there was one. `seconds` is ignored."""
        return self._remove([key], namespace) == 1

    def delete_multi(
        self, keys: Iterable[str], seconds: int = 0, namespace: str | None = None
    ) -> bool:
        """Remove several values, whether or not they exist."""
        if keys := list(keys):
            self._remove(keys, namespace)
        return True

    def incr(
        self,
        key: str,
        delta: int = 1,
        namespace: str | None = None,
        initial_value: int | None = None,
    ) -> int | None:
        """Add to a counter, atomically, and return it; it stops at 0.

        A missing one starts at `initial_value`; without that, and for a value that is no
        counter, the result is `None`.
        """
        value = self._count(key, delta, namespace, None)
        if value is None and initial_value is not None:
            self._remove([lineage_key(key)], namespace)
            value = self._count(key, delta, namespace, initial_value)
        return value

    def decr(
        self,
        key: str,
        delta: int = 1,
        namespace: str | None = None,
        initial_value: int | None = None,
    ) -> int | None:
        """`incr`, downwards."""
        return self.incr(key, -delta, namespace, initial_value)

    @abstractmethod
    def flush_all(self) -> bool:
        """Remove everything."""

    @abstractmethod
    def _read(self, places: list[Place]) -> list[Any]:
        """Return the value, or `None`, of each `(namespace, key)`, in one round trip."""

    @abstractmethod
    def _write(
        self, mode: Mode, mapping: Mapping[str, Any], ttl: float | None, namespace: str | None
    ) -> list[str]:
        """Return the keys that were not written. With `ttl <= 0` the values expire at once."""

    @abstractmethod
    def _swap(
        self, key: str, expected: Any, value: Any, ttl: float | None, namespace: str | None
    ) -> bool: ...

    @abstractmethod
    def _remove(self, keys: list[str], namespace: str | None) -> int:
        """Return how many of the keys existed."""

    @abstractmethod
    def _count(
        self, key: str, delta: int, namespace: str | None, initial: int | None
    ) -> int | None: ...
