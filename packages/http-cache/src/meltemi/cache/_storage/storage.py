"""What the engine asks of a store, and carrying on when the store fails."""

import logging
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from enum import Enum
from typing import Final, Generic, Literal, Protocol, TypeVar

from meltemi.core import Store

from .._stores.base import BaseStore
from .keys import expiry, lock_key
from .versions import Version

log = logging.getLogger("meltemi.cache")

_REST = 1.0  # seconds for which a store that failed is left alone
_LOG_INTERVAL = 30.0


class Storable(Protocol):
    """An entry: valid while its versions hold, and fresh until `expires`."""

    @property
    def versions(self) -> Sequence[Version]: ...
    @property
    def created(self) -> float: ...
    @property
    def expires(self) -> float: ...


E = TypeVar("E", bound=Storable)


@dataclass(frozen=True)
class Codec(Generic[E]):
    """Entries as bytes, for stores outside this process. What is no entry decodes to `None`."""

    encode: Callable[[E], bytes]
    decode: Callable[[bytes], E | None]


class Invalidated(Enum):
    """What `load` gives for an entry whose versions no longer hold."""

    INVALIDATED = "invalidated"

    def __bool__(self) -> Literal[False]:
        return False


INVALIDATED: Final = Invalidated.INVALIDATED


class Refusal(Enum):
    """Why a render can have no versions, and so must not be stored."""

    RACED = "invalidated-meanwhile"
    REFUSED = "store-refused"


class Unavailable(Exception):
    """The store failed, or is being left alone after a failure. It has been logged."""


class Storage(ABC, Generic[E]):
    """Every method may raise `Unavailable`, and nothing else that comes from the store.

    Attributes:
        local: Whether the store is in this process, so that reading the clock costs nothing.
        last_tick: The latest reading of the clock. An old one errs on the safe side.
        latest_invalidation: The Unix second of the latest invalidation of anything, as the last
            call of `versions` found it; 0 if none is known.
    """

    local = False

    def __init__(self, store: Store, on_error: Callable[[], object]) -> None:
        self.store = store
        self.last_tick: int | None = None
        self.latest_invalidation = 0
        self._on_error = on_error
        self._resting_until = self._quiet_until = 0.0

    @abstractmethod
    def load(
        self, key: str, namespace: str | None = None, likely: Sequence[Version] = ()
    ) -> E | Invalidated | None:
        """Return the valid entry, of any age. `likely` are versions that it probably has."""

    @abstractmethod
    def save(self, key: str, entry: E, life: float, namespace: str | None = None) -> bool:
        """Keep an entry for `life` seconds; false if it is too large."""

    @abstractmethod
    def drop(self, key: str, namespace: str | None = None) -> None:
        """Remove an entry. Other workers may use their own copies for as long as they are fresh."""

    @abstractmethod
    def is_valid(self, entry: E) -> bool: ...

    @abstractmethod
    def read_clock(self) -> int:
        """Return the invalidation clock, to be read before a render."""

    @abstractmethod
    def versions(
        self, urls: list[str], tags: Sequence[str], namespace: str | None, life: float, since: int
    ) -> list[Version] | Refusal:
        """Return the versions for a render that began at the tick `since`."""

    @abstractmethod
    def last_invalidation(self, versions: Sequence[Version]) -> int:
        """Return the last Unix second in which one of them is known to have changed."""

    def lock(self, key: str, owner: str, seconds: float) -> object:
        """Try to take an entry's lock for at least so long, and return who has it."""
        name = lock_key(key)
        with self._attempt():
            taken = self.store.add(name, owner, self._lock_time(seconds))
            return owner if taken else self.store.get(name)

    def mark_lock(self, key: str, mark: str, seconds: float) -> None:
        with self._attempt():
            self.store.set(lock_key(key), mark, self._lock_time(seconds))

    def unlock(self, key: str, holder: str) -> None:
        name = lock_key(key)
        with self._attempt():
            if self.store.get(name) == holder:  # after a slow render, it may be another's by now
                self.store.delete(name)

    def _lock_time(self, seconds: float) -> int:
        # Our own stores never cut a time short. Others may, by up to a second.
        return expiry(seconds) - isinstance(self.store, BaseStore)

    @contextmanager
    def _attempt(self) -> Iterator[None]:
        if self._resting_until and time.monotonic() < self._resting_until:
            raise Unavailable
        try:
            yield
        except Exception as error:  # each store has exceptions of its own
            raise self._failure(error) from error

    def _failure(self, error: Exception) -> Unavailable:
        now = time.monotonic()
        self._resting_until = now + _REST
        self._on_error()
        if now >= self._quiet_until:
            self._quiet_until = now + _LOG_INTERVAL
            log.warning("The cache's store failed, so pages are rendered each time: %r", error)
        return Unavailable()
