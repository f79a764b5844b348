"""Entries on Redis or memcached, with the hot ones in this worker as well."""

import time
from collections.abc import Callable, Sequence
from typing import Generic

from .._stores.base import Place
from .._stores.bounded import BoundedStore, size_of
from .._stores.redis import EPOCH, LEASE, RedisCache, epoch_start
from .._stores.remote import Reader, RemoteStore
from .._stores.wire import decode_value
from .keys import entry_key
from .records import RecordStorage
from .storage import INVALIDATED, Codec, E, Invalidated, Unavailable
from .versions import Version, all_hold

_VERSION_OVERHEAD = 400  # its part of a prepared request, and of the last answer


class _Hot(Generic[E]):
    """A decoded entry, and a prepared read of its versions."""

    __slots__ = ("answer", "entry", "read", "trusted_until", "versions")

    def __init__(self, entry: E, versions: Sequence[Version], read: Reader) -> None:
        self.entry = entry
        self.versions = versions
        self.read = read
        self.answer: list[bytes | None] = []  # the last one with which the versions held
        self.trusted_until = 0.0

    def __sizeof__(self) -> int:
        return size_of(self.entry) + _VERSION_OVERHEAD * (len(self.versions) + 2)


class RemoteStorage(RecordStorage[E]):
    """A hot entry is served only after its versions were read, so it is as right as a cold one."""

    store: RemoteStore

    def __init__(self, store: RemoteStore, codec: Codec[E], on_error: Callable[[], object]) -> None:
        super().__init__(store, codec, on_error)
        self._hot = BoundedStore(store.hot_bytes or 1)

    def load(
        self, key: str, namespace: str | None = None, likely: Sequence[Version] = ()
    ) -> E | Invalidated | None:
        hot: _Hot[E] | None = self._hot.get(key, namespace)  # only while it is fresh
        if hot is not None:
            if time.monotonic() < hot.trusted_until or self._confirm(hot):
                return hot.entry
            self._hot.delete(key, 0, namespace)
            likely = hot.versions
        return self._fetch(key, namespace, likely)

    def save(self, key: str, entry: E, life: float, namespace: str | None = None) -> bool:
        self._hot.delete(key, 0, namespace)
        saved = super().save(key, entry, life, namespace)
        if saved and entry.versions:
            self._keep(key, namespace, self._prepare(entry))
        return saved

    def drop(self, key: str, namespace: str | None = None) -> None:
        self._hot.delete(key, 0, namespace)
        super().drop(key, namespace)

    def is_valid(self, entry: E) -> bool:
        with self._attempt():
            return all_hold(self.store, self._versions_of(entry))

    def _fetch(
        self, key: str, namespace: str | None, likely: Sequence[Version]
    ) -> E | Invalidated | None:
        places = [version[:2] for version in likely]
        with self._attempt():
            value, *values = self.store._read([(namespace, entry_key(key)), *places])
        entry = self._decode(value)
        if entry is None or not entry.versions:
            return entry
        hot, found = self._prepare(entry), dict(zip(places, values, strict=True))
        if not (all(v.accepts(found.get(v[:2])) for v in hot.versions) or self._confirm(hot)):
            return INVALIDATED
        self._keep(key, namespace, hot)
        return entry

    def _prepare(self, entry: E) -> _Hot[E]:
        with self._attempt():
            versions = self._versions_of(entry)
        return _Hot(entry, versions, self._reader([version[:2] for version in versions]))

    def _keep(self, key: str, namespace: str | None, hot: _Hot[E]) -> None:
        if (fresh_for := hot.entry.expires - time.time()) > 0:
            self._hot._write("set", {key: hot}, fresh_for, namespace)

    def _confirm(self, hot: _Hot[E]) -> bool:
        """Ask the store whether the entry's versions hold."""
        if self._resting_until and time.monotonic() < self._resting_until:
            raise Unavailable
        try:  # PERF: as `_attempt`, without a generator for each hit
            return self._check(hot)
        except Exception as error:
            raise self._failure(error) from error

    def _check(self, hot: _Hot[E]) -> bool:
        answer = hot.read()
        if answer != hot.answer:  # PERF: most are the same bytes as the last
            if not all(map(Version.accepts, hot.versions, map(decode_value, answer))):
                return False
            hot.answer = answer
        return True

    def _reader(self, places: list[Place]) -> Reader:
        return self.store._reader(places)

    def _versions_of(self, entry: E) -> Sequence[Version]:
        return entry.versions


class RedisStorage(RemoteStorage[E]):
    """Redis adds an epoch to the versions, since its data can go back in time."""

    store: RedisCache

    def _common_versions(self) -> list[Version]:
        return [Version(None, EPOCH, self.store._epoch())]

    def _versions_of(self, entry: E) -> Sequence[Version]:
        if not entry.versions or any(version.key == EPOCH for version in entry.versions):
            return entry.versions
        # An entry from before there were epochs belongs to the one that it was made in.
        epoch = self.store._epoch()
        belongs = entry.created >= epoch_start(epoch)
        return [*entry.versions, Version(None, EPOCH, epoch if belongs else "an earlier one")]


class LeasedStorage(RedisStorage[E]):
    """Versions that held are trusted for a while, which whoever changes one waits out."""

    def _reader(self, places: list[Place]) -> Reader:
        return self.store._reader([*places, (None, LEASE)])

    def _check(self, hot: _Hot[E]) -> bool:
        self.store._record_lease()
        asked = time.monotonic()
        if holds := super()._check(hot):
            hot.trusted_until = asked + self.store._lease_granted(hot.answer[-1])
        return holds
