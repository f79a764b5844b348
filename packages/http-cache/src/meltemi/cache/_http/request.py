"""What the cache needs to know of a request, taken before the application can change it."""

import re
from wsgiref.types import WSGIEnvironment

from .fields import Directives, Headers, parse_age, parse_directives
from .tracking import Pairs, with_parameters

# Applications behind a proxy build links and redirects from these, or route by them, and do not
# list them in Vary. They are in the key, so that a forged one reaches no other visitor.
_REROUTING = frozenset(
    "HTTP_" + name
    for name in (
        "FORWARDED",
        "X_FORWARDED_HOST",
        "X_FORWARDED_PORT",
        "X_FORWARDED_PREFIX",
        "X_FORWARDED_PROTO",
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
        environ: A copy of the environ as it was sent.
        query: Its query without tracking parameters.
        has_cookies: Whether it has any besides those of analytics.
        kind: The key, told apart for visitors with credentials, whose pages are often private.
    """

    __slots__ = (
        "authorized",
        "directives",
        "environ",
        "has_cookies",
        "key",
        "kind",
        "method",
        "path",
        "query",
    )

    def __init__(self, environ: WSGIEnvironment, parameters: Pairs, cookies: Pairs) -> None:
        self.environ = environ.copy()
        self.method: str = environ["REQUEST_METHOD"]
        get = environ.get
        host = get("HTTP_HOST") or f"{get('SERVER_NAME')}:{get('SERVER_PORT')}"
        script, path, query = get("SCRIPT_NAME", ""), get("PATH_INFO", ""), get("QUERY_STRING", "")
        self.path: str = script + path
        self.query = query = query and parameters.removed(query)
        self.has_cookies = "HTTP_COOKIE" in environ and not cookies.are_all(environ["HTTP_COOKIE"])
        self.authorized = "HTTP_AUTHORIZATION" in environ or "REMOTE_USER" in environ
        self.directives = _NO_DIRECTIVES
        if "HTTP_CACHE_CONTROL" in environ:
            self.directives = parse_directives(environ["HTTP_CACHE_CONTROL"])
        route = "" if environ.keys().isdisjoint(_REROUTING) else _route(environ)
        # Only the paths can hold a line break. Their lengths keep them apart from what follows.
        self.key = (
            f"{get('wsgi.url_scheme')}\n{host.lower()}\n{query}\n{route}\n"
            f"{script and len(script)}\n{len(path)}\n{script}{path}"
        )
        self.kind = "+" + self.key if self.has_cookies or self.authorized else self.key

    @property
    def part_key(self) -> str:
        """The key of a 206 for exactly this request's range."""
        return f"part {self.environ.get('HTTP_RANGE')!a} {self.key}"

    @property
    def hosts(self) -> list[str]:
        return hosts_of(self.environ)

    @property
    def has_body(self) -> bool:
        """Whether more follows its headers: content, or another protocol."""
        environ = self.environ
        return (
            environ.get("CONTENT_LENGTH", "") not in ("", "0")
            or "HTTP_TRANSFER_ENCODING" in environ
            or "HTTP_UPGRADE" in environ
        )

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

    def untracked(self, cookies: Pairs) -> WSGIEnvironment:
        """Return a new environ without tracking parameters and analytics cookies."""
        environ, query = self.environ.copy(), self.query
        if query != environ.get("QUERY_STRING", ""):
            environ["QUERY_STRING"] = query
            for key in environ.keys() & {"RAW_URI", "REQUEST_URI"}:
                environ[key] = environ[key].partition("?")[0] + (query and "?" + query)
        if self.has_cookies:
            environ["HTTP_COOKIE"] = cookies.removed(environ["HTTP_COOKIE"])
        else:
            environ.pop("HTTP_COOKIE", None)
        return environ

    def is_tracked(self, cookies: Pairs) -> bool:
        get = self.environ.get
        return self.query != get("QUERY_STRING", "") or bool(cookies.found(get("HTTP_COOKIE", "")))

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
    public = environ.get("HTTP_X_FORWARDED_HOST", "").partition(",")[0].strip()
    return [host, public] if public and public != host else [host]


def _route(environ: WSGIEnvironment) -> str:
    route = ""
    for key in sorted(environ.keys() & _REROUTING):
        value = _CLIENT_ADDRESS.sub("", environ[key]) if key == "HTTP_FORWARDED" else environ[key]
        route += f"{key}={value}\r"
    return route
