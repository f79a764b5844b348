"""Composing middleware into a chain, at start-up."""

import sys
import warnings
from collections.abc import Callable, Iterable
from itertools import pairwise, takewhile
from types import FunctionType, MethodType
from typing import Any, TypeAlias, TypeVar
from weakref import WeakKeyDictionary, WeakSet

from ._base.chain import Link, Transforms
from ._config import LAYOUT, Layout, Options
from ._request import HTTPRequest, Transform
from ._response.response import HTTPResponse

Handler: TypeAlias = Callable[[HTTPRequest], Any]
"""Takes a request and returns a response, or `None` for "not found"."""

Middleware: TypeAlias = Callable[[HTTPRequest, Any], Any]
"""Takes a request and the handler that follows it, which is `None` at the end of the chain."""

MiddlewareFactory: TypeAlias = Callable[[dict[str, Any]], Middleware | None]
"""Takes the options, once, at start-up."""

F = TypeVar("F", bound=Callable[..., Any])

_IN_PLACE: WeakSet[Any] = WeakSet((Transforms,))
_HEAD_STEPS: WeakKeyDictionary[Any, int] = WeakKeyDictionary()


def in_place(middleware: F) -> F:
    """Mark a middleware, or its class, as one that never keeps a response nor drops a stream.

    Between such middleware a response stays the request's own, and is changed without a copy.
    """
    _IN_PLACE.add(middleware)
    return middleware


def head_step(transform: F, below: int = sys.maxsize) -> F:
    """Mark a function as a transform that at most adds to the head of a plain response.

    A plain response is of no subclass, is no 304, has neither a stream nor a cache policy, and has
    fewer than `below` bytes and no own headers but inert ones. Its request has no session in use,
    and is neither personal nor watched. What is added may depend on the head, the status and
    `request.secure` alone, since a chain of such transforms works it out once.
    """
    _HEAD_STEPS[transform] = below
    return transform


def transform_chain(*transforms: Transform) -> Middleware:
    """Return a middleware that passes every response through `transforms`, first to last.

    That includes the responses that the application makes for a 404 or an exception.
    """
    limits = (_HEAD_STEPS.get(t, 0) if isinstance(t, FunctionType) else 0 for t in transforms)
    return Transforms(transforms, HTTPResponse, min(limits, default=0))


def compose(
    factories: Iterable[MiddlewareFactory], options: Options, layout: Layout
) -> tuple[Middleware, Handler | None]:
    """Call the factories, and return the outermost middleware with the handler that follows it."""
    chain: list[Middleware] = []
    names = layout.middleware
    for factory in factories:
        options[LAYOUT] = layout  # each time, as a factory may build another application with them
        if (made := _call(factory, options)) is None:
            continue
        if not callable(made):
            raise TypeError(f"A middleware factory returned {made!r}, which is not callable.")
        if chain and type(made) is Transforms and type(chain[-1]) is Transforms:
            # One step for both.
            chain[-1] = transform_chain(*made.transforms, *chain[-1].transforms)
        else:
            chain.append(made)
        names.append(_name(factory))
    options[LAYOUT] = layout
    if not layout.routers:  # a routed request that is made by hand finds its router there
        del options[LAYOUT]
    _check_order(names)
    layout.trusted.update(takewhile(_is_in_place, chain))
    following: Handler | None = None
    for caller, called in reversed([*pairwise(chain)]):
        if _is_in_place(caller) and _is_in_place(called):
            following = _link(_direct(called), following)
        else:
            following = wrap_middleware(following, called)
    return (_direct(chain[0]) if chain else lambda request, following: None), following


def _link(middleware: Middleware, following: Handler | None) -> Handler:
    """Return the handler that is `middleware` with `following` for its second argument."""
    function = getattr(middleware, "__func__", middleware)
    if not isinstance(function, FunctionType):
        return Link(middleware, following).call
    # PERF: a Python function needs no call in between, if a copy has `following` as its default.
    copy = FunctionType(
        function.__code__, function.__globals__, None, (following,), function.__closure__
    )
    return MethodType(copy, middleware.__self__) if isinstance(middleware, MethodType) else copy


def _call(factory: MiddlewareFactory, options: Options) -> Middleware | None:
    try:
        return factory(options)
    except TypeError as error:
        if error.__traceback__ and error.__traceback__.tb_next is None:  # it never began
            error.add_note(
                f"{_name(factory)} is no middleware factory, which takes the options. List a "
                "transform as transforms_middleware(transform), and a function of (request, "
                "following) as `lambda options: function`."
            )
        raise


def _name(factory: MiddlewareFactory) -> str:
    return getattr(factory, "__qualname__", type(factory).__name__).partition(".<")[0]


def wrap_middleware(following: Handler | None, func: Middleware) -> Handler:
    """Return the handler that runs the middleware `func` with `following` behind it."""
    func = _direct(func)

    def link(request: HTTPRequest) -> Any:
        response = func(request, following)
        request._own = None  # either side may keep the response, or drop it
        if isinstance(response, HTTPResponse) and response.stream is not None:
            request.on_close(response.stream.close)
        return response

    return link


def _is_in_place(middleware: Middleware) -> bool:
    if isinstance(middleware, FunctionType):
        return middleware in _IN_PLACE
    return type(getattr(middleware, "__self__", middleware)) in _IN_PLACE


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
            stacklevel=_outside(),
        )


def _outside() -> int:
    """Return the caller's `stacklevel` for the line that builds the application."""
    frame, level = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("meltemi."):
        frame, level = frame.f_back, level + 1
    return level
