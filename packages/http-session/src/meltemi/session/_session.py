"""The session, as handlers see it."""

from collections.abc import Callable, Iterator, MutableMapping
from dataclasses import replace
from datetime import timedelta
from typing import Any, Literal
from weakref import ref

from meltemi.core import HTTPRequest, HTTPResponse

from . import _token
from ._cookie import SessionCookie, configured_cookie, seconds
from ._errors import SessionError
from ._flash import FLASHES, Flash
from ._json import dump
from ._record import NO_CSRF_SECRET
from ._state import State
from ._stored_state import StoredState

_new = object.__new__


class Session(MutableMapping[str, Any]):
    """A client's session: a dictionary of JSON values, in an encrypted cookie or in a store.

    A cookie that is missing, damaged, expired or not ours gives an empty session. Reading one
    marks the response as personal. A request has one session for each cookie name, so
    `Session(request)` twice gives the same object, which is also the middleware's
    `request.session`. Without the middleware, call `header` to save it.

    Args:
        request: The request. Its options give the key, and the default of each other argument.
        expires: Another name for `max_age`; 0 means "not given".
        max_age: A lifetime for this session, from its next write on; see the attribute.
        domain: The cookie's Domain.
        path: The cookie's Path.
        secure: Whether the cookie is Secure.
        same_site: `Lax`, `Strict`, `None` (as text), or `False` for no such attribute.
        compress: Accepted for PoorWSGI's sake, and ignored: compression would leak secrets.
        sid: The cookie's name.

    Raises:
        SessionError: The secret key is missing or too short.
        SessionStoreError: The store failed.
    """

    # Weak, since the request holds the session: a cycle would keep its body from being freed.
    _request: Callable[[], HTTPRequest | None]
    _state: State | None = None

    def __new__(
        cls,
        request: HTTPRequest,
        expires: float | timedelta = 0,
        max_age: float | timedelta | None = None,
        domain: str | None = None,
        path: str | None = None,
        secure: bool | None = None,
        same_site: str | Literal[False] | None = None,
        compress: object = None,
        sid: str | None = None,
    ) -> "Session":
        if not isinstance(request, HTTPRequest):
            raise TypeError(
                f"A session takes the request, not {type(request).__name__}; "
                "the key goes into app.secret_key or the option SECRET_KEY."
            )
        lifetime = seconds(expires or None if max_age is None else max_age, "max_age")
        cookie = configured_cookie(request.options)
        session = getattr(request, "session", None)
        if sid is not None and sid != cookie.name:
            session, cookie = None, replace(cookie, name=sid)
        if not isinstance(session, Session):
            session = find_session(request, cookie.name)
        if session is None:
            session = _new(cls)
            session._request = ref(request)
        state = session._state or session._read(cookie)
        if (domain, path, secure, same_site) != (None, None, None, None):
            given = {"domain": domain, "path": path, "secure": secure, "samesite": same_site}
            changes: dict[str, Any] = {k: v for k, v in given.items() if v is not None}
            state.cookie = replace(state.cookie, **changes)
        if lifetime is not None:
            state.max_age = lifetime
        return session

    @property
    def data(self) -> dict[str, Any]:
        """The values, as a plain dictionary. The session's own item access works on it."""
        return (self._state or self._read()).data

    @data.setter
    def data(self, value: dict[str, Any]) -> None:
        if not isinstance(value, dict):
            raise TypeError(f"A session's data is a dict, not {type(value).__name__}.")
        (self._state or self._read()).data = value

    @property
    def max_age(self) -> int | None:
        """The seconds that the session lives after each write; `None`: until the browser closes.

        Assign seconds or a timedelta to give this one session another lifetime, which it keeps
        until it is destroyed; or `None` to go back to the option `SESSION_MAX_AGE`.
        """
        state = self._state or self._read()
        return state.max_age or state.cookie.max_age

    @max_age.setter
    def max_age(self, value: float | timedelta | None) -> None:
        state = self._state or self._read()
        state.max_age, state.due = seconds(value, "max_age"), True

    @property
    def id(self) -> str | None:
        """What `revoke_session` takes; `None` unless sessions are server-side.

        `renew` and `destroy` change it. Without the secret key, it does not open the session.
        """
        return (self._state or self._read()).id()

    @property
    def cookie_name(self) -> str:
        """The name of the session's cookie."""
        return (self._state or self._read()).cookie.name

    @property
    def changed(self) -> bool:
        """Whether the session has been written during this request, or needs to be."""
        return self._state is not None and (self._state.written or is_unsaved(self))

    def touch(self) -> None:
        """Have the session written although nothing changed, which starts its lifetime again."""
        (self._state or self._read()).due = True

    def renew(self) -> None:
        """Keep the data with a new lifetime, CSRF secret and server-side id; for sign-in."""
        (self._state or self._read()).renew()

    def destroy(self) -> None:
        """Empty the session and have its cookie removed. A server-side one is revoked at once.

        Whatever is stored afterwards starts a new session.
        """
        (self._state or self._read()).destroy()

    def flash(self, message: str, category: str = "message") -> None:
        """Keep a message for the next page that calls `pop_flashes`, as after a redirect."""
        for name, value in (("message", message), ("category", category)):
            if not isinstance(value, str):
                raise TypeError(f"A flash {name} is text, not {type(value).__name__}; use str().")
        self.data.setdefault(FLASHES, []).append([message, category])

    def pop_flashes(self) -> list[Flash]:
        """Remove the flash messages and return them, oldest first.

        If there are none, the session stays unchanged.
        """
        state = self._state or self._read()
        if FLASHES not in state.data:
            return []
        flashes = [Flash(*pair) for pair in state.data.pop(FLASHES)]
        state.drop_if_empty()
        return flashes

    def header(self, request: Any = None, headers: Any = None) -> list[tuple[str, str]]:
        """Write the session now, add its Set-Cookie header to `headers`, and return it in a list.

        The list is empty if the session was revoked while this request ran.

        Args:
            request: Not needed: `header(headers)` works as well as `header(request, headers)`.
            headers: A response, a list of pairs, or an object with `add(name, value)`, such as
                a routed request's `headers_out`.

        Raises:
            SessionError: A value is not JSON, the cookie is too large, or the store failed.
        """
        if headers is None and not isinstance(request, HTTPRequest):
            headers = request
        if isinstance(headers, HTTPResponse):
            headers = headers.headers
        if not (headers is None or isinstance(headers, list) or hasattr(headers, "add")):
            raise TypeError(
                "A session's header goes into a response, a list or request.headers_out, "
                f"not into {type(headers).__name__}."
            )
        state = self._state or self._read()
        state.due = True
        state.save()
        if isinstance(headers, list):
            put_cookie(headers, state)
        elif headers is not None and state.line is not None:
            headers.add("Set-Cookie", state.line)
        return [] if state.line is None else [("Set-Cookie", state.line)]

    def csrf_token(self) -> str:
        """Return a token for the form field `csrf_token` or the header `X-CSRF-Token`.

        Each call gives another text, which needs no escaping. All of them are valid until
        `renew` or `destroy`. The first call changes the session.
        """
        state = self._state or self._read()
        if state.csrf_secret == NO_CSRF_SECRET:
            state.make_csrf_secret()
        return _token.masked(state.csrf_secret)

    def accepts_csrf_token(self, token: object) -> bool:
        """Return whether `token` is a valid result of `csrf_token`. The middleware asks this."""
        return has_csrf_secret(self) and _token.matches(
            token, (self._state or self._read()).csrf_secret
        )

    def get(self, key: str, default: Any = None) -> Any:
        """Return a value, or `default` if there is none."""
        return (self._state or self._read()).data.get(key, default)

    def setdefault(self, key: str, default: Any = None) -> Any:
        """Return a value, having stored `default` if there was none."""
        state = self._state or self._read()
        if key not in state.data:
            state.set_default(key, default)
        return state.data[key]

    def __getitem__(self, key: str) -> Any:
        return (self._state or self._read()).data[key]

    def __setitem__(self, key: str, value: Any) -> None:
        (self._state or self._read()).data[key] = value

    def __delitem__(self, key: str) -> None:
        del self.data[key]

    def __contains__(self, key: object) -> bool:
        return key in self.data

    def __iter__(self) -> Iterator[str]:
        return iter(self.data)

    def __len__(self) -> int:
        return len(self.data)

    def __repr__(self) -> str:
        # No values: this ends up in logs and on debug pages.
        state = self._state
        return f"<{type(self).__name__} {'unread' if state is None else state.cookie.name}>"

    def _read(self, cookie: SessionCookie | None = None) -> State:
        request = self._request()
        if request is None:
            raise SessionError("This session's request has ended; read it while that runs.")
        options = request.options
        store = options.get("SESSION_STORE")
        state = State() if store is None else StoredState(store)
        state.read(request, cookie or configured_cookie(options))
        self._state = state
        request.mark_personal(self)
        return state


PoorSession = Session


def lazy_session(request: HTTPRequest) -> Session:
    """Return the request's session without reading it."""
    if request.personal:  # an outer middleware may have made it already
        session = find_session(request, configured_cookie(request.options).name)
        if session is not None:
            return session
    session = _new(Session)
    session._request = ref(request)
    return session


def find_session(request: HTTPRequest, name: str) -> Session | None:
    for source in request.personal:
        if isinstance(source, Session) and source.cookie_name == name:
            return source
    return None


def is_unsaved(session: Session) -> bool:
    state = session._state
    try:
        return state is not None and (state.due or dump(state.data, state.text) != state.text)
    except SessionError:
        return True  # saving it will say why


def has_csrf_secret(session: Session) -> bool:
    return (session._state or session._read()).csrf_secret != NO_CSRF_SECRET


def put_cookie(headers: list[tuple[str, str]], state: State) -> None:
    """Make the session's latest Set-Cookie the only one of its name."""
    start = f"{state.cookie.name}="
    headers[:] = [h for h in headers if h[0].lower() != "set-cookie" or not h[1].startswith(start)]
    if state.line is not None:
        headers.append(("Set-Cookie", state.line))
