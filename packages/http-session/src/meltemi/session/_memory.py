"""Expiry for the records in wheezy.caching's MemoryCache.

That store sweeps a key at the first expiry that it was ever given, though a later write extended
it, and so would end sessions that are in use. Its records get no expiry, and are swept from here.
"""

from threading import Lock
from typing import Any
from weakref import WeakKeyDictionary

from meltemi.core import Store

_SWEEP_INTERVAL = 60


class _Expiries:
    def __init__(self) -> None:
        self.ends: dict[str, int] = {}
        self.next_sweep = 0


_by_store: WeakKeyDictionary[Store, _Expiries] = WeakKeyDictionary()
_lock = Lock()


def is_memory_cache(store: Store) -> bool:
    if type(store).__module__ == "wheezy.caching.client":  # a CacheClient only passes calls on
        client: Any = store
        store = client.namespaces[client.default_namespace]
    return any(kind.__module__ == "wheezy.caching.memory" for kind in type(store).__mro__)


def expire_later(store: Store, key: str, lifetime: int, now: int) -> None:
    """Note when `key` ends, before it is written; and now and then delete those that have."""
    with _lock:
        expiries = _by_store.setdefault(store, _Expiries())
        ends = expiries.ends
        ends[key] = now + lifetime
        if now >= expiries.next_sweep:
            expiries.next_sweep = now + _SWEEP_INTERVAL
            for ended in [name for name, end in ends.items() if end <= now]:
                store.delete(ended)
                del ends[ended]
