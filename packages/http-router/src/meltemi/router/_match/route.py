"""A route, as it is registered and as it is matched."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from .pattern import Pattern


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
