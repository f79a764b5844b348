"""Which parts of a request tell its pages apart."""

import re
from collections.abc import Iterable
from urllib.parse import unquote_to_bytes

from meltemi.core import HTTPRequest
from meltemi.core.plumbing import environ_key

Names = str | Iterable[str] | None

_HEADER_NAME = re.compile(
    r"[A-Za-z]+(-[A-Za-z0-9]+)+|Accept|Authorization|Cookie|Host|Origin|Referer"
)


def names_of(given: Names) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(given or ())


class RequestVary:
    """Makes a key from a request's method and path, and from the values named here.

    A missing value differs from an empty one, and no value can pass for two.

    Args:
        query: Query parameters, or `"*"` for the whole query.
        form: Fields of a POST body.
        cookies: Cookies.
        environ: Environ keys, such as `HTTP_ACCEPT_LANGUAGE`; `Accept-Language` means the same.
    """

    def __init__(
        self, query: Names = None, form: Names = None, cookies: Names = None, environ: Names = None
    ) -> None:
        self.query = tuple(sorted(names_of(query)))
        self.form = tuple(sorted(names_of(form)))
        self.cookies = tuple(sorted(names_of(cookies)))
        keys = (environ_key(n) if _HEADER_NAME.fullmatch(n) else n for n in names_of(environ))
        self.environ = tuple(sorted(keys))
        if "*" in self.form + self.cookies + self.environ:
            raise ValueError('"*" works for the query only; list the other names.')

    def key(self, request: HTTPRequest) -> str:
        """Return the whole key."""
        return self.request_key(request) + self._values(request)

    def request_key(self, request: HTTPRequest) -> str:
        """Return the part that the method and path give."""
        return ascii((request.method, request.path))

    def key_query(self, request: HTTPRequest) -> str:
        """Return the part that the query gives."""
        text = request.environ.get("QUERY_STRING", "")
        if "*" in self.query:
            return ascii(text)
        # Values stay as they were sent: `1,2`, `1%2C2` and `1&a=2` each read in their own way
        # through one accessor or another.
        found: dict[str, list[str]] = {name: [] for name in self.query}
        for pair in text.split("&"):
            name, _, value = pair.replace("+", " ").partition("=")
            if "%" in name or not name.isascii():
                raw = unquote_to_bytes(name.encode("latin-1", "replace"))
                name = raw.decode(request.encoding, "replace")
            if name in found or name == "_charset_":  # which says how the others are decoded
                found.setdefault(name, []).append(value)
        return ascii(found)

    def key_form(self, request: HTTPRequest) -> str:
        """Return the part that the form gives."""
        form = request.load_body()[0]
        if not isinstance(form, dict):  # a JSON document that has no names
            return ascii([form])
        return ascii((type(form).__name__, {n: form[n] for n in self.form if n in form}))

    def key_cookies(self, request: HTTPRequest) -> str:
        """Return the part that the cookies give."""
        return ascii({name: request.cookies.get(name) for name in self.cookies})

    def key_environ(self, request: HTTPRequest) -> str:
        """Return the part that the environ gives."""
        return ascii({name: request.environ.get(name) for name in self.environ})

    def _values(self, request: HTTPRequest) -> str:
        return (
            (f"Q{self.key_query(request)}" if self.query else "")
            + (f"F{self.key_form(request)}" if self.form else "")
            + (f"C{self.key_cookies(request)}" if self.cookies else "")
            + (f"E{self.key_environ(request)}" if self.environ else "")
        )
