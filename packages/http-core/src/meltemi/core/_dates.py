"""HTTP dates (RFC 9110, section 5.6.7)."""

from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime
from functools import lru_cache
from math import floor

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_NAIVE_EPOCH = _EPOCH.replace(tzinfo=None)
_SECOND = timedelta(seconds=1)


def format_http_date(when: datetime | float) -> str:
    """Write a datetime or a Unix time as an HTTP date. A naive datetime is taken as UTC."""
    if isinstance(when, datetime):
        when = (when - (_EPOCH if when.tzinfo else _NAIVE_EPOCH)) // _SECOND
    return _written(floor(when))


@lru_cache(maxsize=256)
def _written(second: int) -> str:
    weekday, month, day, clock, year = (_NAIVE_EPOCH + second * _SECOND).ctime().split()
    return f"{weekday}, {day.zfill(2)} {month} {year} {clock} GMT"


def parse_http_date(text: str | None) -> int | None:
    """Return the Unix time of an HTTP date, or `None` if it is not one."""
    if not text:
        return None
    try:
        when = parsedate_to_datetime(text)
        return int((when if when.tzinfo else when.replace(tzinfo=UTC)).timestamp())
    except (ValueError, OverflowError, IndexError):
        return None


def iso_datetime(value: datetime) -> str:
    """Return a datetime as JSON has it: in whole seconds, with Z for UTC. The least is empty."""
    text = "" if value == datetime.min else value.isoformat("T", "seconds")
    return text[:19] + "Z" if text[19:] == "+00:00" else text
