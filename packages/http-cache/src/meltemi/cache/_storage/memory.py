"""Entries in this process, with their versions in memory that the workers share."""

from collections.abc import Callable, Sequence

from .._stores.memory import BoundedMemoryCache, tag_mark
from .._stores.sharing import EVERYTHING
from .keys import expiry, mark_of, tag_key
from .storage import INVALIDATED, E, Invalidated, Refusal, Storage
from .versions import Version


class MemoryStorage(Storage[E]):
    """Here a version is a mark, and the tick after which it must not have changed."""

    local = True

    def __init__(self, store: BoundedMemoryCache, on_error: Callable[[], object]) -> None:
        super().__init__(store, on_error)
        self._items = store._items
        self._locks = store._locks
        self._table = store._versions()

    def load(
        self, key: str, namespace: str | None = None, likely: Sequence[Version] = ()
    ) -> E | Invalidated | None:
        item = self._items.get(key if namespace is None else (namespace, key))
        if item is None:
            return None
        # PERF: this is all that a hit costs, for as long as nothing is invalidated.
        clock = self._table.words[0]
        if item.checked != clock:
            versions = getattr(item.value, "versions", None)
            if versions is None:
                return None
            if not self._hold(versions, item.checked):
                return INVALIDATED
            item.checked = clock
        item.used = True
        return item.value  # type: ignore[no-any-return]

    def save(self, key: str, entry: E, life: float, namespace: str | None = None) -> bool:
        return self.store.set(key, entry, expiry(life), namespace)

    def drop(self, key: str, namespace: str | None = None) -> None:
        self.store.delete(key, 0, namespace)

    def is_valid(self, entry: E) -> bool:
        return self._hold(entry.versions, 0)

    def read_clock(self) -> int:
        tick = self.last_tick = self._table.now()
        return tick

    def versions(
        self, urls: list[str], tags: Sequence[str], namespace: str | None, life: float, since: int
    ) -> list[Version] | Refusal:
        marks = [EVERYTHING, *map(mark_of, [*urls, *map(tag_key, tags)])]
        deletable = [tag_mark(tag, namespace) for tag in tags]
        self._table.follow_file()
        self._table.add_tags(deletable)
        self.latest_invalidation = self.read_clock() // 10**6
        versions = [Version(None, f"{mark:x}", since) for mark in marks + deletable]
        return versions if self._hold(versions, 0) else Refusal.RACED

    def last_invalidation(self, versions: Sequence[Version]) -> int:
        ticks = (self._table.version(mark_of(version.key)) for version in versions)
        return max(ticks, default=0) // 10**6

    def lock(self, key: str, owner: str, seconds: float) -> object:
        return self._locks.take(key, owner, seconds)

    def mark_lock(self, key: str, mark: str, seconds: float) -> None:
        self._locks.take(key, mark, seconds, force=True)

    def unlock(self, key: str, holder: str) -> None:
        self._locks.release(key, holder)

    def _hold(self, versions: Sequence[Version], held_at: int) -> bool:
        """Only what came after the last check counts, so that shared slots matter less."""
        changed = self._table.changed
        for _, key, since in versions:
            if changed(int(key, 16), max(int(since), held_at)):
                return False
        return True
