"""Where, for how long and under which key a handler's responses are cached."""

import time
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

from meltemi.core import HTTPResponse
from meltemi.core.plumbing import environ_key, header_fields

from ._etag import ETagFunction
from ._policy import HTTPCachePolicy, seconds
from ._vary import Names, RequestVary, names_of

PROFILE = "wheezy.http.cache_profile"  # the environ key by which a WSGI application names its own
CACHEABILITY = {
    "none": "no-cache",
    "server": "no-cache",
    "client": "private",
    "both": "private",
    "public": "public",
}
SUPPORTED = CACHEABILITY.keys()
_OF_THE_URL = frozenset(
    [
        "HTTP_HOST",
        "SERVER_NAME",
        "SERVER_PORT",
        "SCRIPT_NAME",
        "PATH_INFO",
        "QUERY_STRING",
        "wsgi.url_scheme",
    ]
)


class CacheProfile:
    """The settings of the content cache and of the caching headers, for `response_cache`.

    What a render reads of its request decides who shares the page. A query parameter joins the
    key. A cookie or header keeps the page to requests that lack it, unless a `vary_` argument
    puts it into the key or an `ignore_` argument says that it makes no difference. Durations are
    seconds or a `timedelta`.

    Args:
        location: Who keeps the page: `none`, `server`, `client`, `both`, or `public`, which is
            both and proxies too.
        duration: For how long it is fresh.
        no_store: Send `no-store`. It speaks to clients, and does not stop the server's cache.
        vary_query: Query parameters in the key, or `"*"` for the whole query.
        vary_form: Form fields in the key. Only a profile that names some caches a POST.
        vary_environ: Environ keys in the key.
        vary_cookies: Cookies in the key.
        http_vary: Request headers for Vary, which are in the key too.
        http_max_age: For how long clients keep the page, if not `duration`.
        etag_func: Makes an ETag from the body; `etag_md5`, for one.
        namespace: The store's namespace for these pages.
        enabled: If false, the profile does nothing.
        stale_while_revalidate: For so long after `duration`, one request renders the page anew
            while the others get the old one.
        stale_if_error: For so long after `duration`, the old page stands in for a 5xx.
        statuses: The statuses that are stored.
        ignore_query: Query parameters that are read, but do not change the page.
        ignore_cookies: Such cookies. A session's cannot be ignored.
        ignore_headers: Such headers, as an API key that only a hook checks.
    """

    def __init__(
        self,
        location: str,
        duration: float | timedelta = 0,
        no_store: bool = False,
        vary_query: Names = None,
        vary_form: Names = None,
        vary_environ: Names = None,
        vary_cookies: Names = None,
        http_vary: Names = None,
        http_max_age: float | timedelta | None = None,
        etag_func: ETagFunction | None = None,
        namespace: str | None = None,
        enabled: bool = True,
        *,
        stale_while_revalidate: float | timedelta = 0,
        stale_if_error: float | timedelta = 0,
        statuses: Iterable[int] = (200,),
        ignore_query: Names = None,
        ignore_cookies: Names = None,
        ignore_headers: Names = None,
    ) -> None:
        if location not in SUPPORTED:
            raise ValueError(f"location is one of {list(CACHEABILITY)}, not {location!r}.")
        self.location = location
        self.cacheability = CACHEABILITY[location]
        self.duration = seconds(duration, "duration")
        if enabled and location != "none" and not self.duration:
            raise ValueError(f"A {location!r} profile needs a duration above 0.")
        self.http_max_age = seconds(duration if http_max_age is None else http_max_age, "max age")
        self.stale_while_revalidate = seconds(stale_while_revalidate, "stale_while_revalidate")
        self.stale_if_error = seconds(stale_if_error, "stale_if_error")
        self.statuses = frozenset(statuses)
        if self.statuses & {206, 304}:
            raise ValueError("A 206 or 304 answers one request only, and cannot be stored.")
        self.ignore_query = names_of(ignore_query)
        self.ignore_cookies = names_of(ignore_cookies)
        self.ignore_headers = frozenset(
            name if name.startswith("HTTP_") else environ_key(name)
            for name in names_of(ignore_headers)
        )
        self.no_store = no_store
        self.http_vary = names_of(http_vary)
        self.etag_func = etag_func
        self.namespace = namespace
        self.enabled = enabled
        self.request_vary: RequestVary | None = None
        if enabled and location in ("server", "both", "public"):
            self.request_vary = RequestVary(vary_query, vary_form, vary_cookies, vary_environ)
            if location == "public":
                self._tell_proxies(self.request_vary)

    def _tell_proxies(self, vary: RequestVary) -> None:
        """Put the key's headers into Vary, and keep from proxies a page whose key they lack."""
        named = {name.lower() for name in self.http_vary}
        for key in (key for key in vary.environ if key not in _OF_THE_URL):
            header = key.removeprefix("HTTP_").replace("_", "-").title()
            if not key.startswith("HTTP_"):
                self.cacheability = "private"
            elif header.lower() not in named:
                self.http_vary += (header,)
        if vary.cookies and "cookie" not in map(str.lower, self.http_vary):
            self.cacheability = "private"

    def cache_policy(self) -> HTTPCachePolicy | None:
        """Return a new policy with this profile's headers; `None` if it is not enabled."""
        return self.client_policy() if self.enabled else None

    def client_policy(self) -> HTTPCachePolicy:
        """Return a new policy with this profile's headers, dated now."""
        policy = _ProfilePolicy(self.cacheability)
        policy.is_no_store = self.no_store
        policy.vary_headers += self.http_vary
        if not policy.is_no_cache:
            now = datetime.fromtimestamp(int(time.time()), UTC)
            policy.last_modified(now)
            policy.expires(now + timedelta(seconds=int(self.http_max_age)))
            policy.max_age(self.http_max_age)
            policy.rendered = now
            for name in ("stale_while_revalidate", "stale_if_error"):
                if window := int(getattr(self, name)):
                    policy.append_extension(f"{name.replace('_', '-')}={window}")
        return policy


