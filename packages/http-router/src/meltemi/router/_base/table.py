"""The routes of one router, and the search among them.

Precedence is that of a plain scan: the route without parameters first, then those with parameters
in the order in which they were first registered. The tree only leaves out routes that cannot match.
"""

from collections.abc import Iterable
from typing import Any, TypeAlias

from meltemi.core.plumbing import Flag, Number, Text

from .._match.route import Route
from .._match.tree import Branch, Candidate, grow

Segments: TypeAlias = list[str]


class Matcher:
    """What is left to check of a pattern. Most can be matched a segment at a time."""

    def __init__(self, candidate: Any, start: Number) -> None:
        self.pattern, self.routes = candidate.pattern, candidate.routes
        self.literals, self.parameters = self.pattern.by_segment(start)

    def match(self, path: Text, segments: Segments) -> Any:
        """Return the values of the parameters, or `None`."""
        if not self.parameters:
            return self.pattern.match(path)
        for index, text in self.literals:
            if segments[index] != text:
                return None
        values = []
        for index, fits, convert in self.parameters:
            text = segments[index]
            if fits is None:  # any text will do
                if not text or path[-1] == "\n":
                    return None
                values.append(text)
            elif (convert is int and text.isdecimal()) or fits(text):
                try:
                    values.append(convert(text))
                except ValueError:  # more digits than Python converts
                    return None
            else:
                return None
        return values


class Table:
    """`plain` has the routes without parameters, and `trees` the others, by number of segments.

    A route that is under more than `depth` mounts is matched behind the further ones' prefixes.
    """

    def __init__(self, routes: Iterable[Route], depth: Number = 0) -> None:
        shapes: dict[object, Candidate] = {}
        for route in routes:
            prefix = "".join(route._mounts[depth:])
            pattern = route._pattern.behind(prefix) if prefix else route._pattern
            by_method = shapes.setdefault(pattern.shape, Candidate(len(shapes), pattern, {})).routes
            by_method.update(dict.fromkeys(route.methods, route))
            if "GET" in route.methods:
                by_method.setdefault("HEAD", route)
        self.first_segments = {each.pattern.literals[1] for each in shapes.values()}
        self.plain = {c.pattern.uri: c.routes for c in shapes.values() if not c.pattern.names}
        varied = [each for each in shapes.values() if each.pattern.names]
        longest = max([len(each.pattern.literals) for each in varied], default=0)
        self.trees = {
            size: grow([each for each in varied if each.pattern.may_have(size)], 1, Matcher)
            for size in range(longest + 2)
        }
        self.longer = self.trees[longest + 1]

    def find(self, path: Text, method: Text, declined: Any = ()) -> Any:
        """Return the first route for the path and method, with the values of its parameters."""
        if path in self.plain:
            route = self.plain[path].get(method)
            if route is not None and not (declined and route._pattern in declined):
                return route, ()
        segments = path.split("/")
        tree: Any = () if segments[0] else self.trees.get(len(segments), self.longer)
        while type(tree) is Branch:
            tree = tree.children.get(segments[tree.depth]) or tree.child(segments[tree.depth])
        matcher: Matcher
        for matcher in tree:
            route = matcher.routes.get(method)
            if route is not None and not (declined and route._pattern in declined):
                values = matcher.match(path, segments)
                if values is not None:
                    return route, values
        return None

    def methods_of(self, path: Text) -> set[str]:
        """Return the methods of all routes that match the path."""
        methods, segments = {*self.plain.get(path, ())}, path.split("/")
        tree: Any = () if segments[0] else self.trees.get(len(segments), self.longer)
        while type(tree) is Branch:
            tree = tree.child(segments[tree.depth])
        matcher: Matcher
        for matcher in tree:
            if matcher.match(path, segments) is not None:
                methods.update(matcher.routes)
        return methods

    def may_match(self, path: Text) -> Flag:
        """Whether any route could match a path that has the same first segment as this one."""
        return None in self.first_segments or path[1:].partition("/")[0] in self.first_segments
