"""A dictionary with a bound on its size."""

import time
from collections import OrderedDict
from collections.abc import Mapping
from sys import getsizeof
from threading import Lock
from types import BuiltinMethodType
from typing import Any

from .base import BaseStore, Mode, Place

_ITEM_OVERHEAD = 256  # an Item, its numbers, and its place in the dictionary
_Key = str | tuple[str, str]


class Item:
    __slots__ = ("checked", "expires", "size", "used", "value")

    def __init__(self, value: Any, expires: float, size: int) -> None:
        self.value = value
        self.expires = expires
        self.size = size
        self.used = False
        self.checked = -1  # for a cache entry: the clock when its versions last held


class BoundedStore(BaseStore):
    """A thread-safe store in this process, which drops what was not used lately when it is full."""

    def __init__(self, max_bytes: int) -> None:
        if max_bytes <= 0:
            raise ValueError(f"max_bytes must be above 0, not {max_bytes!r}.")
        self.max_bytes = max_bytes
        self.size = 0
        self._items: OrderedDict[_Key, Item] = OrderedDict()
        self._lock = Lock()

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
        return True

    def _read(self, places: list[Place]) -> list[Any]:
        return [self.get(key, namespace) for namespace, key in places]

    def _write(
        self, mode: Mode, mapping: Mapping[str, Any], ttl: float | None, namespace: str | None
    ) -> list[str]:
        failed = []
        for key, value in mapping.items():
            place = _place(key, namespace)
            item = _item(place, value, ttl)
            with self._lock:
                allowed = mode == "set" or (mode == "add") == (self._live(place) is None)
                if not (allowed and self._put(place, item)):
                    failed.append(key)
        return failed

    def _swap(
        self, key: str, expected: Any, value: Any, ttl: float | None, namespace: str | None
    ) -> bool:
        place = _place(key, namespace)
        item = _item(place, value, ttl)
        with self._lock:
            old = self._live(place)
            return old is not None and old.value == expected and self._put(place, item)

    def _remove(self, keys: list[str], namespace: str | None) -> int:
        existed = 0
        with self._lock:
            for key in keys:
                place = _place(key, namespace)
                existed += self._live(place) is not None
                self._drop(place)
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
            stored = self._put(place, Item(value, expires, _ITEM_OVERHEAD + size_of(place)))
        return value if stored else None

    def _live(self, place: _Key) -> Item | None:
        item = self._items.get(place)
        return item if item is not None and item.expires > time.time() else None

    def _put(self, place: _Key, item: Item) -> bool:
        fits = item.size <= self.max_bytes
        if fits:
            old = self._items.get(place)
            self._items[place] = item  # in one step, for readers take no lock
            self._items.move_to_end(place)
            self.size += item.size - (old.size if old else 0)
            self._evict(place)
        else:
            self._drop(place)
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


def _item(place: _Key, value: Any, ttl: float | None) -> Item:
    expires = float("inf") if ttl is None else time.time() + ttl
    return Item(value, expires, _ITEM_OVERHEAD + size_of(place) + size_of(value))


def size_of(value: object) -> int:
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
        elif type(item.__sizeof__) is BuiltinMethodType and hasattr(item, "__dict__"):
            waiting.append(vars(item))  # unless it has measured itself
    return total
