"""The default store."""

from threading import Lock
from typing import Any

from .base import digest
from .bounded import BoundedStore
from .locks import Locks
from .sharing import EVERYTHING, VersionTable, application_id

_opening = Lock()


class BoundedMemoryCache(BoundedStore):
    """A thread-safe store in this process, which drops what was not used lately when it is full.

    Values are kept by reference, and each worker process has its own. Invalidations are shared:
    they reach the same store in every worker of this server.

    Args:
        max_bytes: The bound on keys, values and bookkeeping together.
        name: Shares invalidations with all of this user's stores of that name on this machine,
            such as one in a cron job.

    Attributes:
        size: The bytes in use.
    """

    def __init__(self, max_bytes: int = 64 * 1024 * 1024, *, name: str | None = None) -> None:
        super().__init__(max_bytes)
        if name is not None and not (isinstance(name, str) and name):
            raise ValueError(f"A store's name is some text, such as 'shop', not {name!r}.")
        self.name = name
        self._id = digest(application_id() if name is None else f"name {name}")
        self._locks = Locks()
        self._table: VersionTable | None = None
        if name is not None:
            self._versions()

    def get(self, key: str, namespace: str | None = None) -> Any:
        """Return the value, or `None`."""
        value = super().get(key, namespace)
        table = self._table
        if value is None and table is not None and table.has_tag(tag_mark(key, namespace)):
            return 0  # wheezy.caching's `CacheDependency` deletes a key only if it finds a counter
        return value

    def flush_all(self) -> bool:
        """Remove everything here, and the pages of the other workers."""
        if self._table is not None:
            self._table.invalidate([EVERYTHING])
        self._locks.clear()
        return super().flush_all()

    def _remove(self, keys: list[str], namespace: str | None) -> int:
        existed = super()._remove(keys, namespace)
        if self._table is not None:
            self._table.remove_tags([tag_mark(key, namespace) for key in keys])
        return existed

    def _versions(self) -> VersionTable:
        """Return what is shared with the other workers. A store without pages never needs it."""
        if self._table is None:
            with _opening:
                self._table = self._table or VersionTable(self._id)
        return self._table


def tag_mark(tag: str, namespace: str | None) -> int:
    """Return the mark that deleting the key `tag` invalidates."""
    return int(digest(f"{namespace!a} {tag}")[-16:], 16)
