"""How long a response may be served without asking the application (RFC 9111, 4.2; RFC 5861)."""

from .fields import Directives, Fields, parse_age, parse_date, parse_seconds

_LONGEST_GUESS = 24 * 3600


def stated_lifetime(fields: Fields, directives: Directives, now: float) -> int | None:
    """Return the lifetime that the response states, if any. One that is malformed is zero."""
    for name in ("s-maxage", "max-age"):
        if name in directives:
            return parse_seconds(directives[name]) or 0
    if "expires" in fields:
        expires = parse_date(fields["expires"])
        return 0 if expires is None else max(expires - _date(fields, now), 0)
    return None


def heuristic_lifetime(fields: Fields, now: float) -> int | None:
    """A tenth of the time for which the page has not changed, and a day at most."""
    modified = parse_date(fields.get("last-modified", ""))
    if modified is None:
        return None
    return min(max(_date(fields, now) - modified, 0) // 10, _LONGEST_GUESS)


def initial_age(fields: Fields, asked: float, now: float) -> float:
    """Return the age of a response that has just arrived, and was asked for at `asked`."""
    apparent = max(int(now) - _date(fields, now), 0)
    stated = parse_age(fields.get("age", ""))
    # Only a response from another cache has aged on its way. A slow render is new when it ends.
    return apparent if stated is None else max(apparent, stated + now - asked)


def stale_periods(directives: Directives, stale_if_error: float) -> tuple[float, float]:
    """Return for how long a stale response may be served: while it is revalidated, and on errors.

    `s-maxage` rules out the cache's own `stale_if_error`, but not what the response itself allows.
    """
    if needs_revalidation(directives) or directives.keys() & {
        "must-revalidate",
        "proxy-revalidate",
    }:
        return 0, 0
    if "stale-if-error" in directives or "s-maxage" in directives:
        stale_if_error = parse_seconds(directives.get("stale-if-error", "")) or 0
    return parse_seconds(directives.get("stale-while-revalidate", "")) or 0, stale_if_error


def needs_revalidation(directives: Directives) -> bool:
    """Whether `no-cache` is about the whole response, and not about some of its headers."""
    return directives.get("no-cache") == ""


def _date(fields: Fields, now: float) -> int:
    date = parse_date(fields.get("date", ""))
    return int(now) if date is None else date
