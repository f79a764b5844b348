"""The routes of one router, and the search among them.

Precedence is that of a plain scan: the route without parameters first, then those with parameters
in the order in which they were first registered. The tree only leaves out routes that cannot match.
"""

from collections.abc import Callable, Container, Iterable, Sequence
from typing import Any, NamedTuple

from .pattern import Pattern
from .tree import Branch, Tree, grow


class Endpoint(NamedTuple):
    """One registration. `call` is the handler, taking the path's values in their order."""

    pattern: Pattern
    methods: tuple[str, ...]
    handler: Callable[..., Any]
    call: Callable[..., Any]
    name: str | None
    max_content_length: int | None


class Route:
    """A route as its application has it: `req.route`, and each of `app.routes`.

    Attributes:
        pattern: As it was registered, behind the prefixes of its mounts: `/shops/<n:int>`.
        name: The name that it was given, or `None`.
        methods: Those that it was registered for.
        handler: The function.
        max_content_length: Its own body limit, or `None`.
        has_hooks: Whether its routers do anything around the handler.
        current: False once a route, hook or setting has changed, and this object been replaced.
    """

    def __init__(self, endpoint: Endpoint, mounts: tuple[str, ...], has_hooks: bool) -> None:
        self._pattern, self.methods, self.handler, self._call, self.name, limit = endpoint
        self.max_content_length = limit
        self.pattern = "".join(mounts) + self._pattern.uri
        self.has_hooks = has_hooks
        self.current = True
        self._mounts = mounts  # the prefixes that lead to its router

    def __repr__(self) -> str:
        return f"<Route {' '.join(self.methods)} {self.pattern}>"


Match = tuple[Route, Sequence[Any]]


class Table:
    def __init__(self, routes: Iterable[Route]) -> None:
        shapes: dict[object, dict[str, Route]] = {}
        for route in routes:
            by_method = shapes.setdefault(route._pattern.shape, {})
            by_method.update(dict.fromkeys(route.methods, route))
            if "GET" in route.methods:
                by_method.setdefault("HEAD", route)
        self._plain: dict[str, dict[str, Route]] = {}
        self._first_segments: set[str | None] = set()
        candidates: dict[str | None, list[tuple[Pattern, Any]]] = {None: []}
        for by_method in shapes.values():
            pattern = next(iter(by_method.values()))._pattern
            self._first_segments.add(pattern.literals[1])
            if not pattern.names:
                self._plain[pattern.uri] = by_method
                continue
            candidates[None].append((pattern, by_method))
            for method, route in by_method.items():
                candidates.setdefault(method, []).append((pattern, route))
        # A tree for each method leads straight to its routes; that of `None` to all methods.
        self._trees = {key: grow([*enumerate(listed)], 0) for key, listed in candidates.items()}

    def find(self, path: str, method: str, declined: Container[Route] = ()) -> Match | None:
        """Return the first route for the path and method, with the values of its parameters."""
        if path in self._plain:
            route = self._plain[path].get(method)
            if route is not None and route not in declined:
                return route, ()
        for pattern, route in _candidates(self._trees.get(method, ()), path):
            values = pattern.match(path)
            if values is not None and route not in declined:
                return route, values
        return None

    def methods_of(self, path: str) -> set[str]:
        """Return the methods of all routes that match the path."""
        methods = {*self._plain.get(path, ())}
        for pattern, by_method in _candidates(self._trees[None], path):
            if pattern.match(path) is not None:
                methods.update(by_method)
        return methods

    def may_match(self, path: str) -> bool:
        """Whether any route could match a path that has the same first segment as this one."""
        first = self._first_segments
        return None in first or path[1:].partition("/")[0] in first


def _candidates(tree: Tree, path: str) -> tuple[tuple[Pattern, Any], ...]:
    segments = path.split("/")
    while type(tree) is Branch:
        segment = segments[tree.depth] if tree.depth < len(segments) else None
        tree = tree.children.get(segment) or tree.child(segment)
    return tree  # type: ignore[return-value]
