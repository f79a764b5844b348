"""Counting each answer, and explaining it for a Cache-Status header (RFC 9211)."""

import time
from collections import Counter
from dataclasses import dataclass, field
from math import floor

from . import reasons
from .entry import Entry


@dataclass(slots=True)
class CacheStats:
    """What a cache has done in this process.

    Attributes:
        hits: Requests answered with a stored page.
        stale: Those of the hits whose page had expired.
        misses: Cacheable requests that were rendered.
        stored: Pages stored.
        bypassed: Requests that the cache had nothing to do with.
        waited: Requests that waited for another's render.
        errors: Failures of the store.
        reasons: How often each `detail` of the Cache-Status header applied.
    """

    hits: int = 0
    stale: int = 0
    misses: int = 0
    stored: int = 0
    bypassed: int = 0
    waited: int = 0
    errors: int = 0
    reasons: Counter[str] = field(default_factory=Counter)


def report_hit(stats: CacheStats, entry: Entry, *, failed: bool = False) -> str:
    """Count an answer from the store. With `failed`, it stands in for a render that did."""
    ttl = entry.expires - time.time()
    stats.hits += 1
    if ttl > 0 and not failed:
        return f"Meltemi; hit; ttl={floor(ttl)}"
    detail = reasons.STALE_ERROR if failed else reasons.STALE_REVALIDATING
    stats.stale += 1
    stats.reasons[detail] += 1
    return f"Meltemi; {'fwd=stale' if failed else 'hit'}; ttl={floor(ttl)}; detail={detail}"


def report_render(stats: CacheStats, forward: str, refusal: str | None) -> str:
    """Count a render. `forward` is why there was one, and `refusal` why it was not stored.

    `forward` is `Lookup.forward`, or `bypass` or `method` if there was no lookup. A refusal may
    have parameters after a semicolon.
    """
    if forward in ("bypass", "method"):
        stats.bypassed += 1
    else:
        stats.misses += 1
    status = f"Meltemi; fwd={forward}" if refusal else f"Meltemi; fwd={forward}; stored"
    if detail := refusal or (reasons.INVALIDATED if forward == "miss" else None):
        stats.reasons[detail.partition(";")[0]] += 1
        status += f"; detail={detail}"
    return status
