"""What the cache needs to know of a request."""

import re
from wsgiref.types import WSGIEnvironment

from .fields import Directives, Headers, parse_age, parse_directives
from .tracking import Pairs, with_parameters

# Applications behind a proxy build links and redirects from these, or route by them, and do not
# list them in Vary. They are in the key, so that a forged one reaches no other visitor.
# X-Forwarded-Proto, -Host and -Port, which most proxies send, are read apart from these rare ones.
_REROUTING = frozenset(
    "HTTP_" + name
    for name in (
        "FORWARDED",
        "X_FORWARDED_PREFIX",
        "X_FORWARDED_SCHEME",
        "X_FORWARDED_SSL",
        "X_HTTP_METHOD_OVERRIDE",
        "X_ORIGINAL_URL",
        "X_REWRITE_URL",
        "X_SCRIPT_NAME",
    )
)
_CLIENT_ADDRESS = re.compile(
    r'(?<![^;, ])(?:for|by)=(?:"[\w.:\[\]-]*"|[\w.:\[\]-]*)', re.IGNORECASE
)
_NO_DIRECTIVES: Directives = {}


class Request:
    """A GET or HEAD.

    Attributes:
        environ: As it was sent, provided that `detach` is called before the application is.
        query: Its query without tracking parameters.
        has_body: Whether more follows its headers: content, or a WebSocket.
    """

    __slots__ = (
        "_analytics",
        "_has_cookies",
        "authorized",
        "directives",
        "environ",
        "has_body",
        "key",
        "method",
        "path",
        "path_info",
        "query",
    )

    def __init__(self, environ: WSGIEnvironment, parameters: Pairs, cookies: Pairs) -> None:
        self.environ = environ
        self.method: str = environ["REQUEST_METHOD"]
        self.path_info = path = environ.get("PATH_INFO", "")
        script, query = environ.get("SCRIPT_NAME", ""), environ.get("QUERY_STRING", "")
        self.path: str = script + path
        self.query = query = query and parameters.removed(query)
        self._analytics = cookies
        self._has_cookies: bool | None = None
        self.authorized = "HTTP_AUTHORIZATION" in environ or "REMOTE_USER" in environ
        self.has_body = (
            ("CONTENT_LENGTH" in environ and environ["CONTENT_LENGTH"] not in ("", "0"))
            or "HTTP_TRANSFER_ENCODING" in environ
            or ("HTTP_UPGRADE" in environ and "websocket" in environ["HTTP_UPGRADE"].lower())
        )
        self.directives = _NO_DIRECTIVES
        if "HTTP_CACHE_CONTROL" in environ:
            self.directives = parse_directives(environ["HTTP_CACHE_CONTROL"])
        parts = (
            environ["wsgi.url_scheme"],
            (environ.get("HTTP_HOST") or hosts_of(environ)[0]).lower(),
            environ.get("HTTP_X_FORWARDED_PROTO", "\r"),
            environ.get("HTTP_X_FORWARDED_HOST", "\r"),
            environ.get("HTTP_X_FORWARDED_PORT", "\r"),
            "" if environ.keys().isdisjoint(_REROUTING) else _route(environ),
            query,
            script and ascii(script),
            ascii(path),  # of all parts only a path can hold a line break, and this also ends it
        )
        self.key = "\n".join(parts)

    @property
    def has_cookies(self) -> bool:
        """Whether it has any besides those of analytics. Most hits never ask."""
        if self._has_cookies is None:
            cookies = self.environ.get("HTTP_COOKIE")
            self._has_cookies = cookies is not None and not self._analytics.are_all(cookies)
        return self._has_cookies

    @property
    def has_credentials(self) -> bool:
        return self.authorized or self.has_cookies

    def detach(self) -> None:
        self.environ = self.environ.copy()

    @property
    def part_key(self) -> str:
        """The key of a 206 for exactly this request's range."""
        return f"part {self.environ.get('HTTP_RANGE')!a} {self.key}"

    @property
    def hosts(self) -> list[str]:
        return hosts_of(self.environ)

    def refuses(self, age: float, ttl: float) -> bool:
        """Whether the client asks for something newer than a response of this age and life left."""
        directives = self.directives
        if not directives:
            return "no-cache" in self.environ.get("HTTP_PRAGMA", "").lower()
        oldest = parse_age(directives.get("max-age", ""))
        least_life = parse_age(directives.get("min-fresh", ""))
        return (
            "no-cache" in directives
            or (oldest is not None and age >= oldest)
            or (least_life is not None and ttl < least_life)
        )

    def untracked(self) -> WSGIEnvironment:
        """Return a new environ without tracking parameters and analytics cookies."""
        environ, query = self.environ.copy(), self.query
        if query != environ.get("QUERY_STRING", ""):
            environ["QUERY_STRING"] = query
            for key in environ.keys() & {"RAW_URI", "REQUEST_URI"}:
                environ[key] = environ[key].partition("?")[0] + (query and "?" + query)
        if self.has_cookies:
            environ["HTTP_COOKIE"] = self._analytics.removed(environ["HTTP_COOKIE"])
        else:
            environ.pop("HTTP_COOKIE", None)
        return environ

    def is_tracked(self) -> bool:
        query, cookies = self.environ.get("QUERY_STRING", ""), self.environ.get("HTTP_COOKIE", "")
        return query != self.query or bool(self._analytics.found(cookies))

    def redirected(self, headers: Headers, parameters: Pairs) -> Headers:
        """Return a redirect's headers, with the tracking parameters that it was made without."""
        pairs = parameters.found(self.environ.get("QUERY_STRING", ""))
        hosts = self.hosts
        return [
            (name, with_parameters(value, pairs, hosts) if name.lower() == "location" else value)
            for name, value in headers
        ]


def hosts_of(environ: WSGIEnvironment) -> list[str]:
    """Return the names by which a request's URL may be purged: behind a proxy it has two."""
    host = environ.get("HTTP_HOST") or f"{environ.get('SERVER_NAME')}:{environ.get('SERVER_PORT')}"
    if "HTTP_X_FORWARDED_HOST" not in environ:
        return [host]
    public = environ["HTTP_X_FORWARDED_HOST"].partition(",")[0].strip()
    return [host, public] if public and public != host else [host]


def _route(environ: WSGIEnvironment) -> str:
    route = ""
    for key in sorted(environ.keys() & _REROUTING):
        value = _CLIENT_ADDRESS.sub("", environ[key]) if key == "HTTP_FORWARDED" else environ[key]
        route += f"{key}={value}\r"
    return route
