"""Records in a store with wheezy.caching's contract.

Some stores raise when they are down. Others answer `None`, `0` or even `True`, just as they do
for a key that is missing, so an answer that could mean either is followed by a trial write.
"""

import re
from secrets import token_hex
from time import time
from typing import Any

from meltemi.core import Store

from ._errors import SessionStoreError
from ._memory import expire_later, is_memory_cache

_PREFIX = "meltemi.session:"
_ID = re.compile("[0-9a-f]{64}")
_THIRTY_DAYS = 30 * 86400


def new_id() -> str:
    return token_hex(32)


def revoke_session(store: Store, session_id: str) -> None:
    """End a server-side session, from any process. Requests in flight cannot bring it back.

    Args:
        store: The store in the option `SESSION_STORE`.
        session_id: The session's `id`. It is no error if that session has already ended.

    Raises:
        SessionStoreError: The store failed, and the session may still be alive.
    """
    if not isinstance(session_id, str) or not _ID.fullmatch(session_id):
        raise ValueError("A session id is the 64 hexadecimal digits that `session.id` gives.")
    _delete(store, session_id)


def read(store: Store, session_id: str) -> object:
    """Return the record, or `None` if the store works and has none."""
    record = _call(store, "get", session_id)
    if record is None:
        _require_working(store, "read")
    return record


def create(store: Store, session_id: str, record: bytes, lifetime: int, now: int) -> None:
    if not _write(store, "add", session_id, record, lifetime, now):
        raise _failure(f"save a session of {len(record):,} bytes")


def update(store: Store, session_id: str, record: bytes, lifetime: int, now: int) -> bool:
    """Overwrite a record; return false, and write nothing, if it was revoked meanwhile."""
    if _write(store, "replace", session_id, record, lifetime, now):
        return True
    if _call(store, "get", session_id) is not None:
        raise _failure(f"save a session of {len(record):,} bytes")
    _require_working(store, "save", len(record))  # memcached drops a key that is given too much
    return False


def move(store: Store, old_id: str, new_id: str, record: bytes, lifetime: int, now: int) -> bool:
    """Put a record under a new id, in place of the old; otherwise as `update`."""
    create(store, new_id, record, lifetime, now)  # first, so that a failure loses nothing
    if read(store, old_id) is not None and _delete(store, old_id):
        return True
    _delete(store, new_id)
    return False


def _delete(store: Store, session_id: str) -> bool:
    """Make sure that a record is gone; return whether the store says that there was one."""
    existed = bool(_call(store, "delete", session_id))
    if _call(store, "get", session_id) is not None:
        raise _failure("revoke a session")
    _require_working(store, "revoke")
    return existed


def _write(store: Store, method: str, name: str, value: bytes, lifetime: int, now: int) -> bool:
    if is_memory_cache(store):
        expire_later(store, _PREFIX + name, lifetime, now)
        return bool(_call(store, method, name, value, 0))
    return bool(_call(store, method, name, value, _time_to_live(lifetime, now)))


def _time_to_live(lifetime: int, now: int) -> int:
    """Return the contract's `time`. 0, no limit, is safe: a record holds its own expiry."""
    if lifetime < _THIRTY_DAYS:
        return lifetime
    end = now + lifetime + 1  # from 30 days on, stores take the number as a Unix time
    return end if end < 2**31 else 0


def _require_working(store: Store, action: str, size: int = 1) -> None:
    if not _write(store, "set", "trial", bytes(size), 60, int(time())):
        raise _failure(f"{action} a session" + (f" of {size:,} bytes" if size > 1 else ""))


def _call(store: Store, method: str, name: str, *args: object) -> Any:
    try:
        return getattr(store, method)(_PREFIX + name, *args)
    except Exception as error:
        raise SessionStoreError(
            f"The session store {type(store).__name__} failed in {method}(): {error!r}."
        ) from error


def _failure(action: str) -> SessionStoreError:
    return SessionStoreError(f"The store did not {action}; check that it is running and has room.")
