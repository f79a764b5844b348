"""The default store."""

import time
from collections import OrderedDict
from collections.abc import Mapping
from sys import getsizeof
from threading import Lock
from typing import Any

from .base import BaseStore, Mode

_ITEM_OVERHEAD = 256  # an _Item, its numbers, and its place in the dictionary
_Key = str | tuple[str, str]


class _Item:
    __slots__ = ("expires", "size", "used", "value")

    def __init__(self, value: Any, expires: float, size: int) -> None:
        self.value = value
        self.expires = expires
        self.size = size
        self.used = False


class BoundedMemoryCache(BaseStore):
    """A thread-safe store in this process, which drops what was not used lately when it is full.

    Values are kept by reference. Each worker process has its own, so with several workers
    `invalidate` needs `RedisCache` or `MemcachedCache`.

    Args:
        max_bytes: The bound on keys, values and bookkeeping together.

    Attributes:
        size: The bytes in use.
    """

    def __init__(self, max_bytes: int = 64 * 1024 * 1024) -> None:
        if max_bytes <= 0:
            raise ValueError(f"max_bytes must be above 0, not {max_bytes!r}.")
        self.max_bytes = max_bytes
        self.size = 0
        self._items: OrderedDict[_Key, _Item] = OrderedDict()
        self._lock = Lock()
        # What readers have worked out from the items. Every write puts a new one in its place.
        self._notes: dict[str, Any] = {}

    def get(self, key: str, namespace: str | None = None) -> Any:
        """Return the value, or `None`."""
        # PERF: no lock and no reordering. Eviction gives a used item a second chance instead.
        item = self._items.get(key if namespace is None else (namespace, key))
        if item is None or item.expires <= time.time():
            return None
        item.used = True
        return item.value

    def flush_all(self) -> bool:
        """Remove everything."""
        with self._lock:
            self._items.clear()
            self.size = 0
            self._notes = {}
        return True

    def _read(self, places: list[tuple[str | None, str]]) -> list[Any]:
        return [self.get(key, namespace) for namespace, key in places]

    def _write(
        self, mode: Mode, mapping: Mapping[str, Any], ttl: float | None, namespace: str | None
    ) -> list[str]:
        expires = float("inf") if ttl is None else time.time() + ttl
        failed = []
        for key, value in mapping.items():
            place = _place(key, namespace)
            item = _Item(value, expires, _ITEM_OVERHEAD + _size_of(place) + _size_of(value))
            with self._lock:
                allowed = mode == "set" or (mode == "add") == (self._live(place) is None)
                if not (allowed and self._put(place, item)):
                    failed.append(key)
        return failed

    def _remove(self, keys: list[str], namespace: str | None) -> int:
        existed = 0
        with self._lock:
            for key in keys:
                place = _place(key, namespace)
                existed += self._live(place) is not None
                self._drop(place)
            self._notes = {}
        return existed

    def _count(
        self, key: str, delta: int, namespace: str | None, initial: int | None
    ) -> int | None:
        place = _place(key, namespace)
        with self._lock:
            old = self._live(place)
            start = initial if old is None else old.value
            if type(start) is not int:
                return None
            value = max(start + delta, 0)
            expires = float("inf") if old is None else old.expires
            stored = self._put(place, _Item(value, expires, _ITEM_OVERHEAD + _size_of(place)))
        return value if stored else None

    def _live(self, place: _Key) -> _Item | None:
        item = self._items.get(place)
        return item if item is not None and item.expires > time.time() else None

    def _put(self, place: _Key, item: _Item) -> bool:
        fits = item.size <= self.max_bytes
        if fits:
            old = self._items.get(place)
            self._items[place] = item  # in one step, for readers take no lock
            self._items.move_to_end(place)
            self.size += item.size - (old.size if old else 0)
            self._evict(place)
        else:
            self._drop(place)
        self._notes = {}
        return fits

    def _evict(self, newest: _Key) -> None:
        items, now = self._items, time.time()
        chances = len(items)  # readers may mark items as fast as we unmark them
        while self.size > self.max_bytes:
            place, item = next(iter(items.items()))
            if place == newest or (item.used and chances > 0 and item.expires > now):
                item.used = False
                chances -= 1
                items.move_to_end(place)
            else:
                self._drop(place)

    def _drop(self, place: _Key) -> None:
        item = self._items.pop(place, None)
        if item is not None:
            self.size -= item.size


def _place(key: str, namespace: str | None) -> _Key:
    return key if namespace is None else (namespace, key)


def _size_of(value: object) -> int:
    """Count a value with what its containers and attributes hold."""
    total, seen, waiting = 0, set(), [value]
    while waiting:
        item = waiting.pop()
        if id(item) in seen or callable(item):
            continue
        seen.add(id(item))
        total += getsizeof(item)
        if isinstance(item, dict):
            waiting += [*item, *item.values()]
        elif isinstance(item, list | tuple | set | frozenset):
            waiting += item
        elif hasattr(item, "__dict__"):
            waiting.append(vars(item))
    return total
