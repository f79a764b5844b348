"""Filters: what a group of a route matches, and what the handler gets for it."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

_LEADING_FLAGS = re.compile(r"\(\?([aimsux]+)\)")
_ESCAPES = re.compile(r"\\.", re.DOTALL)


class Filter(NamedTuple):
    regex: str
    convert: Callable[[str], Any] = str
    groups: int = 0  # how many the regex has of its own
    in_segment: bool = True  # it is known never to match a slash


def _uuid(text: str) -> Any:
    from uuid import UUID  # PERF: a slow import, which most applications never need

    return UUID(text)


DEFAULT = "none"
BUILT_IN = {
    DEFAULT: Filter(r"[^/]+"),
    "int": Filter(r"-?\d+", int),
    "float": Filter(r"-?\d+(?:\.\d+)?", float),
    "word": Filter(r"\w+"),
    "hex": Filter(r"[0-9a-fA-F]+"),
    "uuid": Filter(r"[0-9a-fA-F]{8}(?:-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}", _uuid),
    "path": Filter(r".+", in_segment=False),
}


def custom_filter(regex: str, convert: Callable[[str], Any] = str) -> Filter:
    """Make a user's expression fit to stand inside a route's, or raise a `ValueError`."""
    try:
        groups = re.compile(regex).groups
    except (re.error, OverflowError, RecursionError) as error:
        raise ValueError(f"{regex!r} is not a regular expression: {error}") from None
    if any(escape[1] in "123456789" for escape in _ESCAPES.findall(regex)):
        raise ValueError(f"{regex!r} refers to a group by number; name it, and use (?P=name)")
    flags = _LEADING_FLAGS.match(regex)
    bare = regex[flags.end() if flags else 0 :].removeprefix("^")
    if _ESCAPES.sub("_", bare).endswith("$"):
        bare = bare[:-1]
    return Filter(f"(?{flags[1]}:{bare})" if flags else bare, convert, groups, in_segment=False)
