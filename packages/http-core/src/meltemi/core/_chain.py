"""Composing middleware into a chain, at start-up."""

import warnings
from collections.abc import Callable, Iterable
from itertools import pairwise
from types import MethodType
from typing import Any, TypeAlias, TypeVar

from ._config import LAYOUT, Layout, Options
from ._request import NOTHING, HTTPRequest, Transform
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


def transform_chain(*transforms: Transform) -> Middleware:
    """Return a middleware that passes every response through `transforms`, first to last.

    That includes the responses that the application makes for a 404 or an exception.
    """
    innermost_last = transforms[::-1]

    @in_place
    def middleware(request: HTTPRequest, following: Handler | None) -> Any:
        pending = request._pending
        if pending is None:
            pending = request._pending = []
        depth = len(pending)
        pending += innermost_last
        try:
            result = None if following is None else following(request)
            if result is not None:
                return request._transform(result, depth)
        except BaseException:
            request._owed = True
            raise
        request._owed = True  # no response came back: they stay listed, for the application
        return None

    middleware._transforms = transforms  # type: ignore[attr-defined]
    return middleware


def compose(
    factories: Iterable[MiddlewareFactory], options: Options
) -> tuple[Middleware, Handler | None]:
    """Call the factories, and return the outermost middleware with the handler that follows it."""
    layout = options[LAYOUT] = Layout()
    chain: list[Middleware] = []
    names = layout.middleware
    for factory in factories:
        if (made := factory(options)) is None:
            continue
        if not callable(made):
            raise TypeError(f"A middleware factory returned {made!r}, which is not callable.")
        if chain and (inner := _transforms_of(made)) and (outer := _transforms_of(chain[-1])):
            chain[-1] = transform_chain(*inner, *outer)  # neighbours become one step
        else:
            chain.append(_direct(made))
        names.append(getattr(factory, "__qualname__", type(factory).__name__).partition(".<")[0])
    _check_order(names)
    following = None
    for caller, called in reversed([*pairwise(chain)]):
        link = _link if _is_in_place(caller) and _is_in_place(called) else wrap_middleware
        following = link(following, called)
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


def _transforms_of(middleware: Middleware) -> tuple[Transform, ...]:
    return getattr(middleware, "_transforms", ()) if _is_in_place(middleware) else ()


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
