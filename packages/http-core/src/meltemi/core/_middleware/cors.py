"""Cross-origin resource sharing, as the WHATWG Fetch standard has it."""

import re
from collections.abc import Iterable
from typing import Any

from .._errors import HTTPError, excerpt
from .._protocols import Handler, HeaderList, MiddlewareFactory
from .._request import HTTPRequest
from .._response.headers import TOKEN, split_header
from .._response.response import HTTPResponse
from .._transform import transform_chain

_ORIGIN = re.compile(r"[a-z][a-z0-9+.-]*://[^/?#*\s]+")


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
        origins: Such as `https://app.example.org`, or `"*"` for all.
        methods: The methods that they may use.
        headers: The request headers that they may set, or `"*"` for any.
        expose: The reply headers that their scripts may read, beyond the basic ones.
        credentials: Whether they may send cookies. It cannot go with the origin `"*"`.
        max_age: For how many seconds a browser may keep a preflight's answer.
    """
    policy = _Policy(origins, methods, headers, expose, credentials, max_age)
    with_headers = transform_chain(policy.add_headers)

    def middleware(request: HTTPRequest, following: Handler | None) -> Any:
        header = request.environ.get
        asks = request.method == "OPTIONS" and header("HTTP_ACCESS_CONTROL_REQUEST_METHOD")
        if asks and header("HTTP_ORIGIN"):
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
        self.origins = {origin.lower().rstrip("/") for origin in _listed(origins)}
        self.methods = [method.upper() for method in _listed(methods)]
        self.headers = {name.lower() for name in _listed(headers)}
        self.expose = ", ".join(_listed(expose))
        self.credentials = credentials
        self.max_age = max_age
        for origin in self.origins - {"*"}:
            if not _ORIGIN.fullmatch(origin):
                raise ValueError(f"{origin!r} is not an origin, such as https://app.example.org.")
        if credentials and "*" in self.origins:
            raise ValueError(
                'With credentials, the origin "*" would let every site act as your users; '
                "list the origins."
            )

    def preflight(self, request: HTTPRequest) -> HTTPResponse:
        granted = self._grant(request)
        method = request.environ["HTTP_ACCESS_CONTROL_REQUEST_METHOD"]
        wanted = split_header(request.environ.get("HTTP_ACCESS_CONTROL_REQUEST_HEADERS"))
        if not granted:
            raise _refusal("origin", request.environ["HTTP_ORIGIN"])
        if method not in self.methods:
            raise _refusal("method", method)
        for name in wanted:
            if not (TOKEN.fullmatch(name) and self.headers & {"*", name.lower()}):
                raise _refusal("header", name)
        response = HTTPResponse()
        response.status_code = 204
        response.headers = [
            *granted,
            ("Access-Control-Allow-Methods", ", ".join(self.methods)),
            ("Access-Control-Max-Age", str(self.max_age)),
            ("Vary", "Origin, Access-Control-Request-Method, Access-Control-Request-Headers"),
        ]
        response.set_header("Access-Control-Allow-Headers", ", ".join(wanted) or None)
        return response

    def add_headers(self, request: HTTPRequest, response: HTTPResponse) -> HTTPResponse:
        granted = self._grant(request)
        if granted and self.expose:
            granted.append(("Access-Control-Expose-Headers", self.expose))
        for name, value in granted:
            response.set_header(name, value)
        if "*" not in self.origins:
            response.add_vary("Origin")
        return response

    def _grant(self, request: HTTPRequest) -> HeaderList:
        origin = "*" if "*" in self.origins else request.environ.get("HTTP_ORIGIN", "").lower()
        if origin not in self.origins:
            return []
        granted = [("Access-Control-Allow-Origin", origin)]
        if self.credentials:
            granted.append(("Access-Control-Allow-Credentials", "true"))
        return granted


def _listed(values: str | Iterable[str]) -> list[str]:
    return split_header(values) if isinstance(values, str) else list(values)


def _refusal(kind: str, value: str) -> HTTPError:
    return HTTPError(403, f"CORS: the {kind} {excerpt(value)} is not allowed.")
