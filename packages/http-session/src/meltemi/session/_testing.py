"""The session of a test client, outside any request."""

from collections.abc import Iterator, Mapping, MutableMapping
from contextlib import contextmanager
from typing import Any, Protocol

from meltemi.core import HTTPRequest

from ._cookie import configured_cookie
from ._session import Session


class _Client(Protocol):
    """What is used of `meltemi.testing.WSGIClient`."""

    @property
    def application(self) -> object: ...
    @property
    def environ(self) -> Mapping[str, Any]: ...
    @property
    def cookies(self) -> MutableMapping[str, str]: ...


@contextmanager
def open_session(client: _Client, app: object = None) -> Iterator[Session]:
    """Read and change a test client's session, in a `with` block.

    Changes are saved when the block ends without an exception, and the client's next request
    has them. This works for cookie and server-side sessions, and makes no request.

    Args:
        client: A `WSGIClient`.
        app: The application whose options give the key and the store. By default it is the
            client's; give it if the client calls a WSGI wrapper around it.

    Raises:
        TypeError: The application is not one of Meltemi's.
        SessionError: The secret key is missing, or the session cannot be saved.
    """
    app = client.application if app is None else app
    options = getattr(app, "options", None)
    if not isinstance(options, dict):
        raise TypeError(
            f"open_session needs the application's options, and {type(app).__name__} has none. "
            "If that is a WSGI wrapper, give the application in it: open_session(client, app)."
        )
    name = configured_cookie(options).name
    environ = {**client.environ, "HTTP_COOKIE": f"{name}={client.cookies.get(name, '')}"}
    request = HTTPRequest(environ, options=options)
    session = Session(request)
    yield session
    if not session.changed:
        return
    for _, line in session.header():
        if value := line.partition(";")[0].removeprefix(f"{name}="):
            client.cookies[name] = value
        else:
            client.cookies.pop(name, None)
