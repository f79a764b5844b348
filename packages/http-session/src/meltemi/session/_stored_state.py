"""One request's server-side session, which other requests may change or revoke meanwhile."""

from typing import Any

from meltemi.core import Store

from . import _store
from ._json import dump, load
from ._merge import merge
from ._record import NO_CSRF_SECRET, pack, unpack
from ._seal import seal, unseal
from ._state import State
from ._token import secret_of

_BEFORE_ANY_EXPIRY = 0


class StoredState(State):
    """A session whose record is in a store, and whose cookie holds its id.

    Attributes:
        store: Where the record is kept.
        stored_id: The id under which the store has the record.
        record: That record, as last seen.
        next_id: The id that the next write gives it, if that is another.
        reserved: The store holds a placeholder under `next_id`, for a revocation to delete.
        revoked: A write found that the session had ended; no later one is tried.
        base_values: The objects in `data` when it was last read or written. With `text` and
            `base_max_age`, they tell what this request has changed.
    """

    def __init__(self, store: Store) -> None:
        self.store = store
        self.stored_id: str | None = None
        self.record: object = None
        self.next_id: str | None = None
        self.reserved = self.revoked = False
        self.base_values: dict[str, Any] = {}
        self.base_max_age: int | None = None

    def save(self) -> None:
        super().save()
        if self.reserved:  # the id was asked for, but nothing was stored under it
            self._forget_next_id()

    def id(self) -> str:
        """Return the id that the session has, or will have; from now on it can be revoked."""
        session_id = self._id()
        if session_id == self.next_id and not (self.reserved or self.revoked):
            _store.reserve(self.store, session_id)
            self.reserved = True
        return session_id

    def set_default(self, key: str, value: Any) -> None:
        self.data[key] = value
        if value in ([], {}) and key not in self.base_values:
            self.base_values[key] = value  # filling it is a change in place, and can be merged

    def make_csrf_secret(self) -> None:
        # Not random: two pages that are rendered at once must both get tokens that work.
        self.csrf_secret, self.due = secret_of(self._id(), self.keys[0]), True

    def renew(self) -> None:
        if self.reserved and not self._forget_next_id():  # revoked since an earlier `renew`
            self.revoked = True
            if self.stored_id is not None:
                _store.delete(self.store, self.stored_id)
        self.next_id = _store.new_id()
        super().renew()

    def destroy(self) -> None:
        if self.stored_id is not None:
            _store.delete(self.store, self.stored_id)
        self._forget_next_id()
        self.stored_id, self.revoked = None, False
        super().destroy()

    def drop_if_empty(self) -> None:
        """Keep it: another request may be filling it."""

    def _id(self) -> str:
        session_id = self.next_id or self.stored_id
        if session_id is None:
            session_id = self.next_id = _store.new_id()
        return session_id

    def _forget_next_id(self) -> bool:
        """Return whether its placeholder was still there."""
        found = self.reserved and _store.delete(self.store, self._id())
        self.next_id, self.reserved = None, False
        return found

    def _open(self, value: str, now: float) -> bool:
        message, old_key = unseal(self.keys, self.cookie.id_context, value)
        if message is None:
            return False
        session_id = message.decode()
        record = _store.read(self.store, session_id)
        contents = unpack(record, now, self.cookie.lifetime)
        if contents is None:
            self.ended = True
            return False
        self.data, self.text, self.max_age, self.csrf_secret = contents
        self.due = old_key
        self._note_stored(session_id, record)
        return True

    def _write(self, text: bytes, now: int) -> str | None:
        if self.revoked or not self._put(text, now):
            self.revoked, self.reserved = True, False
            return None  # not even a removal: the client may hold a newer sign-in's cookie by now
        value = seal(self.keys, self.cookie.id_context, self._id().encode(), now)
        return self.cookie.header(value, self.max_age or self.cookie.max_age, self.https)

    def _put(self, text: bytes, now: int) -> bool:
        """Save this request's changes; return false if the session was revoked while it ran."""
        store, old_id, new_id = self.store, self.stored_id, self._id()
        max_age, csrf_secret = self.max_age, self.csrf_secret

        def revise(current: object) -> _store.Revision | None:
            nonlocal max_age, csrf_secret
            contents = unpack(current, _BEFORE_ANY_EXPIRY, self.cookie.lifetime)
            if contents is None:
                return None
            theirs, their_text, max_age, csrf_secret = contents
            if self.max_age != self.base_max_age:
                max_age = self.max_age
            # Tokens of a stored secret may be on a page already; only `renew` ends them.
            if new_id != old_id or csrf_secret == NO_CSRF_SECRET:
                csrf_secret = self.csrf_secret
            return revision(self._merged(text, theirs, their_text))

        def revision(text: bytes) -> _store.Revision:
            lifetime = max_age or self.cookie.lifetime
            record = pack(text, now, lifetime, max_age is not None, csrf_secret)
            return _store.Revision(record, lifetime, now)

        if old_id is None:
            record = _store.create(store, new_id, revision(text), self.reserved)
        elif old_id == new_id:
            record = _store.update(store, old_id, self.record, revise)
        else:
            record = _store.move(store, old_id, new_id, self.record, revise, self.reserved)
        if record is None:
            return False
        self.max_age, self.csrf_secret = max_age, csrf_secret
        self._note_stored(new_id, record)
        return True

    def _merged(self, text: bytes, theirs: dict[str, Any], their_text: bytes) -> bytes:
        if their_text == self.text:
            return text
        if text == self.text:
            return their_text
        base = self.base_values
        assigned = {key for key, value in self.data.items() if value is not base.get(key)}
        return dump(merge(load(self.text), load(text), theirs, assigned))

    def _note_stored(self, session_id: str, record: object) -> None:
        self.stored_id, self.record = session_id, record
        self.next_id, self.reserved = None, False
        self.base_values, self.base_max_age = dict(self.data), self.max_age
