"""A route's text, such as `/users/<id:int>`: reading it, matching it, and filling it in."""

import re
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any
from urllib.parse import quote

from .converters import DEFAULT, Filter, custom_filter

_OPENING = re.compile(r"<(\w+)(?:(:re:)|(?::([^<>]*))?>)")
_REGEX_TOKEN = re.compile(r"\\.|\[\^?\]?(?:\\.|[^\]\\])*+\]|.", re.DOTALL)
_PATH_SAFE = "/:@!$()*+,;="

# What follows a route's opening text: its expression; which of the expression's groups are the
# route's, unless all are; and the converters, by the group's place.
_Tail = tuple[re.Pattern[str], list[int] | None, list[tuple[int, Callable[[str], Any]]]]


class Pattern:
    """A parsed route.

    Attributes:
        names: The names of its groups, in order.
        shape: Equal for two routes that differ in those names only.
        literals: For each leading segment of a path that it matches, the exact text, or `None`
            where that varies. It stops where a group could match a slash.

    Raises:
        ValueError: The text is not a route; the message names it and the cause.
    """

    __slots__ = ("_filters", "_head", "_tail", "_texts", "literals", "names", "shape", "uri")

    def __init__(self, uri: str, filters: Mapping[str, Filter]) -> None:
        self.uri = uri
        try:
            self._texts, groups = _parse(uri, filters)
            self.names = tuple(groups)
            self._filters = tuple(groups.values())
            self.shape = (*self._texts, *self._filters)
            self.literals = self._leading_segments()
            self._head = self._texts[0]
            # PERF: compiling costs ten times as much as the rest of registering, so it waits.
            self._tail: _Tail | None = None
            if any(kind.groups or not kind.in_segment for kind in self._filters):
                self._compile()  # users' expressions can clash with one another
        except (ValueError, re.error) as error:
            raise ValueError(f"The route {uri!r} is not valid: {error}.") from None

    def match(self, path: str) -> list[Any] | None:
        """Return the groups' values, or `None` if the path differs or a value does not convert."""
        head = self._head
        regex, own_groups, converters = self._tail or self._compile()
        found = regex.fullmatch(path, len(head)) if path.startswith(head) else None
        if found is None:
            return None
        values: list[Any] = [*found.groups()]
        if own_groups:
            values = [values[index] for index in own_groups]
        try:
            for index, convert in converters:
                values[index] = convert(values[index])
        except Exception:
            return None
        return values

    def build(self, values: Mapping[str, object]) -> str:
        """Return the escaped path that gives the groups these values."""
        path = self._texts[0]
        for name, kind, text in zip(self.names, self._filters, self._texts[1:], strict=True):
            if values.get(name) is None:
                raise ValueError(f"The route {self.uri!r} needs a value for {name!r}.")
            value = _as_text(values[name])
            # Browsers resolve dot segments, escaped or not, before they send a request.
            if not re.fullmatch(kind.regex, value) or {".", ".."} & {*value.split("/")}:
                raise ValueError(f"The route {self.uri!r} cannot have {value!r} as {name!r}.")
            path += value + text
        return quote_path(path)

    def _compile(self) -> _Tail:
        tail = self._tail = _compile_tail(self._filters, tuple(self._texts[1:]))
        return tail

    def _leading_segments(self) -> tuple[str | None, ...]:
        segments: list[str | None] = [*self._texts[0].split("/")]
        for kind, text in zip(self._filters, self._texts[1:], strict=True):
            segments[-1] = None
            if not kind.in_segment:
                break
            segments += text.split("/")[1:]
        return tuple(segments)


@lru_cache(maxsize=512)
def _compile_tail(filters: tuple[Filter, ...], texts: tuple[str, ...]) -> _Tail:
    """PERF: routes that end alike share this, so that many of them still fit the CPU's caches."""
    regex, own_groups, count = "", [], 0
    for kind, text in zip(filters, texts, strict=True):
        regex += f"({kind.regex}){re.escape(text)}"
        own_groups.append(count)
        count += 1 + kind.groups
    converters = [(i, kind.convert) for i, kind in enumerate(filters) if kind.convert is not str]
    return re.compile(regex + r"(?<!\n)"), own_groups if count > len(filters) else None, converters


def _as_text(value: object) -> str:
    text = str(value)
    if isinstance(value, float) and "e" in text:
        from decimal import Decimal  # PERF: a slow import, for a rare path

        return f"{Decimal(text):f}"
    return text


def quote_path(path: str) -> str:
    return quote(path, _PATH_SAFE, errors="replace")


def on_this_host(target: str) -> str:
    """Keep a path that starts with two slashes from being read as another host's address."""
    return "/%2F" + target[2:] if target.startswith("//") else target


def _parse(uri: str, filters: Mapping[str, Filter]) -> tuple[list[str], dict[str, Filter]]:
    """Return the texts around the groups, and the groups."""
    if not isinstance(uri, str) or not uri.startswith("/"):
        raise ValueError("a route is text that starts with a slash")
    texts: list[str] = []
    groups: dict[str, Filter] = {}
    position = 0
    while (start := uri.find("<", position)) >= 0:
        opening = _OPENING.match(uri, start)
        if opening is None:
            raise ValueError("a group is written <name>, <name:filter> or <name:re:expression>")
        name, is_inline, filter_name = opening.groups()
        if name in groups:
            raise ValueError(f"the group name {name!r} is used twice")
        texts.append(uri[position:start])
        position = opening.end()
        if is_inline:
            end = _end_of_expression(uri, position)
            groups[name], position = custom_filter(uri[position:end]), end + 1
        elif (filter_name or DEFAULT).lower() in filters:
            groups[name] = filters[(filter_name or DEFAULT).lower()]
        else:
            raise ValueError(f"the filter {filter_name!r} is not one of {', '.join(filters)}")
    return [*texts, uri[position:]], groups


def _end_of_expression(uri: str, start: int) -> int:
    """Find the `>` that is neither escaped, nor in brackets, nor in parentheses."""
    depth = 0
    for token in _REGEX_TOKEN.finditer(uri, start):
        if token[0] == ">" and depth <= 0:
            return token.start()
        depth += (token[0] == "(") - (token[0] == ")")
    raise ValueError("an expression has no closing >, or an unclosed parenthesis")
