"""The routes of one router, and the search among them.

Precedence is that of a plain scan: the route without parameters first, then those with parameters
in the order in which they were first registered. The tree only leaves out routes that cannot match.
"""

from collections.abc import Iterable
from typing import Any, TypeAlias

from meltemi.core.plumbing import Flag, Text

from .._match.pattern import Pattern
from .._match.route import Route
from .._match.tree import Branch, Tree, grow

Segments: TypeAlias = list[str]
Candidates: TypeAlias = tuple[Any, ...]


class Matcher:
    """A pattern and what it leads to. Most patterns can be matched a segment at a time."""

    def __init__(self, pattern: Pattern, target: Any) -> None:
        self.pattern, self.target = pattern, target
        self.literals, self.parameters = pattern.by_segment() or ((), ())
        self.size = len(self.literals) + len(self.parameters)

    def match(self, path: Text, segments: Segments) -> Any:
        if not self.size:
            return self.pattern.match(path)
        if len(segments) != self.size or path[-1] == "\n":
            return None
        for index, text in self.literals:
            if segments[index] != text:
                return None
        values = []
        for index, fits, convert in self.parameters:
            text = segments[index]
            if not text or (fits and not (convert is int and text.isdecimal()) and not fits(text)):
                return None
            try:
                values.append(text if convert is str else convert(text))
            except ValueError:  # more digits than Python converts
                return None
        return values


class Table:
    def __init__(self, routes: Iterable[Route]) -> None:
        shapes: dict[object, dict[str, Route]] = {}
        for route in routes:
            by_method = shapes.setdefault(route._pattern.shape, {})
            by_method.update(dict.fromkeys(route.methods, route))
            if "GET" in route.methods:
                by_method.setdefault("HEAD", route)
        plain, first_segments = {}, set()
        matchers: dict[str | None, list[Matcher]] = {None: []}
        for by_method in shapes.values():
            pattern = next(iter(by_method.values()))._pattern
            first_segments.add(pattern.literals[1])
            if not pattern.names:
                plain[pattern.uri] = by_method
                continue
            matchers[None].append(Matcher(pattern, by_method))
            for method, route in by_method.items():
                matchers.setdefault(method, []).append(Matcher(pattern, route))
        self.plain, self.first_segments = plain, first_segments
        # A tree for each method leads straight to its routes; that of `None` to all methods.
        self.trees = {key: grow([*enumerate(listed)], 0) for key, listed in matchers.items()}

    def find(self, path: Text, method: Text, declined: Any = ()) -> Any:
        """Return the first route for the path and method, with the values of its parameters."""
        if path in self.plain:
            route = self.plain[path].get(method)
            if route is not None and not (declined and route in declined):
                return route, ()
        segments = path.split("/")
        matcher: Matcher
        for matcher in candidates(self.trees.get(method, ()), segments):
            values = matcher.match(path, segments)
            if values is not None and not (declined and matcher.target in declined):
                return matcher.target, values
        return None

    def methods_of(self, path: Text) -> set[str]:
        """Return the methods of all routes that match the path."""
        methods, segments = {*self.plain.get(path, ())}, path.split("/")
        matcher: Matcher
        for matcher in candidates(self.trees[None], segments):
            if matcher.match(path, segments) is not None:
                methods.update(matcher.target)
        return methods

    def may_match(self, path: Text) -> Flag:
        """Whether any route could match a path that has the same first segment as this one."""
        return None in self.first_segments or path[1:].partition("/")[0] in self.first_segments


def candidates(tree: Tree, segments: Segments) -> Candidates:
    while type(tree) is Branch:
        segment = segments[tree.depth] if tree.depth < len(segments) else None
        child = tree.children.get(segment)
        if child is None:
            segment = segment if segment in tree.by_literal else None
            child = tree.children[segment] if segment in tree.children else tree.child(segment)
        tree = child
    return tree  # type: ignore[return-value]
