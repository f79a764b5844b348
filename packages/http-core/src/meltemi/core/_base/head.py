# cython: auto_pickle=False
"""The headers that responses have in common."""

import re
from collections.abc import Iterable
from typing import Any

from .._answers import Answers
from .._headers import (
    CHECKED_NAMES,
    HTTP_HEADER_CACHE_CONTROL_DEFAULT,
    OF_A_BODY,
    checked_value,
    merged_vary,
    without,
)
from .types import Text

_MOST_STEPS = 64
_names_another_charset = re.compile(r"charset(?!=utf-8$)", re.IGNORECASE).search


class Head:
    """Headers that were checked once, and that any number of responses share. It never changes.

    Most of a response's headers are the same every time: its type, the security headers, Vary.
    Each step from one head to the next is worked out once and remembered, so such headers cost a
    request neither a scan nor a check. A head holds no Content-Length.

    Attributes:
        pairs: The headers.
        fields: Their values by lower-case name; repeats are joined by commas.
        default: The default Cache-Control, if they have none.
        wire: `pairs`, then `default`.
        bodiless: `wire`, for a status that has no body.
        sized: `wire` with the Content-Length of a body of `size` bytes, in a snapshot's head.
        steps: What has been worked out from this head, such as other heads, by the cause.

    Raises:
        ValueError: One of the headers cannot be sent.
    """

    def __init__(self, pairs: Iterable[tuple[str, str]] = ()) -> None:
        checked, fields = [], {}  # type: ignore[var-annotated]
        for given, value in pairs:
            (name, lower), value = CHECKED_NAMES[given], checked_value(given, value)
            checked.append((name, value))
            fields[lower] = f"{fields[lower]}, {value}" if lower in fields else value
        self.pairs = tuple(checked)
        self.fields = fields
        self.default = () if "cache-control" in fields else (HTTP_HEADER_CACHE_CONTROL_DEFAULT,)
        self.wire = self.sized = self.pairs + self.default
        self.bodiless = tuple(without(self.wire, *OF_A_BODY))
        self.size = -1
        self.steps = {}  # type: ignore[var-annotated]

    def with_missing(self, other: "Head") -> "Head":
        """Return this head, with the headers of `other` that it lacks."""
        return self._step(other, (*self.pairs, *without(other.pairs, *self.fields)))

    def with_vary(self, names: Iterable[str]) -> "Head":
        """Return this head, with `names` in its Vary."""
        vary = ("Vary", merged_vary(self.fields.get("vary"), names))
        return self._step(names, (*without(self.pairs, "vary"), vary))

    def with_header(self, name: Text, value: Text) -> "Head":
        """Return this head with one more header, also last in `sized`. It is not remembered."""
        (name, lower), value = CHECKED_NAMES[name], checked_value(name, value)
        if lower in self.fields or lower in OF_A_BODY or lower == "cache-control":
            return Head((*self.pairs, (name, value)))
        head: Head = Head.__new__(Head)
        added = ((name, value),)
        head.pairs, head.default, head.wire = self.pairs + added, self.default, self.wire + added
        head.bodiless, head.sized = self.bodiless + added, self.sized + added
        head.fields, head.size, head.steps = {**self.fields, lower: value}, self.size, {}
        return head

    def remember(self, cause: object, result: Any) -> Any:
        """Put a result into `steps`, and return it."""
        if len(self.steps) >= _MOST_STEPS:
            self.steps.clear()
        self.steps[cause] = result
        return result

    def _step(self, cause: object, pairs: Iterable[tuple[str, str]]) -> "Head":
        head = Head(pairs)
        return self.remember(cause, self if head.pairs == self.pairs else head)

    def __reduce__(self) -> Any:
        return Head, (self.pairs,)


NO_HEAD = Head()


def _with_constant(asked: tuple[Head, Text, Text]) -> Head | None:
    head, name, value = asked
    # The router writes UTF-8 for as long as a response's own headers are a tuple.
    if name.lower() in head.fields or _names_another_charset(value):
        return None
    return Head((*head.pairs, (name, value)))


CONSTANTS = frozenset(("Content-Type", "content-type", "Cache-Control", "cache-control"))
"""The headers that handlers set, and that are mostly the same for each of their responses."""

WITH_CONSTANT = Answers(_with_constant)
"""For a head, and such a header's name and value: the head with it, if it can be added."""
