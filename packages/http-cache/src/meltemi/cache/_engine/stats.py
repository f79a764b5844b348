"""Counters."""

from collections import Counter
from dataclasses import dataclass, field


@dataclass(slots=True)
class CacheStats:
    """What one process's cache middleware has done; it is in `options["http_cache_stats"]`.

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
