"""A cookie jar after RFC 6265.

`http.cookiejar` follows the older Netscape rules: it sends a host's own cookies to its
subdomains, loses those with `Domain=localhost`, and keeps ones that browsers refuse.
"""

import re
import time
from collections.abc import Iterator, MutableMapping
from dataclasses import dataclass
from math import inf

from .._url import URL
from .cookie_dates import parse_cookie_date

_MAX_SIZE = 4096
_LOOPBACK = ("localhost", "127.0.0.1", "[::1]")
_is_integer = re.compile(r"-?[0-9]+").fullmatch
_needs_quotes = re.compile(r'[\0-\x1f\x7f;]|^[ "]| $').search


@dataclass(slots=True)
class _Cookie:
    name: str
    value: str  # as on the wire
    domain: str = ""  # empty for one that the test made, which goes to every host
    path: str = "/"
    subdomains: bool = False
    secure: bool = False
    expires: float = inf

    def goes_to(self, scheme: str, host: str, path: str) -> bool:
        return (
            (self.domain in (host, "") or (self.subdomains and _is_below(host, self.domain)))
            and (scheme == "https" or not self.secure)
            and (path == self.path or path.startswith(self.path.removesuffix("/") + "/"))
        )


class CookieJar(MutableMapping[str, str]):
    """The cookies that a browser would hold, seen as a mapping from name to value.

    Where several cookies share a name, reading gives the newest, while assigning and deleting
    reach them all.
    """

    def __init__(self) -> None:
        self.stored: dict[tuple[str, str, str], _Cookie] = {}

    def header(self, url: URL) -> str:
        """Return the `Cookie` header for a request to `url`."""
        host = url.address[0]
        cookies = [c for c in self._alive() if c.goes_to(url.scheme, host, url.path)]
        if len(cookies) > 1:
            cookies.sort(key=lambda cookie: -len(cookie.path))
        return "; ".join([f"{c.name}={c.value}" if c.name else c.value for c in cookies])

    def receive(self, set_cookie: str, url: URL) -> None:
        """Act on a `Set-Cookie` header in the response from `url`."""
        if cookie := _parse(set_cookie, url):
            self.stored.pop((cookie.name, "", "/"), None)
            self.stored[cookie.name, cookie.domain, cookie.path] = cookie

    def __getitem__(self, name: str) -> str:
        for cookie in reversed(self._alive()):
            if cookie.name == name:
                return _from_wire(cookie.value)
        raise KeyError(name)

    def __setitem__(self, name: str, value: str) -> None:
        if "=" in name or _needs_quotes(name):
            raise ValueError(f"Remove '=', ';' and control characters from the name {name!r}.")
        value = _to_wire(str(value))
        namesakes = [cookie for cookie in self._alive() if cookie.name == name]
        for cookie in namesakes:
            cookie.value = value
        if not namesakes:
            self.stored[name, "", "/"] = _Cookie(name, value)

    def __delitem__(self, name: str) -> None:
        if name not in self:
            raise KeyError(name)
        self.stored = {key: c for key, c in self.stored.items() if c.name != name}

    def __iter__(self) -> Iterator[str]:
        return iter(dict.fromkeys(cookie.name for cookie in self._alive()))

    def __len__(self) -> int:
        return len({cookie.name for cookie in self._alive()})

    def __repr__(self) -> str:
        return repr(self.copy())

    def copy(self) -> dict[str, str]:
        """Return the names and values as a dict."""
        return dict(self)

    def _alive(self) -> list[_Cookie]:
        now = time.time()
        alive = [cookie for cookie in self.stored.values() if cookie.expires > now]
        if len(alive) < len(self.stored):
            self.stored = {(c.name, c.domain, c.path): c for c in alive}
        return alive


def _parse(set_cookie: str, url: URL) -> _Cookie | None:
    """Return the cookie that the header sets, or None if a browser would refuse it."""
    pair, *rest = set_cookie.split(";")
    name, _, value = pair.partition("=") if "=" in pair else ("", "", pair)
    name, value = name.strip(" \t"), value.strip(" \t")
    if not 0 < len(name) + len(value) <= _MAX_SIZE:
        return None
    settings = [
        (key.strip().lower(), setting.strip())
        for key, _, setting in (attribute.partition("=") for attribute in rest)
    ]
    attributes = {key: setting for key, setting in settings if setting or key != "domain"}

    host = url.address[0]
    domain = attributes.get("domain", "").removeprefix(".").lower()
    if domain and domain != host and not ("." in domain and _is_below(host, domain)):
        return None
    path = attributes.get("path", "")
    if not path.startswith("/"):
        path = url.path.rpartition("/")[0] or "/"
    secure = "secure" in attributes
    if secure and url.scheme != "https" and host not in _LOOPBACK:
        return None
    prefix = name[:9].lower()
    if not secure and (prefix == "__secure-" or attributes.get("samesite", "").lower() == "none"):
        return None
    if prefix.startswith("__host-") and (not secure or domain or attributes.get("path") != "/"):
        return None
    return _Cookie(name, value, domain or host, path, bool(domain), secure, _expiry(settings))


def _is_below(host: str, domain: str) -> bool:
    return host.endswith("." + domain) and not host.rpartition(".")[2].isdigit()


def _expiry(settings: list[tuple[str, str]]) -> float:
    """Return when a cookie expires: by its last valid Max-Age, or else its last valid Expires."""
    for key, setting in reversed(settings):
        if key == "max-age" and _is_integer(setting):
            return time.time() + float(setting) if float(setting) > 0 else -inf
    for key, setting in reversed(settings):
        if key == "expires" and (moment := parse_cookie_date(setting)) is not None:
            return moment
    return inf


def _from_wire(value: str) -> str:
    if value.startswith('"'):
        from http.cookies import SimpleCookie

        value = SimpleCookie().value_decode(value)[0]
    try:
        return value.encode("latin-1").decode()
    except UnicodeError:
        return value


def _to_wire(value: str) -> str:
    value = value.encode().decode("latin-1")
    if _needs_quotes(value):
        from http.cookies import SimpleCookie

        return SimpleCookie().value_encode(value)[1]
    return value
