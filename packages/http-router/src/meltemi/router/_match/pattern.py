"""A route's pattern, such as `/users/<id:int>`: matching a path, and building one."""

import re
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from functools import lru_cache
from typing import Any, Protocol
from urllib.parse import quote

from .converters import Converter
from .splitter import Splitter, needs_splitter
from .syntax import parse

_PATH_SAFE = "/:@!$()*+,;="
_NEEDS_ESCAPE = re.compile(rf"[^\w.~{re.escape(_PATH_SAFE)}-]", re.ASCII)


class _Found(Protocol):
    def groups(self) -> Sequence[Any]: ...


# What follows a route's opening text: a search from a position on, and the conversions by place.
_Tail = tuple[Callable[[str, int], _Found | None], list[tuple[int, Callable[[str], Any]]]]
# For each parameter: its name, the check of its text, and the escaped text that follows it.
_Template = list[tuple[str, Callable[[str], object], str]]


class Pattern:
    """A parsed route.

    Attributes:
        names: The names of its path parameters, in order.
        shape: Equal for two routes that differ in those names only.
        literals: For each leading segment of a path that it matches, the exact text, or `None`
            where that varies. It stops where a parameter could match a slash.

    Raises:
        ValueError: The text is not a route; the message names it and the cause.
    """

    __slots__ = (
        "_converters",
        "_head",
        "_spans",
        "_tail",
        "_template",
        "_texts",
        "literals",
        "names",
        "shape",
        "uri",
    )

    def __init__(self, uri: str, filters: Mapping[str, Converter]) -> None:
        self.uri = uri
        try:
            texts, parameters = parse(uri, filters)
            self.names = tuple(parameters)
            self._head, self._texts = texts[0], tuple(texts[1:])
            self._converters = tuple(parameters.values())
            self.shape = (*texts, *self._converters)
            self.literals = self._leading_segments()
            # PERF: compiling costs ten times as much as the rest of registering, so it waits.
            self._tail: _Tail | None = None
            self._template: tuple[str, _Template] | None = None
            self._spans = not all(converter.in_segment for converter in self._converters)
            if self._spans:
                self._compile()  # users' expressions can clash with one another
        except (ValueError, re.error) as error:
            raise ValueError(f"The route {uri!r} is not valid: {error}.") from None

    def match(self, path: str) -> list[Any] | None:
        """Return the parameters' values, or `None` if the path differs or one does not convert."""
        head = self._head
        if not path.startswith(head):
            return None
        search, conversions = self._tail or self._compile()
        found = search(path, len(head))
        if found is None:
            return None
        values = [*found.groups()]
        try:
            for index, convert in conversions:
                values[index] = convert(values[index])
        except Exception:
            return None
        return values

    def behind(self, prefix: str) -> "Pattern":
        """Return the pattern of the same paths after a prefix, which is taken literally."""
        twin = copy(self)
        twin.uri, twin._head, twin._template = prefix + self.uri, prefix + self._head, None
        twin.shape, twin.literals = (twin._head, *self.shape[1:]), twin._leading_segments()
        return twin

    def may_have(self, segments: int) -> bool:
        """Whether a path with so many segments could match."""
        return segments >= len(self.literals) if self._spans else segments == len(self.literals)

    def by_segment(self, start: int) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
        """Return the literals from `start` on, and the parameters, with their places.

        Both are empty unless each parameter is a whole segment.
        """
        texts = (self._head, *self._texts)
        apart = all(t.endswith("/") for t in texts[:-1]) and all(t[:1] in "/" for t in texts[1:])
        if self._spans or not apart or self.uri.endswith("\n"):
            return (), ()
        places = tuple(index for index, text in enumerate(self.literals) if text is None)
        literals = (item for item in enumerate(self.literals) if item[1] is not None)
        return tuple(item for item in literals if item[0] >= start), _parameters(
            places, self._converters
        )

    def build(self, values: Mapping[str, object]) -> str:
        """Return the escaped path that gives the parameters these values."""
        path, template = self._template or self._make_template()
        for name, fits, following in template:
            value = values.get(name)
            if value is None:
                raise ValueError(f"The route {self.uri!r} needs a value for {name!r}.")
            text = _float_text(value) if isinstance(value, float) else str(value)
            # Browsers resolve dot segments, escaped or not, before they send a request.
            if not fits(text) or ("." in text and {".", ".."} & {*text.split("/")}):
                raise ValueError(f"The route {self.uri!r} cannot have {text!r} as {name!r}.")
            path += (text if text.isascii() and text.isalnum() else quote_path(text)) + following
        return path

    def _compile(self) -> _Tail:
        tail = self._tail = _compile_tail(self._converters, self._texts)
        return tail

    def _make_template(self) -> tuple[str, _Template]:
        parts = zip(self.names, self._converters, self._texts, strict=True)
        steps: _Template = [(n, re.compile(c.regex).fullmatch, quote_path(t)) for n, c, t in parts]
        template = self._template = quote_path(self._head), steps
        return template

    def _leading_segments(self) -> tuple[str | None, ...]:
        segments: list[str | None] = [*self._head.split("/")]
        for converter, text in zip(self._converters, self._texts, strict=True):
            segments[-1] = None
            if not converter.in_segment:
                break
            segments += text.split("/")[1:]
        return tuple(segments)


class _Values(list[str]):
    """The parameters' texts, in the place of a regex's match."""

    def groups(self) -> list[str]:
        return self


@lru_cache(maxsize=512)
def _compile_tail(converters: tuple[Converter, ...], texts: tuple[str, ...]) -> _Tail:
    """PERF: routes that end alike share this, so that many of them still fit the CPU's caches."""
    conversions = [(i, c.convert) for i, c in enumerate(converters) if c.convert is not str]
    if needs_splitter(converters, texts):
        split = Splitter(converters, texts).split
        return lambda path, start: _Values(split(path, start) or ()) or None, conversions
    regex, numbers, count = "", [], 0
    for converter, text in zip(converters, texts, strict=True):
        regex += f"({converter.regex}){re.escape(text)}"
        numbers.append(count + 1)
        count += 1 + converter.groups
    fullmatch = re.compile(regex + r"(?<!\n)").fullmatch
    if count == len(converters):
        return fullmatch, conversions

    def without_inner_groups(path: str, start: int) -> _Values | None:
        found = fullmatch(path, start)
        return None if found is None else _Values(found[number] for number in numbers)

    return without_inner_groups, conversions


@lru_cache(maxsize=512)
def _parameters(places: tuple[int, ...], converters: tuple[Converter, ...]) -> tuple[Any, ...]:
    """Return each one's place, its test unless any text will do, and its conversion."""
    tests = (None if c.regex == "[^/]+" else re.compile(c.regex).fullmatch for c in converters)
    return tuple(zip(places, tests, (c.convert for c in converters), strict=True))


def _float_text(value: float) -> str:
    text = str(value)
    if "e" in text:
        from decimal import Decimal  # PERF: a slow import, for a rare path

        return f"{Decimal(text):f}"
    return text


def quote_path(path: str) -> str:
    return quote(path, _PATH_SAFE, errors="replace") if _NEEDS_ESCAPE.search(path) else path


def on_this_host(target: str) -> str:
    """Keep a path that starts with two slashes from being read as another host's address."""
    return "/%2F" + target[2:] if target.startswith("//") else target
