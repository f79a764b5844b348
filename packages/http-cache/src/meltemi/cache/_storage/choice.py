"""Which storage suits a store."""

from collections.abc import Callable
from contextlib import suppress

from meltemi.core import Store

from .._stores.base import BaseStore
from .._stores.memory import BoundedMemoryCache
from .._stores.minimal import completed
from .._stores.redis import RedisCache
from .._stores.remote import RemoteStore
from .memory import MemoryStorage
from .records import RecordStorage
from .remote import LeasedStorage, RedisStorage, RemoteStorage
from .storage import Codec, E, Storage, Unavailable


def open_storage(store: Store, codec: Codec[E], on_error: Callable[[], object]) -> Storage[E]:
    """Return the storage on a store. `on_error` is called for each failure of the store."""
    storage: Storage[E]
    if type(store) is BoundedMemoryCache:  # a subclass may keep its values anywhere
        storage = MemoryStorage(store, on_error)
    elif isinstance(store, RedisCache):
        storage = (LeasedStorage if store.lease else RedisStorage)(store, codec, on_error)
    elif isinstance(store, RemoteStore):
        storage = RemoteStorage(store, codec, on_error)
    else:
        storage = RecordStorage(completed(store), codec, on_error)
    # Other stores are left alone: workers that are forked later would share the connection.
    if isinstance(store, BaseStore):
        with suppress(Unavailable):
            storage.read_clock()
    return storage
