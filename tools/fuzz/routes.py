"""The target for routes' texts and the paths that they match."""

import re
import warnings
from contextlib import suppress
from typing import Any
from urllib.parse import unquote

from meltemi.router._base.table import Table
from meltemi.router._match.converters import BUILT_IN
from meltemi.router._match.pattern import Pattern
from meltemi.router._match.route import Endpoint, Route

_GROUP = re.compile(r"<\w+(?::(\w*))?>")
_LONGEST_PATH = 14  # under an expression of the fuzzer's, which may take exponential time


def routes(data: bytes) -> None:
    """Each line is both a route and a path. The table finds what a scan of the routes finds."""
    lines = data.decode(errors="replace").split("\n")[:12]
    shapes: dict[object, Pattern] = {}
    with warnings.catch_warnings(action="ignore"):  # `re` warns of syntax that may change
        for line in lines:
            try:
                pattern = Pattern(line, BUILT_IN)
            except ValueError as error:
                assert repr(line) in str(error)  # noqa: PT017 - most lines raise nothing
            else:
                shapes.setdefault(pattern.shape, pattern)
        patterns = sorted(shapes.values(), key=lambda pattern: bool(pattern.names))
        endpoints = (Endpoint(p, ("GET",), print, print, None, None) for p in patterns)
        table = Table(Route(endpoint, (), False) for endpoint in endpoints)
        longest = _LONGEST_PATH if b":re:" in data else 60
        for line in lines:
            for path in (line, _GROUP.sub("7", line)):
                _check_path(table, patterns, path[:longest])


def _check_path(table: Table, patterns: list[Pattern], path: str) -> None:
    matches = [(pattern, _scan(pattern, path)) for pattern in patterns]
    expected = next((match for match in matches if match[1] is not None), None)
    found = table.find(path, "GET")
    assert (found and (found[0]._pattern, list(found[1]))) == expected, (path, found, expected)
    if expected and all(isinstance(value, str) for value in expected[1] or ()):
        pattern, values = expected
        with suppress(ValueError):  # dot segments cannot be linked to
            assert (
                unquote(pattern.build(dict(zip(pattern.names, values or (), strict=True)))) == path
            )


def _scan(pattern: Pattern, path: str) -> list[Any] | None:
    """Match with a regex made afresh from the route's text, unless that has one of its own."""
    if ":re:" in pattern.uri:
        return pattern.match(path)
    pieces = _GROUP.split(pattern.uri)
    filters = [BUILT_IN[(name or "none").lower()] for name in pieces[1::2]]
    groups = [f"({kind.regex})" for kind in filters]
    texts = map(re.escape, pieces[::2])
    found = re.fullmatch("".join(map("".join, zip(texts, [*groups, ""], strict=True))), path)
    return found and [
        kind.convert(text) for kind, text in zip(filters, found.groups(), strict=True)
    ]
