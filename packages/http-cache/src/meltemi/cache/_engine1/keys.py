"""The keys and times that the cache gives to a store, in forms that every store accepts."""

import time
from hashlib import blake2b
from math import ceil

from .._stores.base import THIRTY_DAYS


def digest(text: str) -> str:
    return blake2b(text.encode("utf-8", "surrogatepass"), digest_size=20).hexdigest()


def expiry(seconds: float) -> int:
    """Return a `time` argument that keeps a value for at least so long.

    Some stores count in whole seconds, and most read 30 days or more as a Unix time.
    """
    whole = ceil(seconds) + 1
    return whole if whole < THIRTY_DAYS else min(int(time.time()) + whole, 2**31 - 2)
