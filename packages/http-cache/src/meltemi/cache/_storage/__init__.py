"""The cache's side of a store: entries in and out, their versions, locks and invalidation."""

from .._stores.base import digest
from .choice import open_storage
from .invalidation import invalidate, on_invalidate, purge, purge_path
from .keys import url_keys
from .storage import INVALIDATED, Codec, Invalidated, Refusal, Storage, Unavailable
from .versions import Version

__all__ = [
    "INVALIDATED",
    "Codec",
    "Invalidated",
    "Refusal",
    "Storage",
    "Unavailable",
    "Version",
    "digest",
    "invalidate",
    "on_invalidate",
    "open_storage",
    "purge",
    "purge_path",
    "url_keys",
]
