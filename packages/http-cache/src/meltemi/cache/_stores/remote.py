"""What Redis and memcached offer the cache, beyond wheezy.caching's contract."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from .base import BaseStore, Place
from .wire import checked_prefix, wire_key

T = TypeVar("T")
Reader = Callable[[], list[bytes | None]]

HOT_BYTES = 32 * 1024 * 1024
_BATCH = 1000


class RemoteStore(BaseStore):
    """A store on a server. Each worker keeps up to `hot_bytes` of its pages, too."""

    def __init__(self, prefix: str, hot_bytes: int) -> None:
        if not isinstance(hot_bytes, int) or hot_bytes < 0:
            raise ValueError(f"hot_bytes is a number of bytes, not {hot_bytes!r}.")
        self._prefix = checked_prefix(prefix)
        self.hot_bytes = hot_bytes

    def _name(self, key: str, namespace: str | None = None) -> str:
        return wire_key(self._prefix, namespace, key)

    @abstractmethod
    def _reader(self, places: Sequence[Place]) -> Reader:
        """Prepare a read that is made again and again. It gives the values as they are encoded."""

    @abstractmethod
    def _set_versions(self, keys: list[str], new_value: Callable[[str], str], ttl: float) -> bool:
        """Write versions, and return once no worker goes by the old ones.

        A write whose answer was lost may have been applied, and overwritten since. To repeat it
        would bring an old version back, so each attempt asks for new values.
        """


def batches(items: Sequence[T]) -> Iterator[Sequence[T]]:
    """Split up what would be too much for one request, and for its timeout."""
    return (items[start : start + _BATCH] for start in range(0, len(items), _BATCH))
