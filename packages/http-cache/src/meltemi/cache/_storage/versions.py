"""Versions that are kept as records in the store.

Each tag and URL has a random text for its version, and invalidating is writing a new one. An entry
keeps the versions that it saw. So the cost does not depend on the number of entries, and a record
that is evicted can only lose an entry, never revive one.

Tags are known only after a render, by when an invalidation may have come and gone. So each one also
advances a clock, and lists its keys in a journal under that tick. An entry is stored only if the
journal accounts for every tick since before its render, without naming it.
"""

import time
from collections.abc import Iterable, Sequence
from secrets import randbits, token_hex
from typing import Any, NamedTuple

from meltemi.core import Store

from .._stores.base import CLOCK, BaseStore, StoreError
from .._stores.remote import RemoteStore, batches
from .keys import expiry

_JOURNAL_LENGTH = 1024
_MOST_LISTED = 10_000  # keys in one record of the journal
_TAIL = 12  # the end of a key tells it from others well enough, as a mistake only loses an entry


class Version(NamedTuple):
    """A record, and what it held when an entry was stored."""

    namespace: str | None
    key: str
    expected: str | int  # text must be equal; a counter must not be less

    def accepts(self, value: object) -> bool:
        if isinstance(self.expected, int):
            return isinstance(value, int) and value >= self.expected
        return value == self.expected


def new_version(invalidated: float) -> str:
    return f"meltemi:{token_hex(10)}:{int(invalidated)}"


def invalidated_at(version: Version) -> int:
    head, _, second = str(version.expected).rpartition(":")
    return int(second) if head.startswith("meltemi:") and second.isdecimal() else 0


def current_versions(store: Store, keys: Sequence[str], life: float) -> list[Version] | None:
    """Return the version under each key, making those that are missing; `None` if one is lost."""
    found = dict(store.get_multi(list(keys))) if keys else {}
    for key in keys:
        if not isinstance(found.get(key), str):
            if key in found:
                store.delete(key)
            value = new_version(0)
            found[key] = value if store.add(key, value, expiry(life)) else store.get(key)
            if not isinstance(found[key], str):
                return None
    return [Version(None, key, found[key]) for key in keys]


def all_hold(store: Store, versions: Sequence[Version]) -> bool:
    places = [version[:2] for version in versions]
    if isinstance(store, BaseStore) and places:
        values = store._read(places)
    else:
        found: dict[str | None, Any] = {}
        for namespace in {namespace for namespace, _ in places}:
            found[namespace] = store.get_multi([k for n, k in places if n == namespace], namespace)
        values = [found[namespace].get(key) for namespace, key in places]
    return all(map(Version.accepts, versions, values))


def renew_versions(store: Store, keys: list[str], life: float) -> bool:
    """Invalidate, and return whether the store has recorded it."""
    tick = _advance_clock(store, 1)
    journal = _journal_key(tick)
    # Too many to list leave a gap, which stands for every key.
    listed = [str(tick), *(key[-_TAIL:] for key in keys)] if len(keys) <= _MOST_LISTED else ["-"]

    def new_value(key: str) -> str:
        now = time.time()
        return " ".join([*listed, f"@{int(now)}"]) if key == journal else new_version(now)

    records = [journal, *keys]
    if isinstance(store, RemoteStore):
        return store._set_versions(records, new_value, life)
    return not any(
        store.set_multi({key: new_value(key) for key in batch}, expiry(life))
        for batch in batches(records)
    )


def read_clock(store: Store) -> int:
    tick = store.get(CLOCK)
    return tick if isinstance(tick, int) else _advance_clock(store, 0)


def read_journal(store: Store, keys: Iterable[str], since: int, until: int) -> int | None:
    """Return the second of the latest invalidation, or 0 if that is not known.

    `None` means that one of the keys may have been invalidated between the two clock readings.
    """
    if not 0 <= until - since <= _JOURNAL_LENGTH:
        return None
    ticks = range(since + 1, until + 1)
    records = store.get_multi([_journal_key(tick) for tick in ticks or [until]])
    ours = {key[-_TAIL:] for key in keys}
    for tick in ticks:
        stamp, _, listed = str(records.get(_journal_key(tick))).partition(" ")
        if stamp != str(tick) or ours.intersection(listed.split()):
            return None
    second = str(records.get(_journal_key(until))).partition("@")[2]
    return int(second) if second.isdecimal() else 0


def _advance_clock(store: Store, step: int) -> int:
    # A clock that was lost starts again far from any earlier reading, which then proves nothing.
    tick = store.incr(CLOCK, step, None, randbits(52))
    if tick is None and store.delete(CLOCK):  # it held something that is no number
        tick = store.incr(CLOCK, step, None, randbits(52))
    if tick is None:
        raise StoreError("The store does not answer.")
    return tick


def _journal_key(tick: int) -> str:
    return f"meltemi:journal:{tick % _JOURNAL_LENGTH}"
