"""Encrypted and server-side sessions, and CSRF protection, for WSGI."""

from ._csrf import csrf_middleware_factory
from ._errors import SessionError, SessionStoreError
from ._flash import Flash
from ._middleware import session_middleware_factory
from ._session import PoorSession, Session
from ._store import revoke_session
from ._testing import open_session

__all__ = [
    "Flash",
    "PoorSession",
    "Session",
    "SessionError",
    "SessionStoreError",
    "csrf_middleware_factory",
    "open_session",
    "revoke_session",
    "session_middleware_factory",
]
