"""The twin of `datetimes.pyx`: the usual datetime, in UTC or without a zone, written quickly."""

from datetime import UTC, datetime

from .._dates import iso_datetime

try:
    from orjson import OPT_OMIT_MICROSECONDS, OPT_UTC_Z, dumps
except ImportError:  # orjson exists for CPython only
    _OPTIONS = 0
else:
    _OPTIONS = OPT_OMIT_MICROSECONDS | OPT_UTC_Z


def datetime_text(value: datetime) -> str:
    """As `iso_datetime`. orjson would round the offset of another zone to whole minutes."""
    if _OPTIONS and (value.tzinfo is UTC or value.tzinfo is None) and value.year > 1:
        return dumps(value, None, _OPTIONS).decode()[1:-1]
    return iso_datetime(value)
