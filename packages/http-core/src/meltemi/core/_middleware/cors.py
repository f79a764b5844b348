"""Cross-origin resource sharing, as the WHATWG Fetch standard has it."""

import re
from collections.abc import Iterable
from ipaddress import IPv6Address
from typing import Any

from .._answers import Answers
from .._base.head import Head
from .._base.response import add_missing, header_fields
from .._chain import Handler, MiddlewareFactory, in_place, transform_chain
from .._config import switch
from .._errors import HTTPError, excerpt
from .._headers import TOKEN, split_header
from .._protocols import HeaderList
from .._read.host import join_host, match_host
from .._request import HTTPRequest
from .._response.response import HTTPResponse, new_response
from .._urls import ascii_host

_SCHEME = re.compile(r"(?!wss?$)[a-z][a-z0-9+.-]*")  # a WebSocket's Origin is its page's
_ADDRESS = re.compile(r"\[|[0-9.]+$")
_PREFLIGHT_VARY = "Origin, Access-Control-Request-Method, Access-Control-Request-Headers"


def cors(
    origins: str | Iterable[str],
    *,
    methods: Iterable[str] = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE"),
    headers: Iterable[str] = ("Authorization", "Content-Type"),
    expose: Iterable[str] = (),
    credentials: bool = False,
    max_age: int = 600,
) -> MiddlewareFactory:
    """Return a middleware factory that lets pages on other origins call this application.

    A preflight is answered here; one that is refused is a 403 that names the cause.

    Args:
        origins: Such as `https://app.example.org`; `https://*.example.org` for all below that
            domain, at any depth; or `"*"` for all.
        methods: The methods that they may use, or `"*"` for any.
        headers: The request headers that they may set, or `"*"` for any.
        expose: The response headers that their scripts may read, beyond the basic ones.
        credentials: Whether they may send cookies. It cannot go with the origin `"*"`.
        max_age: For how many seconds a browser may keep a preflight's answer.
    """
    credentials = switch(credentials, "cors's credentials")
    policy = _Policy(origins, methods, headers, expose, credentials, max_age)
    with_headers = transform_chain(policy.add_headers)

    @in_place
    def middleware(request: HTTPRequest, following: Handler | None) -> Any:
        if request.method == "OPTIONS":
            header = request.environ.get
            if header("HTTP_ACCESS_CONTROL_REQUEST_METHOD") and header("HTTP_ORIGIN"):
                return policy.preflight(request)
        return with_headers(request, following)

    return lambda options: middleware


