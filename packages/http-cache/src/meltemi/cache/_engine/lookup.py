"""Finding a request's entry or the right to render it, and storing what was rendered."""

import os
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Generic
from wsgiref.types import WSGIEnvironment

from meltemi.core import Store, parse_http_date

from .._policy import seconds
from .._storage import INVALIDATED, Codec, Refusal, Storage, Unavailable, open_storage
from . import reasons
from .entry import E, decode_entry, encode_entry
from .memo import Memo
from .stats import CacheStats
from .variants import NO_VARIANTS, Absent, Variants

_PASS = "pass"  # in a lock: the last render could not be stored, so do not wait for the next
_PASS_SECONDS = 60
_LONGEST_PAUSE = 0.025
# When so many renders in a row gave no entry, a queue would only make each wait for all before it.
_MOST_LEADERS = 3


class Engine(Generic[E]):
    """What the lookups of one cache share.

    Args:
        kind: The class of its entries.
        select: Returns what a request has for the names in a `Variants`, as text.
    """

    def __init__(
        self,
        store: Store,
        kind: type[E],
        select: Callable[[Variants, WSGIEnvironment], str],
        *,
        lock_seconds: float = 5,
        wait_seconds: float = 10,
        max_page_size: int = 4 * 1024 * 1024,
    ) -> None:
        if not isinstance(max_page_size, int) or max_page_size < 0:
            raise ValueError(f"max_page_size is a number of bytes, not {max_page_size!r}.")
        self.max_page_size = max_page_size
        self.lock_seconds = max(seconds(lock_seconds, "lock_seconds"), 1)
        self.wait_seconds = seconds(wait_seconds, "wait_seconds")
        self.stats = CacheStats()
        self.select = select
        codec = Codec(encode_entry, partial(decode_entry, kind=kind))
        self.storage: Storage[E | Variants] = open_storage(store, codec, self._count_error)
        self.variants: Memo[str, Variants] = Memo()  # by key, as they were last seen

    def peek(self, key: str, environ: WSGIEnvironment, namespace: str | None = None) -> E | None:
        """Return the request's entry, of any age, if one read finds it; else ask a `Lookup`."""
        variants = self.variants.get(key)
        if variants is not None and variants.signature:
            key += variants.signature + self.select(variants, environ)
        try:
            entry = self.storage.load(key, namespace)
        except Unavailable:
            return None
        if not entry or isinstance(entry, Variants):
            return None
        return None if entry.absent and entry.absent.found_in(environ) else entry

    def read_clock(self, *, exact: bool = True) -> int | None:
        """Return the invalidation clock, for `Lookup.store`; `None` if the store is down.

        Without `exact` it may be an old reading, which saves a round trip and errs on the safe
        side.
        """
        storage = self.storage
        if exact or storage.local or storage.last_tick is None:
            with suppress(Unavailable):
                return storage.read_clock()
        return storage.last_tick

    def _count_error(self) -> None:
        self.stats.errors += 1


