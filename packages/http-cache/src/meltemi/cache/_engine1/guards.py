"""Invalidation.

A page carries guards: records in the store that must still hold what they held when it was
stored. Each dependency key has a random token, and invalidating is writing a new one. So the cost
does not depend on the number of pages, and a record that is evicted can only lose a page, never
revive one.

Dependencies are known only after a render, by when an invalidation may have come and gone. So each
invalidation also advances a clock, and lists its tokens in a journal under that tick. A page is
stored only if the journal accounts for every tick since before its render, without naming it.
"""

import time
from collections.abc import Iterable, Sequence
from secrets import randbits, token_hex
from typing import Any, NamedTuple
from urllib.parse import unquote_to_bytes, urlsplit

from wheezy.caching import NullCache

from meltemi.core import Store

from .._stores.base import BaseStore, StoreError
from .._stores.minimal import completed
from .keys import digest, expiry

_CLOCK = "meltemi:clock"
_JOURNAL_LENGTH = 1024
DAY = 24 * 3600


class Guard(NamedTuple):
    namespace: str | None
    key: str
    expected: str | int  # text must be equal; a counter must not be less

    def accepts(self, value: object) -> bool:
        if isinstance(self.expected, int):
            return isinstance(value, int) and value >= self.expected
        return value == self.expected


def invalidate(cache: Store, *keys: str) -> None:
    """Drop every page that lists one of `keys` in its `cache_dependency`, in every namespace.

    Call it after your change is committed. Once it returns, no later request on any worker that
    shares `cache` gets a page built before it, even by a render that was under way.

    Raises:
        StoreError: The store did not confirm it, so old pages may be served when it is back.
    """
    _renew(cache, [dependency_token(key) for key in keys])


def purge(cache: Store, *urls: str) -> None:
    """As `invalidate`, for the pages at these URLs: every query, method and variant of each.

    A URL that is just a path, with any mount prefix, stands for that path on every host.
    """
    tokens = []
    for url in urls:
        parts = urlsplit(url)
        if not (parts.netloc or parts.path.startswith("/")):
            raise ValueError(f"Purge a whole URL, or a path that starts with a slash; not {url!r}.")
        path = unquote_to_bytes(parts.path).decode("latin-1")
        anywhere, on_host = url_tokens(parts.netloc, path)
        tokens.append(on_host if parts.netloc else anywhere)
    _renew(cache, tokens)


def dependency_token(key: str) -> str:
    if not isinstance(key, str):
        raise TypeError(f"A cache dependency key is text, not {key!r}.")
    return "meltemi:key:" + digest(key)


def url_tokens(host: str, path: str) -> list[str]:
    host = host.lower().removesuffix(":80").removesuffix(":443")
    return ["meltemi:url:" + digest(ascii((name, path or "/"))) for name in (None, host)]


def _renew(store: Store, tokens: list[str]) -> None:
    store = completed(store)
    if not tokens or isinstance(store, NullCache):
        return
    try:
        tick = _advance(store, 1)
        records = {token: new_token(time.time()) for token in tokens}
        # The end of a digest tells tokens apart well enough, as a mistake only loses a page.
        records[_journal_key(tick)] = " ".join([str(tick), *(token[-12:] for token in tokens)])
        failed = store.set_multi(records, expiry(DAY))
    except StoreError:
        raise
    except Exception as error:
        raise StoreError(f"The store failed: {error!r}") from error
    if failed:
        raise StoreError("The store did not record the invalidation.")


def read_clock(store: Store) -> int:
    tick = store.get(_CLOCK)
    return tick if isinstance(tick, int) else _advance(store, 0)


def _advance(store: Store, step: int) -> int:
    # A clock that was lost starts again far from any earlier reading, which then proves nothing.
    tick = store.incr(_CLOCK, step, None, randbits(52))
    if tick is None and store.delete(_CLOCK):  # it held something that is no number
        tick = store.incr(_CLOCK, step, None, randbits(52))
    if tick is None:
        raise StoreError("The store does not answer.")
    return tick


def _journal_key(tick: int) -> str:
    return f"meltemi:journal:{tick % _JOURNAL_LENGTH}"


def untouched(store: Store, tokens: Iterable[str], since: int, until: int) -> bool:
    """Whether it is certain that none of the tokens was renewed between two clock readings."""
    if not 0 <= until - since <= _JOURNAL_LENGTH:
        return False
    ticks = range(since + 1, until + 1)
    entries = store.get_multi([_journal_key(tick) for tick in ticks]) if ticks else {}
    ours = {token[-12:] for token in tokens}
    for tick in ticks:
        stamp, _, renewed = str(entries.get(_journal_key(tick))).partition(" ")
        if stamp != str(tick) or ours.intersection(renewed.split()):
            return False
    return True


def token_guards(store: Store, tokens: Sequence[str], life: float) -> list[Guard] | None:
    """Return a guard for each token, making those that are missing; `None` if one is not kept."""
    found = dict(store.get_multi(list(tokens)))
    for token in tokens:
        if not isinstance(found.get(token), str):
            if token in found:
                store.delete(token)
            value = new_token(0)
            found[token] = value if store.add(token, value, expiry(life)) else store.get(token)
            if not isinstance(found[token], str):
                return None
    return [Guard(None, token, found[token]) for token in tokens]


def new_token(renewed: float) -> str:
    return f"meltemi:{token_hex(10)}:{int(renewed)}"


def last_renewal(guards: Iterable[Guard]) -> int:
    """Return the last second in which a page with these guards is known to have been dropped."""
    stamps = (str(guard.expected).rpartition(":") for guard in guards)
    return max(
        (int(s) for head, _, s in stamps if head.startswith("meltemi:") and s.isdecimal()),
        default=0,
    )


def all_hold(store: Store, guards: Sequence[Guard]) -> bool:
    places = [(guard.namespace, guard.key) for guard in guards]
    if isinstance(store, BaseStore):
        values = store._read(places)
    else:
        found: dict[str | None, Any] = {}
        for namespace in {namespace for namespace, _ in places}:
            found[namespace] = store.get_multi([k for n, k in places if n == namespace], namespace)
        values = [found[namespace].get(key) for namespace, key in places]
    return all(map(Guard.accepts, guards, values))