class _Policy:
    def __init__(
        self,
        origins: str | Iterable[str],
        methods: Iterable[str],
        headers: Iterable[str],
        expose: Iterable[str],
        credentials: bool,
        max_age: int,
    ) -> None:
        listed = _listed(origins)
        self.any_origin = "*" in listed
        self.origins = {_origin_setting(origin) for origin in listed if origin != "*"}
        self.methods = [method.upper() for method in _names("methods", methods)]
        self.headers = {name.lower() for name in _names("headers", headers)}
        self.max_age = str(max_age)
        exposed = _names("expose", expose)
        if not listed:
            raise ValueError('Name at least one origin: cors("https://app.example.org").')
        if credentials and self.any_origin:
            raise ValueError(
                'With credentials, the origin "*" would let every site act as your users; '
                "list the origins."
            )
        if credentials and "*" in exposed:
            raise ValueError('With credentials, browsers ignore expose="*"; list the headers.')
        self.granted: HeaderList = []  # what an allowed origin gets, beside its own name
        if credentials:
            self.granted.append(("Access-Control-Allow-Credentials", "true"))
        if exposed:
            self.granted.append(("Access-Control-Expose-Headers", ", ".join(exposed)))
        self.grants = Answers(self._grant)
        self.preflights = Answers(self._preflight)

    def preflight(self, request: HTTPRequest) -> HTTPResponse:
        environ = request.environ
        asked = (
            environ["HTTP_ORIGIN"],
            environ["HTTP_ACCESS_CONTROL_REQUEST_METHOD"],
            environ.get("HTTP_ACCESS_CONTROL_REQUEST_HEADERS"),
        )
        response = new_response(self.preflights[asked])
        response.status_code = 204
        return response

    def _preflight(self, asked: tuple[str, str, str | None]) -> Head:
        origin, method, wanted = asked[0], asked[1], split_header(asked[2])
        granted = self.grants[origin]
        if granted is None:
            raise _refusal("origin", origin)
        # With credentials browsers take "*" for a name, so the answer repeats what was asked.
        methods = [method] if "*" in self.methods and TOKEN.fullmatch(method) else self.methods
        if method not in methods:
            raise _refusal("method", method)
        for name in wanted:
            if name.lower() not in self.headers and not (
                "*" in self.headers and TOKEN.fullmatch(name)
            ):
                raise _refusal("header", name)
        headers = [
            *(pair for pair in granted.pairs if pair[0] != "Access-Control-Expose-Headers"),
            ("Access-Control-Allow-Methods", ", ".join(methods)),
            ("Access-Control-Max-Age", self.max_age),
            ("Vary", _PREFLIGHT_VARY),
        ]
        if wanted:
            headers.append(("Access-Control-Allow-Headers", ", ".join(wanted)))
        return Head(headers)

    def add_headers(self, request: HTTPRequest, response: HTTPResponse) -> HTTPResponse:
        granted = self.grants[request.environ.get("HTTP_ORIGIN", "")]
        if granted is not None:
            present = header_fields(response)
            for name in granted.fields:
                if name in present:
                    response.set_header(name, None)  # the policy has the last word
            add_missing(response, granted)
        if not self.any_origin:
            response.add_vary("Origin")
        return response

    def _grant(self, origin: str) -> Head | None:
        if not (self.any_origin or self._allows(origin)):
            return None
        name = "*" if self.any_origin else origin.lower()
        return Head([("Access-Control-Allow-Origin", name), *self.granted])

    def _allows(self, origin: str) -> bool:
        parts = _split_origin(origin)
        if parts is None:
            return False
        scheme, host = parts
        return parts in self.origins or any(
            scheme == allowed_scheme and allowed[0] == "." and host.endswith(allowed)
            for allowed_scheme, allowed in self.origins
        )


def _split_origin(origin: str) -> tuple[str, str] | None:
    """Return the scheme and the host with its port, as browsers write them."""
    scheme, _, authority = origin.lower().partition("://")
    match = match_host(authority)
    if match is None or authority[0] == "." or not _SCHEME.fullmatch(scheme):
        return None
    name = str(IPv6Address(match[1][1:-1])) if authority[0] == "[" else match[1]
    return scheme, join_host(name, match[2] and str(int(match[2])), scheme)


def _origin_setting(setting: str) -> tuple[str, str]:
    """As `_split_origin`; the host of `https://*.example.org` is `.example.org`."""
    scheme, _, authority = setting.rstrip("/").partition("://")
    name, colon, port = authority.removeprefix("*.").partition(":")
    parts = _split_origin(f"{scheme}://{ascii_host(name)}{colon}{port}")
    below = authority.startswith("*.")
    if parts is None or (below and _ADDRESS.match(name)):
        raise ValueError(
            f"{setting!r} is not an origin, such as https://app.example.org, "
            "http://localhost:5173 or https://*.example.org."
        )
    return (parts[0], "." + parts[1]) if below else parts


def _listed(values: str | Iterable[str]) -> list[str]:
    texts = [values] if isinstance(values, str) else values
    return [member for text in texts for member in split_header(text)]


def _names(argument: str, values: str | Iterable[str]) -> list[str]:
    names = _listed(values)
    for name in names:
        if name != "*" and ("*" in name or not TOKEN.fullmatch(name)):
            raise ValueError(f'{argument} takes whole names, or "*" for any; not {name!r}.')
    return names


def _refusal(kind: str, value: str) -> HTTPError:
    return HTTPError(403, f"CORS: the {kind} {excerpt(value)} is not allowed.")
