"""The routes of one router, and the search among them.

Precedence is that of a plain scan: the route without groups first, then those with groups in
the order in which they were first registered. The tree only leaves out routes that cannot match.
"""

from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .pattern import Pattern
from .tree import Tree, grow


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
    targets: dict[str, Target] = field(default_factory=dict)


class Table:
    def __init__(self) -> None:
        self.routes: dict[object, Route] = {}
        self._plain: dict[str, Route] = {}
        # PERF: a tree for each method leads straight to its targets. With thousands of routes,
        # each object on the way is a miss in the CPU's caches. `None` has the routes themselves.
        self._trees: dict[str | None, Tree] = {}

    def add(self, target: Target) -> None:
        pattern = target.pattern
        route = self.routes.get(pattern.shape) or Route(pattern)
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
            self._trees = {}
        else:
            self._plain[pattern.uri] = route

    def find(self, path: str, method: str, declined: Container[Target] = ()) -> Match | None:
        """Return the first target for the path and method, with the values of its groups."""
        route = self._plain.get(path)
        if route is not None:
            target = route.targets.get(method)
            if target is not None and target not in declined:
                return target, ()
        for target in self._candidates(path, method):
            if target not in declined and (values := target.pattern.match(path)) is not None:
                return target, values
        return None

    def methods_of(self, path: str) -> set[str]:
        return {method for route in self._matching(path) for method in route.targets}

    def _matching(self, path: str) -> Iterator[Route]:
        if path in self._plain:
            yield self._plain[path]
        yield from (r for r in self._candidates(path, None) if r.pattern.match(path) is not None)

    def _candidates(self, path: str, method: str | None) -> tuple[Any, ...]:
        tree, segments = (self._trees or self._plant()).get(method, ()), path.split("/")
        while not isinstance(tree, tuple):
            segment = segments[tree.depth] if tree.depth < len(segments) else None
            tree = tree.children.get(segment) or tree.child(segment)
        return tree

    def _plant(self) -> dict[str | None, Tree]:
        routes = [route for route in self.routes.values() if route.pattern.names]
        items: dict[str | None, list[Any]] = {None: routes}
        for route in routes:
            for method, target in route.targets.items():
                items.setdefault(method, []).append(target)
        trees = self._trees = {key: grow([*enumerate(listed)], 0) for key, listed in items.items()}
        return trees
