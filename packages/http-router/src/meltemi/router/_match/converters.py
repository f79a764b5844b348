"""Converters: what a path parameter matches, and what the handler gets for it."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

_LEADING_FLAGS = re.compile(r"\(\?([aimsux]+)\)")
_ESCAPES = re.compile(r"\\.", re.DOTALL)


class Converter(NamedTuple):
    """A kind of path parameter.

    Attributes:
        regex: What it matches.
        convert: Makes the handler's argument of that text.
        groups: How many groups the regex has of its own.
        in_segment: It is known never to match a slash.
        shortest: Of a built-in one, every beginning of a match that has this length or more is a
            match too... It is 0 for a user's, of which nothing is known.
        never_last: ...unless it ends in one of these characters.
    """

    regex: str
    convert: Callable[[str], Any] = str
    groups: int = 0
    in_segment: bool = True
    shortest: int = 1
    never_last: str = ""


def _uuid(text: str) -> Any:
    from uuid import UUID  # PERF: a slow import, which most applications never need

    return UUID(text)


DEFAULT = "none"
BUILT_IN = {
    DEFAULT: Converter(r"[^/]+"),
    "int": Converter(r"-?\d+", int, never_last="-"),
    "float": Converter(r"-?\d+(?:\.\d+)?", float, never_last="-."),
    "word": Converter(r"\w+"),
    "hex": Converter(r"[0-9a-fA-F]+"),
    "uuid": Converter(r"[0-9a-fA-F]{8}(?:-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}", _uuid, shortest=36),
    "path": Converter(r"(?s:.+)", in_segment=False),
}


def custom_filter(regex: str, convert: Callable[[str], Any] = str) -> Converter:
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
    regex = f"(?{flags[1]}:{bare})" if flags else bare
    return Converter(regex, convert, groups, in_segment=False, shortest=0)