class Lookup(Generic[E]):
    """One request's way to one entry. It never fails with the store; the request is then a miss.

    Args:
        key: The key of the GET. A response to HEAD may lack its body, so it is kept apart, and
            HEAD can use either.
        environ: It is copied, so that a render cannot change where it is stored.

    Attributes:
        entry: The valid entry that was found, which may be stale.
        forward: Why there is no fresh one, in RFC 9211's words; `miss` is "invalidated".
        variants: What the key's responses are known to vary on.
        excluded: What this request has that the key's entries are known not to fit.
        leading: Whether this request holds the lock, so that others wait for its render.
        since: The invalidation clock, as `coalesce` or `lead` read it before the render.
    """

    entry: E | None = None
    forward = "uri-miss"
    excluded: Absent | None = None
    since: int | None = None
    leading = waited = unavailable = False
    _lock: tuple[str, str] | None = None  # a key, and what its lock holds on our behalf

    def __init__(
        self, engine: Engine[E], key: str, environ: WSGIEnvironment, namespace: str | None = None
    ) -> None:
        self._engine = engine
        self._storage = engine.storage
        self._environ = environ.copy()
        self._namespace = namespace
        self._keys = (key, key + "HEAD") if environ["REQUEST_METHOD"] == "HEAD" else (key,)
        self._key = self._keys[-1]
        self.variants = engine.variants.get(self._key, NO_VARIANTS)

    def find(self) -> bool:
        """Look once, and return whether there is a fresh entry."""
        self.entry, self.excluded = None, None
        try:
            for key in self._keys:
                self._load(key)
                if self.is_within(0):
                    return True
        except Unavailable:
            self.unavailable = True
        return False

    def coalesce(self) -> bool:
        """Return true with an entry to serve, or false when this request is to render.

        One request takes the lock and renders. The others poll for its entry, and for the lock,
        which lapses if its holder dies. An entry within `stale_while_revalidate` spares them that.
        """
        try:
            if self._wait(time.monotonic() + self._engine.wait_seconds):
                return True
            self.since = self._storage.read_clock()
        except Unavailable:
            self.unavailable = True
        finally:
            self._engine.stats.waited += self.waited
        return False

    def lead(self) -> bool:
        """Take the lock if it is free, and return whether this request is to render."""
        with suppress(Unavailable):
            self._try_lock(os.urandom(8).hex())
            self.since = self._storage.read_clock()
        return self._lock is not None

    def store(
        self, entry: E, variants: Variants, urls: list[str], life: float, since: int | None
    ) -> str | None:
        """Keep a rendered entry for `life` seconds and release the lock, or return why not.

        Args:
            variants: What it varies on.
            urls: Its `url_keys`, for `purge`.
            since: The invalidation clock, from before the render read any data.
        """
        try:
            refusal = self._store(entry, variants, urls, life, since)
        except Unavailable:
            refusal = reasons.UNAVAILABLE
        self._engine.stats.stored += refusal is None
        self.release(let_pass=refusal is not None and refusal not in reasons.PASSING)
        return refusal

    def exclude(self, absent: Absent, life: float) -> None:
        """Release the lock, and tell requests that have one of `absent` not to wait for it."""
        known = self.variants
        if self.leading and self.entry is None:
            with suppress(Unavailable):
                hint = Variants(*known.names, absent, known.likely)
                self._storage.save(self._key, hint, life, self._namespace)
        self.release()

    def release(self, *, let_pass: bool = False) -> None:
        """Give up the lock. With `let_pass`, requests for this entry stop queueing for a while."""
        lock, self._lock, self.leading = self._lock, None, False
        if lock is not None:
            with suppress(Unavailable):
                if let_pass:
                    self._storage.mark_lock(lock[0], _PASS, _PASS_SECONDS)
                else:
                    self._storage.unlock(*lock)

    def is_within(self, grace: float) -> bool:
        """Whether there is an entry that is fresh, or has been stale for less than `grace`."""
        return self.entry is not None and time.time() < self.entry.expires + grace

    def fallback(self, grace: float = 0) -> E | None:
        """Return the stale entry if it may stand in for a failure, by its own window or `grace`."""
        entry = self.entry
        if entry is not None and self.is_within(max(entry.stale_if_error, grace)):
            with suppress(Unavailable):
                if self._storage.is_valid(entry):  # it may have been invalidated during the render
                    return entry
        return None

    def drop(self) -> None:
        """Remove the stale entry: its resource has moved, gone or been locked."""
        entry, self.entry = self.entry, None
        if entry is not None:
            with suppress(Unavailable):
                for key in self._keys:
                    known = self._engine.variants.get(key, NO_VARIANTS)
                    self._storage.drop(self._variant_key(key, known), self._namespace)

    def _load(self, key: str) -> None:
        """Read the variant that this worker expects, and failing that what the key leads to now."""
        load, namespace = self._storage.load, self._namespace
        self.variants = known = self._engine.variants.get(key, NO_VARIANTS)
        found = load(self._variant_key(key, known), namespace)
        top = found
        if known.signature and not (found and time.time() < found.expires):
            top = load(key, namespace)
        if isinstance(top, Variants):
            if top.signature:
                self.forward = "vary-miss"
                self._remember(key, top)
                if top.signature != known.signature:
                    found = load(self._variant_key(key, top), namespace, top.likely)
        elif top and top is not found:  # it no longer varies
            found = top
            self._remember(key, NO_VARIANTS)

        if found is INVALIDATED:
            self.forward = "miss"
        entry = found if found and not isinstance(found, Variants) else None
        absent = entry.absent if entry else top.absent if isinstance(top, Variants) else None
        self.excluded = absent.found_in(self._environ) if absent else None
        if entry is not None and self.excluded is None:
            self.entry, self.forward = entry, "stale"

    def _wait(self, deadline: float) -> bool:
        owner, pause, unexplained = "", 0.001, 0
        leaders: dict[str, set[object]] = {}
        while not self.find():
            if self.unavailable or self.excluded:
                return False
            key = self._variant_key(self._key, self.variants)
            holder = self._try_lock(owner := owner or os.urandom(8).hex())
            if holder == _PASS:
                return False
            if holder == owner:
                # The last holder may have just finished, and shown what the key varies on.
                if not self.find() and self._variant_key(self._key, self.variants) == key:
                    return False
                self.release()
                continue
            if holder is None:  # just released; or, time and again, a store that keeps no locks
                unexplained += 1
            elif self.entry is not None and self.is_within(self.entry.stale_while_revalidate):
                return True
            else:
                unexplained = 0
                leaders.setdefault(key, set()).add(str(holder))
            hopeless = unexplained > 2 or len(leaders.get(key, ())) > _MOST_LEADERS
            if hopeless or time.monotonic() >= deadline:
                return self.find()
            self.waited = True
            time.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE)
        return True

    def _try_lock(self, owner: str) -> object:
        key = self._variant_key(self._key, self.variants)
        holder = self._storage.lock(key, owner, self._engine.lock_seconds)
        if holder in (owner, _PASS):
            self._lock, self.leading = (key, str(holder)), holder == owner
        return holder

    def _store(
        self, entry: E, variants: Variants, urls: list[str], life: float, since: int | None
    ) -> str | None:
        storage, namespace = self._storage, self._namespace
        if since is None or self.unavailable:
            return reasons.UNAVAILABLE
        versions = storage.versions(urls, list(entry.tags), namespace, life, since)
        if isinstance(versions, Refusal):
            return versions.value
        entry.versions = versions
        if not entry.dated:  # the response before an invalidation may bear the same second
            rendered = parse_http_date(entry.last_modified) or 0
            invalidated = max(storage.latest_invalidation, storage.last_invalidation(versions))
            entry.dated = invalidated < rendered
        if not storage.save(self._variant_key(self._key, variants), entry, life, namespace):
            return reasons.TOO_LARGE
        if variants.signature:
            variants = Variants(*variants.names, entry.absent, versions)
            storage.save(self._key, variants, life, namespace)
        self._remember(self._key, variants)
        return None

    def _remember(self, key: str, variants: Variants) -> None:
        self.variants = variants
        if variants.signature != self._engine.variants.get(key, NO_VARIANTS).signature:
            self._engine.variants.put(key, Variants(*variants.names))

    def _variant_key(self, key: str, variants: Variants) -> str:
        if not variants.signature:
            return key
        return key + variants.signature + self._engine.select(variants, self._environ)
