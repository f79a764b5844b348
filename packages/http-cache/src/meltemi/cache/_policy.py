"""The caching headers of a response."""

from datetime import datetime, timedelta

from meltemi.core import format_http_date

SUPPORTED = ["no-cache", "private", "public"]


def seconds(duration: float | timedelta, name: str) -> float:
    """Return a duration in seconds, or raise if it is not one."""
    value = duration.total_seconds() if isinstance(duration, timedelta) else duration
    if not isinstance(value, int | float) or not 0 <= value < float("inf"):
        raise ValueError(f"{name} is a timedelta or seconds, 0 or more; not {duration!r}.")
    return value


class HTTPCachePolicy:
    """Builds Cache-Control, Pragma, Expires, Last-Modified, ETag and Vary.

    A method that makes no sense for the cacheability raises `ValueError`.

    Args:
        cacheability: `no-cache`, `private` (browsers may keep the response) or `public` (proxies
            may too).
    """

    modified: datetime | None = None
    http_last_modified: str | None = None
    http_etag: str | None = None
    max_age_delta = smax_age_delta = -1
    is_no_store = is_must_revalidate = is_proxy_revalidate = is_no_transform = False

    def __init__(self, cacheability: str = "private") -> None:
        if cacheability not in SUPPORTED:
            raise ValueError(f"cacheability is one of {SUPPORTED}, not {cacheability!r}.")
        self.cacheability = cacheability
        self.is_no_cache = cacheability == "no-cache"
        self.is_public = cacheability == "public"
        self.http_pragma = "no-cache" if self.is_no_cache else None
        self.http_expires = "-1" if self.is_no_cache else None
        self.vary_headers: list[str] = []
        self.private_fields: list[str] = []
        self.no_cache_fields: list[str] = []
        self.extensions: list[str] = []

    def private(self, *fields: str) -> None:
        """Keep these headers of a `public` response out of shared caches."""
        self.assert_public("private")
        self.private_fields += fields

    def no_cache(self, *fields: str) -> None:
        """Forbid caches to repeat these headers without revalidating."""
        self.fail_no_cache("no_cache")
        self.no_cache_fields += fields

    def no_store(self) -> None:
        """Forbid browsers and proxies to keep the response at all."""
        self.is_no_store = True

    def must_revalidate(self) -> None:
        """Forbid using the response once it is stale."""
        self.is_must_revalidate = True

    def proxy_revalidate(self) -> None:
        """As `must_revalidate`, for shared caches only."""
        self.is_proxy_revalidate = True

    def no_transform(self) -> None:
        """Forbid changing the body, as by compressing it."""
        self.is_no_transform = True

    def append_extension(self, extension: str) -> None:
        """Add any other directive, such as `immutable`."""
        self.extensions.append(extension)

    def max_age(self, delta: float | timedelta) -> None:
        """Say for how long the response is fresh."""
        self.fail_no_cache("max_age")
        self.max_age_delta = int(seconds(delta, "max_age"))

    def smax_age(self, delta: float | timedelta) -> None:
        """As `max_age`, for shared caches only: `s-maxage`."""
        self.fail_no_cache("smax_age")
        self.smax_age_delta = int(seconds(delta, "smax_age"))

    def expires(self, when: datetime | str) -> None:
        """Say when the response goes stale. A naive datetime is UTC."""
        self.fail_no_cache("expires")
        self.http_expires = when if isinstance(when, str) else format_http_date(when)

    def last_modified(self, when: datetime) -> None:
        """Say when the content last changed. A naive datetime is UTC."""
        self.fail_no_cache("last_modified")
        self.modified = when
        self.http_last_modified = when if isinstance(when, str) else format_http_date(when)

    def etag(self, tag: str) -> None:
        """Set the ETag, exactly as given; RFC 9110 wants it in double quotes."""
        self.fail_no_cache("etag")
        self.http_etag = tag

    def vary(self, *headers: str) -> None:
        """Name request headers that the response depends on; none at all means `*`."""
        self.fail_no_cache("vary")
        self.vary_headers = [*self.vary_headers, *headers] if headers else ["*"]

    def extend(self, headers: list[tuple[str, str]]) -> None:
        """Append this policy's headers to a list."""
        optional = (
            ("Pragma", self.http_pragma),
            ("Expires", self.http_expires),
            ("Last-Modified", self.http_last_modified),
            ("ETag", self.http_etag),
            self.http_vary(),
        )
        headers.append(self.http_cache_control())
        headers += [(name, value) for name, value in optional if value]

    def http_cache_control(self) -> tuple[str, str]:
        """Return the Cache-Control header."""
        directives = (
            self.cacheability,
            self.private_fields and f'private="{", ".join(self.private_fields)}"',
            self.no_cache_fields and f'no-cache="{", ".join(self.no_cache_fields)}"',
            self.is_no_store and "no-store",
            self.is_must_revalidate and "must-revalidate",
            self.is_proxy_revalidate and "proxy-revalidate",
            self.is_no_transform and "no-transform",
            *self.extensions,
            self.max_age_delta >= 0 and f"max-age={self.max_age_delta}",
            self.smax_age_delta >= 0 and f"s-maxage={self.smax_age_delta}",
        )
        return "Cache-Control", ", ".join([d for d in directives if isinstance(d, str)])

    def http_vary(self) -> tuple[str, str]:
        """Return the Vary header."""
        return "Vary", ", ".join(self.vary_headers)

    def fail_no_cache(self, option: str) -> bool:
        """Raise if this is a `no-cache` policy, where `option` has no meaning."""
        if self.is_no_cache:
            raise ValueError(f"{option} needs a private or public policy; this one is no-cache.")
        return True

    def assert_public(self, option: str) -> bool:
        """Raise unless this is a `public` policy, which `option` needs."""
        if not self.is_public:
            raise ValueError(f"{option} needs a public policy; this one is {self.cacheability}.")
        return True
