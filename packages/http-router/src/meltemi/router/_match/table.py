"""The routes of one router, and the search among them.

Precedence is that of a plain scan: the route without groups first, then those with groups in
the order in which they were first registered. The tree only leaves out routes that cannot match.
"""

from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .pattern import Pattern


class Target(NamedTuple):
    """One registration."""

    handler: Callable[..., Any]
    pattern: Pattern
    methods: tuple[str, ...]
    max_content_length: int | None


Match = tuple[Target, list[Any] | tuple[()]]


@dataclass(slots=True, eq=False)
class Route:
    """The registrations that match the same paths, by method."""

    pattern: Pattern
    rank: int
    targets: dict[str, Target] = field(default_factory=dict)


class Table:
    def __init__(self) -> None:
        self.routes: dict[object, Route] = {}
        self._plain: dict[str, Route] = {}
        self._tree: _Node | None = None

    def add(self, target: Target) -> None:
        pattern = target.pattern
        route = self.routes.get(pattern.shape) or Route(pattern, len(self.routes))
        for method in target.methods:
            earlier = route.targets.get(method)
            if earlier is not None and method in earlier.methods:
                raise ValueError(
                    f"The route {pattern.uri!r} is a duplicate: {method} {earlier.pattern.uri} "
                    f"already goes to {getattr(earlier.handler, '__name__', earlier.handler)}."
                )
        route.targets.update(dict.fromkeys(target.methods, target))
        if "GET" in target.methods:
            route.targets.setdefault("HEAD", target)
        self.routes[pattern.shape] = route
        if pattern.names:
            self._tree = None
        else:
            self._plain[pattern.uri] = route

    def find(self, path: str, method: str, declined: Container[Target] = ()) -> Match | None:
        """Return the first target for the path and method, with the values of its groups."""
        route = self._plain.get(path)
        if route is not None:
            target = route.targets.get(method)
            if target is not None and target not in declined:
                return target, ()
        for route in self._candidates(path):
            target = route.targets.get(method)
            if target is not None and target not in declined:
                values = route.pattern.match(path)
                if values is not None:
                    return target, values
        return None

    def methods_of(self, path: str) -> set[str]:
        return {method for route in self._matching(path) for method in route.targets}

    def _matching(self, path: str) -> Iterator[Route]:
        if path in self._plain:
            yield self._plain[path]
        yield from (r for r in self._candidates(path) if r.pattern.match(path) is not None)

    def _candidates(self, path: str) -> list[Route]:
        node = self._tree
        if node is None:
            node = self._tree = _Node([r for r in self.routes.values() if r.pattern.names], 0)
        if node.depth:
            segments = path.split("/")
            while depth := node.depth:
                segment = segments[depth] if depth < len(segments) else None
                node = node.children.get(segment) or node.child(segment)
        return node.routes


class _Node:
    """The routes that are still possible, and the next segment that tells some of them apart.

    Children are made on first use, and only for segments that routes name, so that their number
    does not depend on the requests.
    """

    __slots__ = ("_by_literal", "children", "depth", "routes")

    def __init__(self, routes: list[Route], passed: int) -> None:
        self.routes = routes
        self.depth = 0  # none is left
        self.children: dict[str | None, _Node] = {}
        longest = max((len(route.pattern.literals) for route in routes), default=0)
        for depth in range(passed + 1, longest):
            by_literal: dict[str | None, list[Route]] = {}
            for route in routes:
                literals = route.pattern.literals
                literal = literals[depth] if depth < len(literals) else None
                by_literal.setdefault(literal, []).append(route)
            if len(by_literal) > 1:
                self.depth, self._by_literal = depth, by_literal
                break

    def child(self, segment: str | None) -> "_Node":
        if segment not in self._by_literal:
            segment = None
        if segment not in self.children:
            routes = {*self._by_literal.get(segment, ()), *self._by_literal.get(None, ())}
            ranked = sorted(routes, key=lambda route: route.rank)
            self.children[segment] = _Node(ranked, self.depth)
        return self.children[segment]
