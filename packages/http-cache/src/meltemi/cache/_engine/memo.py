"""What a process has learnt about URLs, within a bound."""

from collections.abc import Hashable
from threading import Lock
from typing import Generic, TypeVar

K = TypeVar("K", bound=Hashable)
V = TypeVar("V")

_MAX_BYTES = 8 * 1024 * 1024
_ITEM_SIZE = 800


class Memo(Generic[K, V]):
    """A dictionary that forgets its oldest items. They are learnt again at need."""

    def __init__(self) -> None:
        self.items: dict[K, V] = {}  # to read only
        self.get = self.items.get
        self._size = 0
        self._lock = Lock()

    def put(self, key: K, value: V) -> None:
        with self._lock:
            items = self.items
            if key not in items:
                self._size += _size_of(key)
            items[key] = value
            if self._size > _MAX_BYTES:  # a quarter at a time, which keeps the cost per item flat
                for oldest in list(items)[: len(items) // 4 + 1]:
                    del items[oldest]
                    self._size -= _size_of(oldest)


def _size_of(key: object) -> int:
    return _ITEM_SIZE + len(str(key))
