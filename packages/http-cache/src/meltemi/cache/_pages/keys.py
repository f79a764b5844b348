"""The keys of pages."""

from collections.abc import Callable
from datetime import date, time, timedelta
from decimal import Decimal
from enum import Enum
from functools import lru_cache
from inspect import isclass, isroutine
from pathlib import PurePath
from typing import Any
from urllib.parse import unquote
from uuid import UUID
from wsgiref.types import WSGIEnvironment

from meltemi.core import HTTPRequest, choose_encoding
from meltemi.core.plumbing import Route

from .._base.hit import BaseResource
from .._engine.variants import NO_VARIANTS, Variants
from .._profile import CacheProfile
from .._storage import digest
from .._vary import RequestVary

# Scheme, host, mount prefix and path, as the environ has them; then whatever else sets it apart.
Address = tuple[Any, ...]

WHOLE_FORM = "meltemi.cache.form"  # the environ key of a digest that selects a variant

_PLAIN = (type(None), bool, int, float, str, bytes)  # their subclasses may hold more
_VALUES = (Decimal, UUID, date, time, timedelta, Enum, PurePath)


class Resource(BaseResource):
    """How the pages of one address are keyed.

    Attributes:
        route: The route that answered it, if there is a router.
        decorated: Whether a decorator names the profile before the handler runs.
        host: With `scheme` and `prefix`, what a request for its path must have to be for this
            address. It is `None` if there is more to the address.
        quick: Whether the middleware may answer it without a `Context`.
        only_key: The key of its page, while one page is known to serve every request.
    """

    def __init__(
        self, address: Address, profile: CacheProfile, route: Route | None, *, decorated: bool
    ) -> None:
        self.address = address
        self.scheme, host, self.prefix, _, *more = address
        self.host = None if more else host
        self.profile = profile
        self.namespace = profile.namespace
        self.route = route
        self.decorated = decorated
        self.quick = False
        self.only_key = None
        self._variants = NO_VARIANTS
        self._values = varied_values(profile.request_vary)
        # The namespace is in the key because most stores ignore it.
        self._place = digest(ascii((address, profile.namespace, profile.location)))
        # A route that takes the address over does not get the pages of the one before.
        self._stem = self._place + route_name(route)

    def key(self, request: HTTPRequest) -> str:
        """Return the key of a request's page, or of the variants that lead to it."""
        return f"{self._stem}{self._values(request)}." if self._values else self._stem

    def version_1_key(self, request: HTTPRequest) -> str:
        return self._place + (self._values(request) if self._values else "")

    def variant_key(self, request: HTTPRequest) -> str:
        """Return the key of a request's page, by the variants that were seen last."""
        variants, environ = self._variants, request.environ
        if not (self._values or variants.headers):
            codings, query = (
                environ.get("HTTP_ACCEPT_ENCODING", ""),
                environ.get("QUERY_STRING", ""),
            )
            if len(codings) + len(query) < 256:
                return _usual_key(self._stem, variants, codings, query)
        return self.key(request) + variants.signature + variant_values(variants, environ)

    def learn(self, variants: Variants) -> None:
        if variants.signature != self._variants.signature:
            self._variants = Variants(*variants.names)
        self.only_key = None if self._values or variants.signature else self._stem


@lru_cache(maxsize=1024)
def _usual_key(stem: str, variants: Variants, codings: str, query: str) -> str:
    """PERF: most pages vary by coding and query alone, and are asked for in few ways."""
    environ = {"HTTP_ACCEPT_ENCODING": codings, "QUERY_STRING": query}
    return stem + variants.signature + variant_values(variants, environ)


def varied_values(vary: RequestVary | None) -> Callable[[HTTPRequest], str] | None:
    """Return the function that gives the part of a key that `vary` adds to the address, if any."""
    if vary is None:
        return None
    if type(vary) is not RequestVary:
        return vary.key
    return vary._values if vary.query or vary.form or vary.cookies or vary.environ else None


def offer_whole_form(request: HTTPRequest) -> None:
    """Let a POST's variant be selected by all its fields, should a render have read them."""
    environ = request.environ
    media_type = environ.get("CONTENT_TYPE", "").partition(";")[0]
    environ[WHOLE_FORM] = digest(ascii((media_type, request.load_body()[0])))


def variant_values(variants: Variants, environ: WSGIEnvironment) -> str:
    """Return the part of a key that selects a request's variant."""
    values = ""
    for offers in variants.offers:
        values += f"{choose_encoding(environ.get('HTTP_ACCEPT_ENCODING', ''), offers)},"
    for key in variants.headers:
        value = environ.get(key)
        if value and key == "HTTP_ACCEPT_ENCODING":
            value = value.lower().replace(" ", "")
        values += f"{value!a},"
    if variants.query and (query := environ.get("QUERY_STRING")):
        values += _parameters(query, variants.query)
    return values


def _parameters(query: str, names: tuple[str, ...]) -> str:
    """Return the pairs with these names, as they were sent: each spelling reads in its own way."""
    if names == ("*",):
        return ascii(query)
    found = []
    for pair in query.split("&"):
        name = unquote(pair.partition("=")[0].replace("+", " "), "latin-1")
        # What a name beyond ASCII spells depends on the charset, so all of those count.
        if pair and (name in names or not (name.isascii() or "".join(names).isascii())):
            found.append((name, pair))
    return ascii([pair for _, pair in sorted(found, key=lambda item: item[0])]) if found else ""


def name_of(handler: object) -> str:
    named: Any = handler if isroutine(handler) or isclass(handler) else type(handler)
    return f"{getattr(named, '__module__', '')}.{getattr(named, '__qualname__', '')}"


def route_name(route: Route | None) -> str:
    return "" if route is None else f"{route.pattern!a}{name_of(route.handler)!a}"


def spelt(value: object) -> str | None:
    """Return text that tells a handler's argument from any other; `None` if there is none."""
    if type(value) in _PLAIN or isinstance(value, _VALUES):
        return ascii(value)
    if not isinstance(value, tuple | list | dict):
        return None
    parts = [spelt(item) for item in (value.items() if isinstance(value, dict) else value)]
    return None if None in parts else f"{type(value).__name__}({','.join(map(str, parts))})"