class _ProfilePolicy(HTTPCachePolicy):
    rendered: datetime | None = None


def is_dated_by_render(response: HTTPResponse) -> bool:
    """Whether Last-Modified is just the second of the render, which two versions can share."""
    policy = response.cache_policy
    if not isinstance(policy, _ProfilePolicy) or policy.modified != policy.rendered:
        return False
    return response.get_header("Last-Modified") == policy.http_last_modified


def apply_profile(profile: CacheProfile, response: HTTPResponse) -> None:
    """Give a response the profile and its policy, unless the handler chose its own."""
    response.cache_profile = profile = response.cache_profile or profile
    # An error must not be kept by browsers and proxies for as long as the page would be.
    suits = response.status_code < 400 or response.status_code in profile.statuses
    if response.cache_policy is None and (suits or profile.cacheability == "no-cache"):
        overruled = "cache-control" in header_fields(response)
        response.cache_policy = policy = profile.cache_policy()
        if policy is not None and overruled:  # these would contradict the response's own header
            policy.http_pragma = policy.http_expires = None
    keep_cookies_private(response)


def keep_cookies_private(response: HTTPResponse) -> None:
    """Keep a profile from offering proxies a response that sets a cookie."""
    policy = response.cache_policy
    if isinstance(policy, _ProfilePolicy) and policy.is_public and sets_cookie(response):
        response.make_private()


def sets_cookie(response: HTTPResponse) -> bool:
    return bool(response.cookies) or response.get_header("Set-Cookie") is not None


def add_etag(
    profile: CacheProfile,
    response: HTTPResponse,
    method: str,
    known: dict[bytes, str] | None = None,
) -> None:
    """Add the profile's ETag to a whole, buffered response that has none; `known` keeps them."""
    whole = response.status_code == 200 and response.stream is None
    whole = whole and (method != "HEAD" or any(response.buffer))  # it may have left its body out
    if profile.enabled and profile.etag_func and whole and response.get_header("ETag") is None:
        known, body = {} if known is None else known, b"".join(response.buffer)
        if body not in known:
            known[body] = profile.etag_func([body])
        response.set_header("ETag", known[body])


none_cache_profile = CacheProfile("none", no_store=True)
"""The profile of a response that nobody may keep."""
