"""The keys and times that the cache gives to a store, in forms that every store accepts."""

import time
from math import ceil

from .._stores.base import THIRTY_DAYS, digest

DAY = 24 * 3600


def entry_key(key: str) -> str:
    return "meltemi:page:" + digest(key)


def lock_key(key: str) -> str:
    return "meltemi:lock:" + digest(key)


def tag_key(tag: str) -> str:
    """Return the key of a tag's version."""
    if not isinstance(tag, str):
        raise TypeError(f"A cache dependency key is text, not {tag!r}.")
    return "meltemi:key:" + digest(tag)


def url_keys(host: str, path: str) -> list[str]:
    """Return the keys of a URL's two versions: on every host, and on this one."""
    return [url_key(None, path), url_key(host, path)]


def url_key(host: str | None, path: str) -> str:
    host = host and host.lower().removesuffix(":80").removesuffix(":443")
    return "meltemi:url:" + digest(ascii((host, path or "/")))


def mark_of(key: str) -> int:
    """Return what stands for one of these keys in a `VersionTable`."""
    return int(key[-16:], 16)


def expiry(seconds: float) -> int:
    """Return a `time` argument that keeps a value for at least so long.

    Some stores count in whole seconds, and most read 30 days or more as a Unix time.
    """
    whole = ceil(seconds) + 1
    return whole if whole < THIRTY_DAYS else min(int(time.time()) + whole, 2**31 - 2)
