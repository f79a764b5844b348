"""Dropping entries, by tag or by URL."""

from collections.abc import Callable
from functools import lru_cache
from urllib.parse import unquote_to_bytes, urlsplit

from wheezy.caching import NullCache

from meltemi.core import Store

from .._stores.base import StoreError
from .._stores.memory import BoundedMemoryCache
from .._stores.minimal import completed
from .keys import DAY, mark_of, tag_key, url_key
from .versions import renew_versions

Callback = Callable[[tuple[str, ...], tuple[str, ...]], object]

_CALLBACKS = "_meltemi_on_invalidate"  # an attribute, so that they last as long as their store
_HOUR = 3600
_LONG_URL = 256


def invalidate(cache: Store, *keys: str) -> None:
    """Drop every page that has one of `keys` among its tags, in every namespace.

    Call it after your change is committed. Once it returns, no later request on any worker that
    shares `cache` gets a page built before it, even by a render that was under way.

    Raises:
        StoreError: The store did not confirm it, so old pages may be served when it is back.
    """
    _renew(cache, [tag_key(key) for key in keys], DAY)
    _call_back(cache, keys, ())


def purge(cache: Store, *urls: str) -> None:
    """As `invalidate`, for the pages at these URLs: every query, method and variant of each.

    A URL that is just a path, with any mount prefix, stands for that path on every host.
    """
    _renew(cache, [_key_of(url) for url in urls], DAY)
    _call_back(cache, (), urls)


def purge_path(store: Store, host: str, path: str) -> None:
    """As `purge`, for a host and a path as the environ has them, and without the callbacks."""
    if type(store) is BoundedMemoryCache and len(host) + len(path) < _LONG_URL:
        store._versions().invalidate(_marks_of_url(host, path))
    else:
        _renew(store, [url_key(host, path)], _HOUR)  # any client can cause these, for any URL


def on_invalidate(store: Store, callback: Callback) -> None:
    """Call `callback(tags, urls)` after each `invalidate` or `purge` of this store object."""
    try:
        setattr(store, _CALLBACKS, (*_callbacks(store), callback))
    except AttributeError:
        raise TypeError(f"{store!r} takes no attributes, so it cannot have a callback.") from None


@lru_cache(maxsize=1024)
def _marks_of_url(host: str, path: str) -> tuple[int]:
    """PERF: most POSTs go to a few URLs."""
    return (mark_of(url_key(host, path)),)


def _key_of(url: str) -> str:
    parts = urlsplit(url)
    if not (parts.netloc or parts.path.startswith("/")):
        raise ValueError(f"Purge a whole URL, or a path that starts with a slash; not {url!r}.")
    return url_key(parts.netloc or None, unquote_to_bytes(parts.path).decode("latin-1"))


def _renew(store: Store, keys: list[str], life: float) -> None:
    if type(store) is BoundedMemoryCache:
        if keys:
            store._versions().invalidate([mark_of(key) for key in keys])
        return
    store = completed(store)
    if not keys or isinstance(store, NullCache):
        return
    try:
        recorded = renew_versions(store, keys, life)
    except StoreError:
        raise
    except Exception as error:
        raise StoreError(f"The store failed: {error!r}") from error
    if not recorded:
        raise StoreError("The store did not record the invalidation.")


def _callbacks(store: Store) -> tuple[Callback, ...]:
    return getattr(store, "__dict__", {}).get(_CALLBACKS, ())  # type: ignore[no-any-return]


def _call_back(store: Store, tags: tuple[str, ...], urls: tuple[str, ...]) -> None:
    if tags or urls:
        for callback in _callbacks(store):
            callback(tags, urls)
