"""Records in a store with wheezy.caching's contract.

A revocation deletes the key, and leaves nothing behind. So a write to an id that anyone else can
know never creates the key: it replaces a record, or the placeholder of `reserve`.

Some stores raise when they are down. Others answer `None`, `0` or even `True`, just as they do
for a key that is missing, so an answer that could mean either is followed by a trial write.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from random import uniform
from secrets import token_hex
from time import monotonic, sleep, time
from typing import Any, NamedTuple

from meltemi.core import Store

from ._errors import SessionStoreError
from ._memory import expire_later, is_memory_cache

_PREFIX = "meltemi.session:"
_ID = re.compile("[0-9a-f]{64}")
_THIRTY_DAYS = 30 * 86400
_PLACEHOLDER = b"\0"  # no version of the record, so it opens as no session
_PLACEHOLDER_LIFETIME = 3600  # longer than any request
_ATTEMPTS = 50
_LOCK_LIFETIME = 3


class Revision(NamedTuple):
    """A value to write, the seconds that it lives, and the time from which they count."""

    value: bytes
    lifetime: int
    now: int


Revise = Callable[[object], Revision | None]
"""Takes what the store holds, and returns what is to replace it; `None` if it is no session."""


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
    delete(store, session_id)


def read(store: Store, session_id: str) -> object:
    """Return the record, or `None` if the store works and has none."""
    record = _call(store, "get", session_id)
    if record is None:
        _require_working(store, "read")
    return record


def delete(store: Store, session_id: str) -> bool:
    """Make sure that a record is gone; return whether the store says that there was one."""
    existed = bool(_call(store, "delete", session_id))
    if _call(store, "get", session_id) is not None:
        raise _failure("revoke")
    _require_working(store, "revoke")
    return existed


def reserve(store: Store, session_id: str) -> None:
    """Put a placeholder under an id that has no record yet, so that it can be revoked."""
    if not _write(store, "add", session_id, _placeholder()):
        raise _failure("save")


def create(store: Store, session_id: str, revision: Revision, reserved: bool) -> bytes | None:
    """Write an id's first record and return it; or `None` if its reservation was revoked."""
    if _write(store, "replace" if reserved else "add", session_id, revision):
        return revision.value
    if not reserved or _call(store, "get", session_id) is not None:
        raise _failure("save", len(revision.value))
    _require_working(store, "save", len(revision.value))
    return None


def update(store: Store, session_id: str, seen: object, revise: Revise) -> bytes | None:
    """Replace the record with `revise(record)` atomically, and return the new one.

    `seen` is what the store probably holds; if another request got in between, this starts over.
    If the session was revoked, nothing is written and the result is `None`.
    """
    size = 1
    for attempt in range(_ATTEMPTS):
        revision = revise(seen)
        if revision is None:
            _require_working(store, "save", size)  # memcached drops a key that is given too much
            return None
        if _compare_and_set(store, session_id, seen, revision):
            return revision.value
        size = len(revision.value)
        sleep(uniform(0, attempt / 1000))  # so that rivals fall out of step
        seen = _call(store, "get", session_id)
    raise _failure("save", size)


def move(
    store: Store, old_id: str, new_id: str, seen: object, revise: Revise, reserved: bool
) -> bytes | None:
    """As `update`, but the record goes to `new_id`. If either id was revoked, both end."""
    record = None

    def copy_and_retire(current: object) -> Revision | None:
        nonlocal record, reserved
        revision = revise(current)
        # The copy comes first, so that a failure loses nothing.
        record = revision and create(store, new_id, revision, reserved)
        reserved = True
        return _placeholder() if record else None

    retired = update(store, old_id, seen, copy_and_retire)
    if delete(store, old_id) and retired:
        return record
    delete(store, new_id)
    return None


def _compare_and_set(store: Store, name: str, expected: object, revision: Revision) -> bool:
    if hasattr(store, "compare_and_set"):
        expiry = _time_to_live(revision)
        return bool(_call(store, "compare_and_set", name, expected, revision.value, expiry))
    with _locked(store, name):
        return _call(store, "get", name) == expected and _write(store, "replace", name, revision)


@contextmanager
def _locked(store: Store, name: str) -> Iterator[None]:
    """Keep other writers out, by a key that only one of them can `add`."""
    lock, deadline = f"lock:{name}", monotonic() + _LOCK_LIFETIME
    while not _write(store, "add", lock, Revision(b"1", _LOCK_LIFETIME, int(time()))):
        if _call(store, "get", lock) is None:
            _require_working(store, "save")
        if monotonic() > deadline:  # its holder has died
            break
        sleep(uniform(0.001, 0.005))
    try:
        yield
    finally:
        with suppress(SessionStoreError):  # it expires anyway
            _call(store, "delete", lock)


def _placeholder() -> Revision:
    return Revision(_PLACEHOLDER, _PLACEHOLDER_LIFETIME, int(time()))


def _write(store: Store, method: str, name: str, revision: Revision) -> bool:
    if is_memory_cache(store):
        expire_later(store, _PREFIX + name, revision.lifetime, revision.now)
        return bool(_call(store, method, name, revision.value, 0))
    return bool(_call(store, method, name, revision.value, _time_to_live(revision)))


def _time_to_live(revision: Revision) -> int:
    """Return the contract's `time`. 0, no limit, is safe: a record holds its own expiry."""
    if revision.lifetime < _THIRTY_DAYS:
        return revision.lifetime
    end = revision.now + revision.lifetime + 1  # from 30 days on, stores take a Unix time
    return end if end < 2**31 else 0


def _require_working(store: Store, action: str, size: int = 1) -> None:
    if not _write(store, "set", "trial", Revision(bytes(size), 60, int(time()))):
        raise _failure(action, size)


def _call(store: Store, method: str, name: str, *args: object) -> Any:
    try:
        return getattr(store, method)(_PREFIX + name, *args)
    except Exception as error:
        raise SessionStoreError(
            f"The session store {type(store).__name__} failed in {method}(): {error!r}."
        ) from error


def _failure(action: str, size: int = 1) -> SessionStoreError:
    what = f"a session of {size:,} bytes" if size > 1 else "a session"
    return SessionStoreError(
        f"The store did not {action} {what}; check that it is running and has room."
    )
