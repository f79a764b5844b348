"""Which responses a shared cache may store, and for how long (RFC 9111, 3)."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from http import HTTPStatus
from math import isfinite
from typing import NamedTuple
from wsgiref.types import WSGIEnvironment

from .._engine import reasons
from .._engine.variants import Variants
from .fields import Directives, Fields, Headers, parse_directives, parse_length, parse_names
from .freshness import (
    heuristic_lifetime,
    initial_age,
    needs_revalidation,
    stale_periods,
    stated_lifetime,
)
from .request import Request
from .stored import Answer, StoredResponse, is_public, unshared_names
from .tracking import Pairs
from .vary import COOKIE, variants_of

NO_LIFETIME = "no-lifetime"
COOKIES = "cookies"
PASSED = "passed"

# Each of these answers one request, and says nothing of the page (RFC 9110, 15; RFC 6585).
_ABOUT_THE_REQUEST = frozenset(("304", "412", "416", "428", "429", "431", "511"))
_CACHEABLE_BY_DEFAULT = frozenset(
    map(str, (200, 203, 204, 206, 300, 301, 308, 404, 405, 410, 414, 501))
)
_UNDERSTOOD = frozenset(str(status.value) for status in HTTPStatus)
_KEPT_TO_REVALIDATE = 3600
_names_in = lru_cache(256)(parse_names)


class Terms(NamedTuple):
    """The terms on which a response is stored. `kept_until` includes its time as a stale one."""

    created: float
    expires: float
    kept_until: float
    stale_while_revalidate: float
    stale_if_error: float
    variants: Variants
    unshared: set[str]


@dataclass(frozen=True, slots=True)
class Policy:
    """The settings of one `HTTPCache`, which describes them."""

    heuristic_freshness: bool
    stale_if_error: float
    default_lifetimes: list[tuple[str, float]]
    ignored_parameters: Pairs
    ignored_cookies: Pairs
    cookie_variants: bool
    allow_reload: bool
    keep_tag_headers: bool
    status_header: bool
    max_page_size: int

    def read(self, environ: WSGIEnvironment) -> Request:
        return Request(environ, self.ignored_parameters, self.ignored_cookies)

    def refusal_for_all(self, status: str, fields: Fields) -> str | None:
        """Return why a response is not stored, if that is plain without the request."""
        if "cache-control" in fields:
            forbidden = _forbids_storing(parse_directives(fields["cache-control"]), status)
            return reasons.CACHE_CONTROL if forbidden else None
        if "expires" in fields or self.default_lifetimes:
            return None
        return None if self.heuristic_freshness and "last-modified" in fields else NO_LIFETIME

    def judge(self, request: Request, status: str, fields: Fields, asked: float) -> Terms | str:
        """Return the terms on which a response may be stored, or the reason why it may not."""
        if refusal := self.refusal_for_all(status, fields):
            return refusal
        if self.is_for_its_cookies(request, fields):
            return COOKIES
        directives, status = parse_directives(fields.get("cache-control", "")), status[:3]
        if status < "200" or status in _ABOUT_THE_REQUEST:
            return reasons.STATUS
        if status == "206" and "HTTP_RANGE" not in request.environ:
            return reasons.STATUS
        if request.authorized and not is_public(directives):
            return reasons.AUTHORIZATION

        now = time.time()
        lifetime: float | None = stated_lifetime(fields, directives, now)
        if needs_revalidation(directives):
            lifetime = 0 if lifetime is not None or status in _CACHEABLE_BY_DEFAULT else None
        # An application that did not ask for sharing has had no cause to send `Vary: Cookie`.
        by_cookie = not lifetime and not is_public(directives)
        if lifetime is None:
            lifetime = self._assumed_lifetime(request, status, fields, directives, now)
        if lifetime is None:
            return NO_LIFETIME

        created = now - initial_age(fields, asked, now)
        expires = created + lifetime
        periods = stale_periods(directives, self.stale_if_error if lifetime else 0)
        has_validator = status == "200" and ("etag" in fields or "last-modified" in fields)
        kept_until = expires + max(periods)
        if has_validator:
            kept_until = max(kept_until, max(expires, now) + _KEPT_TO_REVALIDATE)
        if kept_until <= now:
            return NO_LIFETIME

        variants = variants_of(fields, by_cookie=by_cookie)
        terms = Terms(
            created, expires, kept_until, *periods, variants, unshared_names(fields, directives)
        )
        return self._refusal(request, fields, terms) or terms

    def is_for_its_cookies(self, request: Request, fields: Fields) -> bool:
        """Whether a response says that it was made for the cookies which this request has."""
        return request.has_cookies and not self.cookie_variants and _varies(fields, "cookie")

    def excludes(self, request: Request, variants: Variants) -> bool:
        """Whether the request's cookies keep it from responses that vary so."""
        return COOKIE in variants.headers and request.has_cookies and not self.cookie_variants

    def headers_of(self, entry: StoredResponse, cache_status: str) -> Headers:
        """Return the headers with which an entry is sent at this moment."""
        headers = [*entry.headers, ("Age", str(max(int(time.time() - entry.created), 0)))]
        return [*headers, ("Cache-Status", cache_status)] if self.status_header else headers

    def answer(self, request: Request, entry: StoredResponse, headers: Headers) -> Answer:
        """Return what this client gets from an entry, which is sent with these headers."""
        if 300 <= entry.status_code < 400:
            headers = request.redirected(headers, self.ignored_parameters)
        status, headers, body = entry.narrowed(request.environ, headers)
        return status, headers, b"" if request.method == "HEAD" else body

    def _refusal(self, request: Request, fields: Fields, terms: Terms) -> str | None:
        if "set-cookie" in fields and "set-cookie" not in terms.unshared:
            return reasons.SET_COOKIE
        if _varies(fields, "*"):
            return reasons.VARY_ALL
        if self.excludes(request, terms.variants):
            return COOKIES
        if (parse_length(fields.get("content-length", "")) or 0) > self.max_page_size:
            return reasons.TOO_LARGE
        return None

    def _assumed_lifetime(
        self, request: Request, status: str, fields: Fields, directives: Directives, now: float
    ) -> float | None:
        if "no-cache" in fields.get("pragma", "").lower():
            return None
        if status in _CACHEABLE_BY_DEFAULT:
            path = request.path + "/"
            for folder, lifetime in self.default_lifetimes:
                if path.startswith(folder):
                    return lifetime or None
        if self.heuristic_freshness and (status in _CACHEABLE_BY_DEFAULT or "public" in directives):
            return heuristic_lifetime(fields, now)
        return None


