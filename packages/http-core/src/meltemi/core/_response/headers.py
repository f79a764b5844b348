"""Response headers: checking them, and sharing those that have been checked."""

import re
from collections.abc import Iterable

from .._answers import Answers
from .._protocols import HeaderList

HTTP_HEADER_CACHE_CONTROL_DEFAULT = ("Cache-Control", "private")
"""Sent with every response that has neither a cache policy nor its own Cache-Control."""

TOKEN = re.compile(r"[!#$%&'*+.^_`|~0-9A-Za-z-]+")
_FIELD_VALUE = re.compile(r"[\t\x20-\x7e\x80-\xff]*")  # RFC 9110, section 5.5
OF_A_BODY = frozenset(("content-type", "content-encoding", "content-length"))
_MOST_STEPS = 64
_DIRECTIVE = re.compile(r'(?:[^,"]|"[^"]*+"?)++')


def _checked_name(name: str) -> tuple[str, str]:
    if not isinstance(name, str) or not TOKEN.fullmatch(name):
        raise ValueError(f"{name!r} is not a valid header name.")
    return str.__str__(name), name.lower()


CHECKED_NAMES = Answers(_checked_name)
"""A header's name as plain text, and in lower case. It raises for a name that is none."""


def checked_value(name: str, value: object) -> str:
    """Return a header's value as text, or raise if it could not go on the wire as it is."""
    if type(value) is str and value.isascii() and value.isprintable():
        return value
    if not isinstance(value, str | int | float):
        raise TypeError(f"The header {name} needs text or a number, not {type(value).__name__}.")
    text = str.__str__(value) if isinstance(value, str) else str(value)
    if not _FIELD_VALUE.fullmatch(text):
        raise ValueError(
            f"The header {name} cannot hold control characters or text beyond Latin-1; "
            f"percent-encode it: {text!r}"
        )
    return text


def split_header(value: str | None) -> list[str]:
    """Split a header at the commas that are not quoted."""
    return [member for piece in _DIRECTIVE.findall(value or "") if (member := piece.strip())]


def merged_vary(current: str | None, names: Iterable[str]) -> str:
    merged: dict[str, str] = {}
    for name in (*split_header(current), *names):
        merged.setdefault(name.lower(), name)
    return "*" if "*" in merged else ", ".join(merged.values())


def private_cache_control(current: str) -> str:
    """Rewrite a Cache-Control value so that no shared cache keeps the response."""
    shared = ("public", "private", "s-maxage")
    kept = [d for d in split_header(current) if d.partition("=")[0].lower() not in shared]
    return ", ".join(("private", *kept))


def without(headers: Iterable[tuple[str, str]], *lower_names: str) -> HeaderList:
    return [header for header in headers if header[0].lower() not in lower_names]


class Head:
    """Headers that were checked once, and that any number of responses share. It never changes.

    Most of a response's headers are the same every time: its type, the security headers, Vary.
    Each step from one head to the next is worked out once and remembered, so such headers cost a
    request neither a scan nor a check. A head holds no Content-Length.

    Attributes:
        pairs: The headers.
        fields: Their values by lower-case name; repeats are joined by commas.
        wire: `pairs`, and the default Cache-Control if they have none.
        bodiless: `wire`, for a status that has no body.
        sized: `wire` with the Content-Length of a body of `size` bytes, in a snapshot's head.
        steps: What `with_missing` and `with_vary` have returned, by their argument.

    Raises:
        ValueError: One of the headers cannot be sent.
    """

    __slots__ = ("bodiless", "fields", "pairs", "size", "sized", "steps", "wire")

    def __init__(self, pairs: Iterable[tuple[str, str]] = ()) -> None:
        checked: HeaderList = []
        self.fields: dict[str, str] = {}
        for name, value in pairs:
            (name, lower), value = CHECKED_NAMES[name], checked_value(name, value)
            checked.append((name, value))
            self.fields[lower] = f"{self.fields[lower]}, {value}" if lower in self.fields else value
        self.pairs = tuple(checked)
        if "cache-control" not in self.fields:
            checked.append(HTTP_HEADER_CACHE_CONTROL_DEFAULT)
        self.wire = tuple(checked)
        self.bodiless = tuple(without(checked, *OF_A_BODY))
        self.size, self.sized = -1, self.wire
        self.steps: dict[object, Head] = {}

    def with_missing(self, other: "Head") -> "Head":
        """Return this head, with the headers of `other` that it lacks."""
        return self._step(other, (*self.pairs, *without(other.pairs, *self.fields)))

    def with_vary(self, names: tuple[str, ...]) -> "Head":
        """Return this head, with `names` in its Vary."""
        vary = ("Vary", merged_vary(self.fields.get("vary"), names))
        return self._step(names, (*without(self.pairs, "vary"), vary))

    def _step(self, cause: object, pairs: tuple[tuple[str, str], ...]) -> "Head":
        head = self if pairs == self.pairs else Head(pairs)
        if len(self.steps) >= _MOST_STEPS:
            self.steps.clear()
        self.steps[cause] = head
        return head


NO_HEAD = Head()
