"""The application's faults. A client's bad cookie is never one: it gives an empty session."""


class SessionError(RuntimeError):
    """A session cannot be kept: the key is unfit, a value is not JSON, or it is too large."""


class SessionStoreError(SessionError):
    """The store of server-side sessions failed, so a session was not read, saved or revoked."""
