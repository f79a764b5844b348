"""Entries and their versions as records in any store."""

from collections.abc import Callable, Sequence

from wheezy.caching import MemoryCache

from meltemi.core import Store

from .._stores.base import BaseStore
from .dependencies import dependency_versions
from .keys import DAY, entry_key, expiry, tag_key
from .storage import INVALIDATED, Codec, E, Invalidated, Refusal, Storage
from .versions import Version, all_hold, current_versions, invalidated_at, read_clock, read_journal

_URL_VERSION_LIFE = 600


class RecordStorage(Storage[E]):
    """It needs nothing beyond wheezy.caching's contract."""

    def __init__(self, store: Store, codec: Codec[E], on_error: Callable[[], object]) -> None:
        super().__init__(store, on_error)
        self._codec = codec
        self.local = type(store) is MemoryCache  # which keeps the objects themselves

    def load(
        self, key: str, namespace: str | None = None, likely: Sequence[Version] = ()
    ) -> E | Invalidated | None:
        with self._attempt():
            value = self.store.get(entry_key(key), namespace)
        entry = value if self.local and hasattr(value, "versions") else self._decode(value)
        return entry if entry is None or self.is_valid(entry) else INVALIDATED

    def save(self, key: str, entry: E, life: float, namespace: str | None = None) -> bool:
        value = entry if self.local else self._codec.encode(entry)
        with self._attempt():
            try:
                return bool(self.store.set(entry_key(key), value, expiry(life), namespace))
            except Exception as error:
                if isinstance(self.store, BaseStore) or type(error).__name__ != "TooBig":
                    raise
                return False  # pylibmc's way to say so

    def drop(self, key: str, namespace: str | None = None) -> None:
        with self._attempt():
            self.store.delete(entry_key(key), 0, namespace)

    def is_valid(self, entry: E) -> bool:
        with self._attempt():
            return all_hold(self.store, entry.versions)

    def read_clock(self) -> int:
        with self._attempt():
            tick = self.last_tick = read_clock(self.store)
        return tick

    def versions(
        self, urls: list[str], tags: Sequence[str], namespace: str | None, life: float, since: int
    ) -> list[Version] | Refusal:
        store, keys = self.store, [tag_key(tag) for tag in tags]
        with self._attempt():
            # Versions outlive their entries, but those of URLs not by much: URLs are numberless.
            groups = [
                self._common_versions(),
                current_versions(store, urls, max(2 * life, _URL_VERSION_LIFE)),
                current_versions(store, keys, max(2 * life, DAY)),
                *(dependency_versions(store, tag, namespace, max(2 * life, DAY)) for tag in tags),
            ]
            now = self.last_tick = read_clock(store)  # after the versions, or a gap would open
            latest = read_journal(store, urls + keys, since, now)
        if latest is None:
            return Refusal.RACED
        self.latest_invalidation = max(latest, self.latest_invalidation)
        if None in groups:
            return Refusal.REFUSED
        return [version for group in groups for version in group or ()]

    def last_invalidation(self, versions: Sequence[Version]) -> int:
        return max(map(invalidated_at, versions), default=0)

    def _common_versions(self) -> list[Version]:
        """Return the versions that every entry has."""
        return []

    def _decode(self, value: object) -> E | None:
        return self._codec.decode(value) if isinstance(value, bytes) else None
