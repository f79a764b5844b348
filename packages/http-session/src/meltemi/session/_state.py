"""One request's session, between the cookie that came and the cookie that goes."""

from time import time
from typing import Any

from meltemi.core import HTTPRequest

from ._cookie import SessionCookie, later_values
from ._json import dump
from ._record import NO_CSRF_SECRET, pack, unpack
from ._seal import Keys, find_keys, seal, unseal
from ._token import new_secret


class State:
    """What a `Session` holds once it has been read. This one keeps its record in the cookie.

    Attributes:
        cookie: The cookie's settings.
        keys: The secret keys in force.
        https: The request came over HTTPS.
        data: The application's values.
        text: `data` as JSON, when it was last read or written.
        max_age: A lifetime of this session's own, which overrides the cookie's.
        csrf_secret: What CSRF tokens are checked against.
        due: It must be written, even if `data` is as it was.
        disposable: Unless it is given something to hold, writing it removes the cookie.
        ended: A cookie came that is ours, but its session has expired or been revoked.
        written: It has been written during this request.
        line: The latest Set-Cookie value; `None` if the session was found to be revoked.
    """

    __slots__ = (
        "cookie",
        "csrf_secret",
        "data",
        "disposable",
        "due",
        "ended",
        "https",
        "keys",
        "line",
        "max_age",
        "text",
        "written",
    )

    cookie: SessionCookie
    keys: Keys
    data: dict[str, Any]
    text: bytes
    max_age: int | None
    csrf_secret: bytes
    line: str | None

    def read(self, request: HTTPRequest, cookie: SessionCookie) -> None:
        """Take the session from the request's cookie, or start an empty one."""
        environ = request.environ
        self.cookie = cookie
        self.keys = find_keys(request.options, environ)
        self.https = request.secure
        self.due = self.disposable = self.ended = self.written = False
        self.line = None

        value = request.cookies.get(cookie.name)
        if value is not None:
            now = time()
            if self._open(value, now):
                return
            # Another site under our parent domain may use this name too. Caches know the first
            # value only, which then says nothing of who is asking, so they must keep out.
            request.mark_personal()
            for value in later_values(environ.get("HTTP_COOKIE", ""), cookie.name):
                if self._open(value, now):
                    return
        self.data, self.text, self.max_age, self.csrf_secret = {}, b"{}", None, NO_CSRF_SECRET
        if self.ended and _loads_page(request):
            self.line = cookie.header("", 0, self.https)  # so that caches serve this client again

    def save(self) -> None:
        """Write the session if it needs that, which sets `line`."""
        text = dump(self.data, self.text)
        if text == self.text and not self.due:
            return
        if self.disposable and not self.data and self.csrf_secret == NO_CSRF_SECRET:
            self.destroy()  # it may have been filled and written since the last time
            self.line = self.cookie.header("", 0, self.https)
        else:
            self.line = self._write(text, int(time()))
        self.text = text
        self.due = False
        self.written = True

    def id(self) -> str | None:
        """Return what `revoke_session` takes."""
        return None

    def set_default(self, key: str, value: Any) -> None:
        self.data[key] = value

    def make_csrf_secret(self) -> None:
        self.csrf_secret, self.due = new_secret(), True

    def renew(self) -> None:
        self.csrf_secret, self.due = NO_CSRF_SECRET, True

    def destroy(self) -> None:
        self.data.clear()
        self.max_age, self.csrf_secret = None, NO_CSRF_SECRET
        self.due = self.disposable = True

    def drop_if_empty(self) -> None:
        """Let the cookie go if it holds nothing, so that its client is anonymous again."""
        if not self.data and self.max_age is None:
            self.disposable = True

    def _open(self, value: str, now: float) -> bool:
        """Load the session from a cookie's value; return false if it holds none."""
        cookie = self.cookie
        record, old_key = unseal(self.keys, cookie.record_context, value)
        contents = unpack(record, now, cookie.lifetime)
        if contents is None:
            self.ended |= record is not None
            return False
        self.data, self.text, self.max_age, self.csrf_secret = contents
        self.due = old_key
        return True

    def _write(self, text: bytes, now: int) -> str | None:
        """Write the record, and return the Set-Cookie value."""
        cookie, max_age = self.cookie, self.max_age
        record = pack(text, now, max_age or cookie.lifetime, max_age is not None, self.csrf_secret)
        value = seal(self.keys, cookie.record_context, record, now)
        return cookie.header(value, max_age or cookie.max_age, self.https)


def _loads_page(request: HTTPRequest) -> bool:
    """Whether a browser asks for a page.

    Other requests, such as a script's, may overlap a sign-in, whose cookie they must not remove.
    """
    header = request.environ.get
    return (
        request.method == "GET"
        and header("HTTP_ACCEPT", "").startswith("text/html")
        and header("HTTP_SEC_FETCH_DEST", "document") == "document"
    )