def tells_of_page(status: str) -> bool:
    """Whether a response of this status shows what the next ones for its URL will be like."""
    return status < "500" and status[:3] not in _ABOUT_THE_REQUEST


def lifetimes_by_folder(setting: float | Mapping[str, float] | None) -> list[tuple[str, float]]:
    """Check `default_lifetime`. Return its paths as an environ spells them, the longest first."""
    if setting is None:
        return []
    lifetimes = {}
    for path, lifetime in setting.items() if isinstance(setting, Mapping) else [("/", setting)]:
        if not isinstance(path, str) or not path.startswith("/") or {"*", "?"} & {*path}:
            raise ValueError(
                f"A path in default_lifetime starts with a slash, has no wildcard or query, and "
                f"covers all below it, as '/docs' does; not {path!r}."
            )
        folder = path.encode().decode("latin-1").rstrip("/") + "/"
        lifetimes[folder] = checked_seconds(lifetime, "default_lifetime")
    return sorted(lifetimes.items(), reverse=True)


def checked_seconds(value: float, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise TypeError(f"{name} is a number of seconds, not {value!r}.")
    if not (isfinite(value) and value >= 0):
        raise ValueError(f"{name} is zero or more seconds, not {value!r}.")
    return value


def _forbids_storing(directives: Directives, status: str) -> bool:
    if directives.get("private") == "":
        return True
    if "must-understand" in directives:  # its `no-store` is for caches that do not
        return status[:3] not in _UNDERSTOOD
    return "no-store" in directives


def _varies(fields: Fields, name: str) -> bool:
    return "vary" in fields and name in _names_in(fields["vary"])
