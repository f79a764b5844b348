"""HTTP dates (RFC 9110, section 5.6.7)."""

from datetime import UTC, datetime
from email.utils import formatdate, parsedate_to_datetime


def format_http_date(when: datetime | float) -> str:
    """Write a datetime or a Unix time as an HTTP date. A naive datetime is taken as UTC."""
    return formatdate(_unix_time(when) if isinstance(when, datetime) else when, usegmt=True)


def parse_http_date(text: str | None) -> int | None:
    """Return the Unix time of an HTTP date, or `None` if it is not one."""
    if not text:
        return None
    try:
        return int(_unix_time(parsedate_to_datetime(text)))
    except (ValueError, OverflowError, IndexError):
        return None


def _unix_time(when: datetime) -> float:
    return (when if when.tzinfo else when.replace(tzinfo=UTC)).timestamp()
