"""Encrypted and server-side sessions, and CSRF protection, for WSGI."""

from ._csrf import csrf_middleware_factory
from ._errors import SessionError, SessionStoreError
from ._middleware import session_middleware_factory
from ._session import PoorSession, Session
from ._store import revoke_session

__all__ = [
    "PoorSession",
    "Session",
    "SessionError",
    "SessionStoreError",
    "csrf_middleware_factory",
    "revoke_session",
    "session_middleware_factory",
]
