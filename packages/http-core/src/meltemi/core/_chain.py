"""Composing middleware into a chain, at start-up."""

import warnings
from collections.abc import Callable, Iterable
from itertools import pairwise
from types import MethodType
from typing import Any, TypeAlias, TypeVar

from ._config import LAYOUT, Layout, Options
from ._request import NOTHING, HTTPRequest
from ._response.response import HTTPResponse

Handler: TypeAlias = Callable[[HTTPRequest], Any]
"""Takes a request and returns a response, or `None` for "not found"."""

Middleware: TypeAlias = Callable[[HTTPRequest, Any], Any]
"""Takes a request and the handler that follows it, which is `None` at the end of the chain."""

MiddlewareFactory: TypeAlias = Callable[[dict[str, Any]], Middleware | None]
"""Takes the options, once, at start-up."""

F = TypeVar("F", bound=Callable[..., Any])


def in_place(middleware: F) -> F:
    """Mark a middleware function as one that never keeps a response, nor drops a stream unclosed.

    Between such middleware a response stays the request's own, and is changed without a copy.
    """
    middleware._in_place = middleware  # type: ignore[attr-defined]  # a wrapper's copy is no mark
    return middleware


def compose(
    factories: Iterable[MiddlewareFactory], options: Options
) -> tuple[Middleware, Handler | None]:
    """Call the factories, and return the outermost middleware with the handler that follows it."""
    layout = options[LAYOUT] = Layout()
    chain, names = [], layout.middleware
    for factory in factories:
        if (made := factory(options)) is None:
            continue
        if not callable(made):
            raise TypeError(f"A middleware factory returned {made!r}, which is not callable.")
        chain.append(_direct(made))
        names.append(getattr(factory, "__qualname__", type(factory).__name__).partition(".<")[0])
    _check_order(names)
    following = None
    for outer, inner in reversed([*pairwise(chain)]):
        link = _link if _is_in_place(outer) and _is_in_place(inner) else wrap_middleware
        following = link(following, inner)
    return (chain[0] if chain else lambda request, following: None), following


def wrap_middleware(following: Handler | None, func: Middleware) -> Handler:
    """Return the handler that runs the middleware `func` with `following` behind it."""
    func = _direct(func)

    def link(request: HTTPRequest) -> Any:
        response = func(request, following)
        request._own = NOTHING  # either side may keep the response, or drop it
        if isinstance(response, HTTPResponse) and response.stream is not None:
            request.on_close(response.stream.close)
        return response

    return link


def _link(following: Handler | None, func: Middleware) -> Handler:
    return lambda request: func(request, following)


def _is_in_place(middleware: Middleware) -> bool:
    function = getattr(middleware, "__func__", middleware)
    return getattr(function, "_in_place", None) is function


def _direct(middleware: Middleware) -> Middleware:
    """An object's bound `__call__` is a cheaper call than the object itself."""
    call = middleware.__call__  # type: ignore[operator]
    return call if isinstance(call, MethodType) and not isinstance(middleware, type) else middleware


def _check_order(names: list[str]) -> None:
    if "trusted_proxies" in names and (
        "http_cache_middleware_factory" in names[: names.index("trusted_proxies")]
    ):
        warnings.warn(
            "trusted_proxies is listed behind the cache, which then cannot see the client's scheme "
            "and host, and so stores no page. List trusted_proxies first.",
            stacklevel=4,
        )
