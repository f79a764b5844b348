"""Strict parsers for the header fields that steer a cache. None of them raises."""

import re
import time
from collections.abc import Container, Iterable, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from functools import lru_cache

from meltemi.core import split_header

Headers = list[tuple[str, str]]
Fields = Mapping[str, str]  # by lower-case name, with repeated lines joined
Directives = Mapping[str, str]  # by lower-case name; the argument, or "" if there is none

_MOST_SECONDS = 2**31  # RFC 9111, 1.2.2
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DAY = "(?:mon|tue|wed|thu|fri|sat|sun)"
_LONG_DAY = "(?:mon|tues|wednes|thurs|fri|satur|sun)day"
_MONTH = f"(?P<month>{'|'.join(_MONTHS)})"
_TIME = r"(?P<hour>\d\d):(?P<minute>\d\d):(?P<second>[0-5]\d|60)"
_DATES = [  # RFC 9110, 5.6.7
    re.compile(pattern, re.ASCII | re.IGNORECASE)
    for pattern in (
        rf"{_DAY}, (?P<day>\d\d) {_MONTH} (?P<year>\d{{4}}) {_TIME} GMT",  # IMF-fixdate
        rf"{_LONG_DAY}, (?P<day>\d\d)-{_MONTH}-(?P<year>\d\d) {_TIME} GMT",  # RFC 850
        rf"{_DAY} {_MONTH} (?P<day>[ \d]\d) {_TIME} (?P<year>\d{{4}})",  # asctime
    )
]


def fields_of(headers: Iterable[tuple[str, str]]) -> dict[str, str]:
    fields: dict[str, str] = {}
    for name, value in headers:
        name = name.lower()
        if name in fields:
            value = fields[name] + (" " if name == "surrogate-key" else ", ") + value
        fields[name] = value
    return fields


def without(headers: Iterable[tuple[str, str]], lower_names: Container[str]) -> Headers:
    return [header for header in headers if header[0].lower() not in lower_names]


@lru_cache(256)
def parse_directives(cache_control: str) -> Directives:
    """Of a repeated directive the first counts, but `private` and `no-cache` add up."""
    directives: dict[str, str] = {}
    for member in split_header(cache_control):
        name, _, argument = member.partition("=")
        name = name.rstrip().lower()
        if len(argument) > 1 and argument[0] == argument[-1] == '"':
            argument = argument[1:-1]
        if name not in directives:
            directives[name] = argument
        elif name in ("private", "no-cache"):  # without field names, it covers the whole response
            directives[name] = directives[name] and argument and f"{directives[name]},{argument}"
    return directives


def parse_names(value: str) -> list[str]:
    """Return the members of a list of field names, in lower case."""
    return value.lower().replace(",", " ").split()


def parse_seconds(text: str) -> int | None:
    if not (text.isascii() and text.isdecimal()):
        return None
    return min(int(text.lstrip("0")[:11] or 0), _MOST_SECONDS)


def parse_age(value: str) -> int | None:
    return parse_seconds(value.partition(",")[0].strip())


def parse_length(value: str) -> int | None:
    value = value.strip()
    return int(value) if value.isascii() and value.isdecimal() and len(value) < 20 else None


def parse_date(value: str) -> int | None:
    """Return the Unix time of a date in one of HTTP's three formats, and of nothing else."""
    value = value.strip()
    match = next((match for date in _DATES if (match := date.fullmatch(value))), None)
    if match is None:
        return None
    year, day, hour, minute = map(int, match.group("year", "day", "hour", "minute"))
    if len(match["year"]) == 2:  # at most fifty years ahead
        latest = time.gmtime(time.time()).tm_year + 50
        year = latest - (latest - year) % 100
    try:
        when = datetime(
            year, _MONTHS.index(match["month"].lower()) + 1, day, hour, minute, 0, 0, UTC
        )
    except ValueError:
        return None
    return int(when.timestamp()) + int(match["second"])


def parse_tags(fields: Fields) -> list[str]:
    """Return the tags in Surrogate-Key and Cache-Tag.

    Frameworks hand on text either as it is or as UTF-8 bytes, so a tag counts in both readings.
    """
    tags = [
        *re.split("[ \t]", fields.get("surrogate-key", "")),
        *(tag.strip(" \t") for tag in fields.get("cache-tag", "").split(",")),
    ]
    for tag in [tag for tag in tags if not tag.isascii()]:
        with suppress(UnicodeError):
            tags.append(tag.encode("latin-1").decode())
    return [tag for tag in tags if tag]
