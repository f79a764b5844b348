"""Dividing a path among parameters that could each take a neighbour's text, in linear time.

For `/<year>-<month>-<day>` a regex tries every way to divide a row of dashes. This tries the same
ways in the same order, longest value first, and so finds the same values. But whether the rest of
a route fits behind a value does not depend on where that value began, so no end is tried twice.
"""

import re
from collections.abc import Sequence

from .converters import Converter


def needs_splitter(converters: Sequence[Converter], texts: Sequence[str]) -> bool:
    """Whether these are built-in converters, on which a regex could take more than linear time.

    `texts` has what follows each parameter.
    """
    if not all(converter.shortest for converter in converters):
        return False
    return (
        sum(not converter.in_segment for converter in converters) > 1
        or any(
            "/" not in text and re.fullmatch(converter.regex, f"0{text[:1]}0")  # it can run on
            for converter, text in zip(converters[:-1], texts, strict=False)
        )
    )


class Splitter:
    def __init__(self, converters: Sequence[Converter], texts: Sequence[str]) -> None:
        self._steps = [
            (re.compile(converter.regex).match, converter.shortest, converter.never_last, text)
            for converter, text in zip(converters, texts, strict=True)
        ]

    def split(self, path: str, start: int) -> list[str] | None:
        """Return the parameters' texts, if the path fits from `start` to its end."""
        if path.endswith("\n"):
            return None
        return self._split(path, start, 0, [len(path)] * len(self._steps))

    def _split(self, path: str, start: int, index: int, limits: list[int]) -> list[str] | None:
        """`limits` has, for each parameter, the last end that is not yet known to fail."""
        if index == len(limits):
            return [] if start == len(path) else None
        match, shortest, never_last, text = self._steps[index]
        longest = match(path, start, limits[index])
        if longest is None:
            return None
        end = longest.end()
        while (end := path.rfind(text, start + shortest, end + len(text))) >= 0:
            if path[end - 1] not in never_last:
                rest = self._split(path, end + len(text), index + 1, limits)
                if rest is not None:
                    return [path[start:end], *rest]
            end -= 1
        limits[index] = start + shortest - 1  # later tries start further left
        return None
