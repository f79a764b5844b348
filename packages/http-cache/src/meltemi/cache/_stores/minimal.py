"""Making do with a store that has only the four methods that wheezy.http asks for."""

from collections.abc import Iterable
from typing import Any, cast

from meltemi.core import Store

_REQUIRED = ("get", "set", "set_multi", "incr")
_WANTED = ("get_multi", "add", "delete")


def completed(store: Store) -> Store:
    """Return a store with every method that the cache uses."""
    if lacking := [name for name in _REQUIRED if not hasattr(store, name)]:
        raise TypeError(
            f'{store!r} is not a store, such as options["http_cache"]: it lacks {lacking}.'
        )
    return store if all(hasattr(store, name) for name in _WANTED) else cast(Store, _Minimal(store))


class _Minimal:
    """Its `add` is not atomic. That can cost a second render, but never gives a stale page."""

    def __init__(self, store: Any) -> None:
        self._store = store
        self.incr = store.incr

    def get(self, key: str, namespace: str | None = None) -> Any:
        return self._store.get(key, namespace)

    def get_multi(self, keys: Iterable[str], namespace: str | None = None) -> dict[str, Any]:
        return {key: value for key in keys if (value := self.get(key, namespace)) is not None}

    def set(self, key: str, value: Any, time: int = 0, namespace: str | None = None) -> bool:
        return self._store.set(key, value, time, namespace) is not False

    def set_multi(self, mapping: Any, time: int = 0, namespace: str | None = None) -> Any:
        return self._store.set_multi(mapping, time, namespace)

    def add(self, key: str, value: Any, time: int = 0, namespace: str | None = None) -> bool:
        return self.get(key, namespace) is None and self.set(key, value, time, namespace)

    def delete(self, key: str, seconds: int = 0, namespace: str | None = None) -> bool:
        return self.set(key, None, 1, namespace)
