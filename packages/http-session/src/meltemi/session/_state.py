"""One request's session, between the cookie that came and the cookie that goes."""

from time import time
from typing import Any

from meltemi.core import HTTPRequest, Store

from . import _store
from ._cookie import SessionCookie
from ._json import dump
from ._record import NO_CSRF_SECRET, pack, unpack
from ._seal import find_keys, seal, unseal


class State:
    """What a `Session` holds once it has been read.

    Attributes:
        data: The application's values.
        text: `data` as JSON, when it was last read or written.
        max_age: A lifetime of this session's own, which overrules the cookie's.
        csrf_secret: What CSRF tokens are checked against.
        store: Where the record is kept; `None` if that is the cookie.
        stored_id: The id under which the store has the record.
        next_id: The id that the next write gives it, if that is another.
        due: It must be written, even if `data` is as it was.
        destroyed: Unless it is given something to hold, writing it removes the cookie.
        written: It has been written during this request.
        line: The latest Set-Cookie value; `None` if the session was found to be revoked.
    """

    max_age: int | None = None
    csrf_secret = NO_CSRF_SECRET
    stored_id: str | None = None
    next_id: str | None = None
    due = False
    destroyed = False
    written = False
    line: str | None = None

    def __init__(self, request: HTTPRequest, cookie: SessionCookie) -> None:
        environ, options = request.environ, request.options
        self.cookie = cookie
        self.keys = keys = find_keys(options, environ)
        self.https = request.secure
        self.store: Store | None = options.get("SESSION_STORE")
        self.data: dict[str, Any] = {}
        self.text = b"{}"

        value = request.cookies.get(cookie.name)
        if not value:
            return
        record: object
        session_id = None
        if self.store is None:
            record, old_key = unseal(keys, cookie.record_context, value)
        else:
            message, old_key = unseal(keys, cookie.id_context, value)
            if message is None:
                return
            session_id = message.decode()
            record = _store.read(self.store, session_id)
        contents = unpack(record, time(), cookie.lifetime)
        if contents is not None:
            self.data, self.text, self.max_age, self.csrf_secret = contents
            self.stored_id = session_id
            self.due = old_key

    def id(self) -> str:
        """Return the id that the session has, or will have once it is written."""
        if self.next_id is None and self.stored_id is not None:
            return self.stored_id
        self.next_id = self.next_id or _store.new_id()
        return self.next_id

    def renew(self) -> None:
        if self.store is not None:
            self.next_id = _store.new_id()
        self.csrf_secret = NO_CSRF_SECRET
        self.due = True

    def destroy(self) -> None:
        if self.store is not None and self.stored_id is not None:
            _store.revoke_session(self.store, self.stored_id)
        self.data.clear()
        self.stored_id = self.next_id = self.max_age = None
        self.csrf_secret = NO_CSRF_SECRET
        self.due = self.destroyed = True

    def save(self) -> None:
        """Write the session if it needs that, which sets `line`."""
        text = dump(self.data)
        if text == self.text and not self.due:
            return
        cookie = self.cookie
        if self.destroyed and not self.data and self.csrf_secret == NO_CSRF_SECRET:
            if self.stored_id is not None:  # it was filled and written again since
                self.destroy()
            self.line = cookie.header("", 0, self.https)
        else:
            now = int(time())
            lifetime = self.max_age or cookie.lifetime
            record = pack(text, now, lifetime, self.max_age is not None, self.csrf_secret)
            if self.store is None:
                value = seal(self.keys, cookie.record_context, record, now)
                self.line = cookie.header(value, self.max_age or cookie.max_age, self.https)
            elif self._put(self.store, record, lifetime, now):
                value = seal(self.keys, cookie.id_context, self.id().encode(), now)
                self.line = cookie.header(value, self.max_age or cookie.max_age, self.https)
            else:
                # Not even a removal: the client may by now hold the cookie of a newer login.
                self.line = None
        self.text, self.due, self.written = text, False, True

    def _put(self, store: Store, record: bytes, lifetime: int, now: int) -> bool:
        """Return false if the session was revoked while this request ran."""
        session_id = self.id()
        if self.stored_id == session_id:
            return _store.update(store, session_id, record, lifetime, now)
        if self.stored_id is None:
            _store.create(store, session_id, record, lifetime, now)
        elif not _store.move(store, self.stored_id, session_id, record, lifetime, now):
            return False
        self.stored_id, self.next_id = session_id, None
        return True
