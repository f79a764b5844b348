"""A route's text, such as `/users/<id:int>`: reading it, matching it, and filling it in."""

import re
from collections.abc import Callable, Mapping
from typing import Any
from urllib.parse import quote

from .filters import DEFAULT, Filter, custom_filter

_OPENING = re.compile(r"<(\w+)(?:(:re:)|(?::([^<>]*))?>)")
_REGEX_TOKEN = re.compile(r"\\.|\[\^?\]?(?:\\.|[^\]\\])*+\]|.", re.DOTALL)
_PATH_SAFE = "/:@!$()*+,;="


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

    def __init__(self, uri: str, filters: Mapping[str, Filter]) -> None:
        self.uri = uri
        try:
            self._texts, groups = _parse(uri, filters)
            self.names = tuple(groups)
            self._filters = tuple(groups.values())
            self.shape = (*self._texts, *self._filters)
            self.literals = self._leading_segments()
            self._fullmatch: Callable[[str], re.Match[str] | None] = self._compile_and_match
            if any(kind.groups or not kind.in_segment for kind in self._filters):
                self._compile_and_match("")  # users' expressions can clash with one another
        except (ValueError, re.error) as error:
            raise ValueError(f"The route {uri!r} is not valid: {error}.") from None

    def match(self, path: str) -> list[Any] | None:
        """Return the groups' values, or `None` if the path differs or a value does not convert."""
        found = self._fullmatch(path)
        if found is None:
            return None
        values: list[Any] = [*found.groups()]
        if self._own_groups:
            values = [values[index] for index in self._own_groups]
        try:
            for index, convert in self._converters:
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
            value = str(values[name])
            # Browsers resolve dot segments, escaped or not, before they send a request.
            if not re.fullmatch(kind.regex, value) or {".", ".."} & {*value.split("/")}:
                raise ValueError(f"The route {self.uri!r} cannot have {value!r} as {name!r}.")
            path += value + text
        return quote_path(path)

    def _compile_and_match(self, path: str) -> re.Match[str] | None:
        """PERF: compiling costs ten times as much as the rest of registering, so it waits."""
        regex, own_groups, count = re.escape(self._texts[0]), [], 0
        for kind, text in zip(self._filters, self._texts[1:], strict=True):
            regex += f"({kind.regex}){re.escape(text)}"
            own_groups.append(count)
            count += 1 + kind.groups
        self._own_groups = own_groups if count > len(own_groups) else None
        self._converters = [(i, f.convert) for i, f in enumerate(self._filters) if f[1] is not str]
        self._fullmatch = re.compile(regex + r"(?<!\n)").fullmatch
        return self._fullmatch(path)

    def _leading_segments(self) -> tuple[str | None, ...]:
        segments: list[str | None] = [*self._texts[0].split("/")]
        for kind, text in zip(self._filters, self._texts[1:], strict=True):
            segments[-1] = None
            if not kind.in_segment:
                break
            segments += text.split("/")[1:]
        return tuple(segments)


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
