"""Making wheezy.caching's `CacheDependency.delete(key)` drop pages too.

That class counts its dependents under `key`, keeps each in the slot `key + number`, and deletes
the counter and all slots together. We take one slot for each key, however many pages there are,
and make both records guards of those pages.
"""

import re
import time

from meltemi.core import Store

from .._stores.base import BaseStore
from .guards import Guard, all_hold, new_token
from .keys import digest, expiry

_fits_memcached = re.compile(r"[\x21-\x7e]{1,230}").fullmatch
_ATTEMPTS = 20


def wired_guards(store: Store, key: str, namespace: str | None, life: float) -> list[Guard] | None:
    """Return the guards that `CacheDependency.delete(key)` breaks; `None` if none can be had."""
    try:
        return _wire(store, key, namespace, life)
    except Exception:
        if isinstance(store, BaseStore) or _fits_memcached(key):
            raise
        return []  # the store refuses such a key, so `CacheDependency` cannot be given it either


def _wire(store: Store, key: str, namespace: str | None, life: float) -> list[Guard] | None:
    link = "meltemi:slot:" + digest(key)
    found = store.get_multi([link, key], namespace)
    counter = found.get(key)
    if counter is not None and not isinstance(counter, int):
        # The place is taken: `user1` is also the first slot of `user`. `CacheDependency` cannot
        # delete this key while that lasts, and the guard ends the page when it stops lasting.
        return [Guard(namespace, key, counter)] if isinstance(counter, str) else []

    def guards(number: int, token: str) -> list[Guard]:
        return [Guard(namespace, key, number), Guard(namespace, f"{key}{number}", token)]

    number, _, token = str(found.get(link)).partition(" ")
    if number.isdecimal() and all_hold(store, known := guards(int(number), token)):
        return known
    token = new_token(time.time() if link in found else 0)
    for attempt in range(_ATTEMPTS):
        # The slots of `user` may be the counters of `user1` to `user5000`: take ever longer steps.
        slot = store.incr(key, 2**attempt, namespace, 0)
        if slot is None:
            break
        if store.add(f"{key}{slot}", token, expiry(life), namespace):
            store.set(link, f"{slot} {token}", expiry(life), namespace)
            return guards(slot, token)
    return None
