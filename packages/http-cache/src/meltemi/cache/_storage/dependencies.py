"""Making wheezy.caching's `CacheDependency.delete(tag)` drop entries too.

That class counts its dependents under `tag`, keeps each in the slot `tag + number`, and deletes the
counter and all slots together. We take one slot for each tag, however many entries there are, and
say which in the counter's lineage record. All three are versions of those entries.
"""

import re
import time

from meltemi.core import Store

from .._stores.base import BaseStore, lineage_key
from .keys import expiry
from .versions import Version, all_hold, new_version

_fits_memcached = re.compile(r"[\x21-\x7e]{1,230}").fullmatch
_ATTEMPTS = 20


def dependency_versions(
    store: Store, tag: str, namespace: str | None, life: float
) -> list[Version] | None:
    """Return the versions that `CacheDependency.delete(tag)` breaks; `None` if none can be had."""
    try:
        return _take_slot(store, tag, namespace, life)
    except Exception:
        if isinstance(store, BaseStore) or _fits_memcached(tag):
            raise
        return []  # the store refuses such a key, so `CacheDependency` cannot be given it either


def _take_slot(store: Store, tag: str, namespace: str | None, life: float) -> list[Version] | None:
    lineage = lineage_key(tag)
    found = store.get_multi([lineage, tag], namespace)
    counter = found.get(tag)
    if counter is not None and not isinstance(counter, int):
        # The place is taken: `user1` is also the first slot of `user`. `CacheDependency` cannot
        # delete this tag while that lasts, and the version ends the entry when it stops lasting.
        return [Version(namespace, tag, counter)] if isinstance(counter, str) else []

    def versions(record: object) -> list[Version] | None:
        number, _, value = str(record).partition(" ")
        if not number.isdecimal():
            return None
        return [
            Version(namespace, tag, int(number)),
            Version(namespace, tag + number, value),
            Version(namespace, lineage, str(record)),
        ]

    if known := versions(found.get(lineage)):
        if all_hold(store, known):
            return known
        # If the counter was evicted, a delete may have found nothing to do. Counting again must
        # not bring its entries back, so what is left of their versions goes first.
        if all_hold(store, known[1:2]):
            store.delete(known[1].key, 0, namespace)
    if lineage in found:
        store.delete(lineage, 0, namespace)

    value = new_version(time.time() if lineage in found else 0)
    for attempt in range(_ATTEMPTS):
        # The slots of `user` may be the counters of `user1` to `user5000`: take ever longer steps.
        number = store.incr(tag, 2**attempt, namespace, 0)
        if number is None:
            break
        if store.add(f"{tag}{number}", value, expiry(life), namespace):
            record = f"{number} {value}"
            ours = store.add(lineage, record, expiry(life), namespace)
            return versions(record if ours else store.get(lineage, namespace))
    return None
