"""The cache's side of a store: pages in and out, locks, and carrying on when it fails."""

import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from wheezy.caching import MemoryCache

from meltemi.core import Store

from .._engine import reasons
from .._engine.stats import CacheStats
from .._stores.base import BaseStore
from .._stores.memory import BoundedMemoryCache
from .._stores.minimal import completed
from .entry import decode_entry, encode_entry
from .guards import DAY, Guard, all_hold, dependency_token, read_clock, token_guards, untouched
from .keys import digest, expiry
from .page import Page
from .variants import Signpost
from .wiring import wired_guards

log = logging.getLogger("meltemi.cache")

_REST = 1.0  # seconds for which a store that failed is left alone
_LOG_INTERVAL = 30.0
_URL_TOKEN_LIFE = 600
_PAGES_NOTED, _MOST_NOTED = 1024, 4096  # so many pages' guards, of so many bytes each


class Unavailable(Exception):
    """The store failed, or is being left alone after a failure. It has been logged."""


class Shelf:
    """Every method may raise `Unavailable`, and nothing else that comes from the store."""

    def __init__(self, store: Store, stats: CacheStats) -> None:
        self.store = completed(store)
        # Stores in this process keep the objects themselves, under keys of any length.
        self.local = type(store) in (BoundedMemoryCache, MemoryCache)
        self.last_tick: int | None = None
        self._stats = stats
        self._guard_places: dict[str, tuple[tuple[str | None, str], ...]] = {}
        self._resting_until = self._quiet_until = 0.0

    def load(
        self, keys: Sequence[str], namespace: str | None, likely: Sequence[Guard]
    ) -> Page | Signpost | None:
        """Return the newest page under these keys, or else a signpost.

        `likely` are guards that the page probably has, if any are known.
        """
        names = [self._name(key) for key in keys]
        if isinstance(self.store, BaseStore) and not self.local:
            return self._load_with_guards(self.store, names, namespace, likely)
        with self._attempt():
            if len(names) == 1:
                return self._entry(self.store.get(names[0], namespace))
            found = self.store.get_multi(names, namespace)
        return self._newest([found.get(name) for name in names])

    def save(self, key: str, entry: Page | Signpost, life: float, namespace: str | None) -> bool:
        value = entry if self.local else encode_entry(entry)
        with self._attempt():
            try:
                return bool(self.store.set(self._name(key), value, expiry(life), namespace))
            except Exception as error:
                if isinstance(self.store, BaseStore) or type(error).__name__ != "TooBig":
                    raise
                return False  # pylibmc's way to say so

    def drop(self, key: str, namespace: str | None) -> None:
        with self._attempt():
            self.store.delete(self._name(key), 0, namespace)

    def is_valid(self, page: Page) -> bool:
        with self._attempt():
            return all_hold(self.store, page.guards)

    def read_clock(self) -> int:
        with self._attempt():
            tick = self.last_tick = read_clock(self.store)
        return tick

    def guards(
        self,
        urls: list[str],
        keys: list[str],
        namespace: str | None,
        life: float,
        since: int | None,
    ) -> list[Guard] | str:
        """Return a page's guards, or why not: it may have been invalidated after `since`."""
        if since is None:
            return reasons.UNAVAILABLE
        tokens = [dependency_token(key) for key in keys]
        with self._attempt():
            # Guards outlive their pages, but those of URLs not by much: URLs are without number.
            groups = [
                token_guards(self.store, urls, max(2 * life, _URL_TOKEN_LIFE)),
                token_guards(self.store, tokens, max(2 * life, DAY)) if tokens else [],
                *(wired_guards(self.store, key, namespace, max(2 * life, DAY)) for key in keys),
            ]
            now = self.last_tick = read_clock(self.store)  # after the tokens, or a gap would open
            if not untouched(self.store, urls + tokens, since, now):
                return reasons.RACED
        if None in groups:
            return reasons.STORE_REFUSED
        return [guard for group in groups for guard in group or ()]

    def lock(self, key: str, owner: str, seconds: float) -> Any:
        """Try to take a page's lock, and return who has it."""
        name = _lock_name(key)
        with self._attempt():
            taken = self.store.add(name, owner, expiry(seconds) - 1)
            return owner if taken else self.store.get(name)

    def mark_lock(self, key: str, mark: str, seconds: float) -> None:
        with self._attempt():
            self.store.set(_lock_name(key), mark, expiry(seconds))

    def unlock(self, key: str, holder: str) -> None:
        name = _lock_name(key)
        with self._attempt():
            if self.store.get(name) == holder:  # after a slow render, it may be another's by now
                self.store.delete(name)

    def _load_with_guards(
        self, store: BaseStore, names: list[str], namespace: str | None, likely: Sequence[Guard]
    ) -> Page | Signpost | None:
        """PERF: a page usually has the guards that it had before, so one round trip reads both."""
        noted = self._guard_places.get(names[0])
        places = noted or [guard[:2] for guard in likely]
        with self._attempt():
            values = store._read([*((namespace, name) for name in names), *places])
        entry = self._newest(values[: len(names)])
        if isinstance(entry, Page):
            found = dict(zip(places, values[len(names) :], strict=True))
            entry.checked = all(guard.accepts(found.get(guard[:2])) for guard in entry.guards)
            if not (noted and entry.checked):
                self._note_places(names[0], entry.guards)
        return entry

    def _note_places(self, name: str, guards: Sequence[Guard]) -> None:
        if sum(150 + len(guard.key) for guard in guards) < _MOST_NOTED:
            if len(self._guard_places) >= _PAGES_NOTED:
                self._guard_places.clear()
            self._guard_places[name] = tuple(guard[:2] for guard in guards)

    def _newest(self, values: list[Any]) -> Page | Signpost | None:
        entries = [entry for value in values if (entry := self._entry(value))]
        return max(entries, key=lambda entry: getattr(entry, "created", 0), default=None)

    def _entry(self, value: object) -> Page | Signpost | None:
        return value if self.local and isinstance(value, Page | Signpost) else decode_entry(value)

    def _name(self, key: str) -> str:
        return key if self.local else "meltemi:page:" + digest(key)

    @contextmanager
    def _attempt(self) -> Iterator[None]:
        if self._resting_until and time.monotonic() < self._resting_until:
            raise Unavailable
        try:
            yield
        except Exception as error:  # each store has exceptions of its own
            now = time.monotonic()
            self._resting_until = now + _REST
            self._stats.errors += 1
            if now >= self._quiet_until:
                self._quiet_until = now + _LOG_INTERVAL
                log.warning("The cache's store failed, so pages are rendered each time: %r", error)
            raise Unavailable from error


def _lock_name(key: str) -> str:
    return "meltemi:lock:" + digest(key)
