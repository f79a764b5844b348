"""Running a transform around a handler, or around the rest of the chain."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec

from ._errors import Respond
from ._protocols import Handler, Middleware, Transform
from ._request import HTTPRequest, find_request

P = ParamSpec("P")


def transform_handler(*transforms: Transform) -> Callable[[Callable[P, Any]], Callable[P, Any]]:
    """Return a decorator that passes a handler's reply through `transforms`, first to last.

    They get a response of their own to change, whatever kind of result the handler gave. If the
    handler starts its reply early, they run at that moment, on its headers.
    """
    innermost_last = transforms[::-1]

    def decorate(handler: Callable[P, Any]) -> Callable[P, Any]:
        @wraps(handler)
        def transformed(*args: P.args, **kwargs: P.kwargs) -> Any:
            request = find_request(args)
            exchange = request._open_exchange()
            depth = len(exchange.transforms)
            exchange.transforms += innermost_last
            try:
                try:
                    result = handler(*args, **kwargs)
                except Respond as early:
                    result = early.result
                return exchange.settle(request, result, depth)
            finally:
                del exchange.transforms[depth:]

        return transformed

    return decorate


def transform_chain(*transforms: Transform) -> Middleware:
    """Return a middleware that passes every reply through `transforms`, first to last.

    That includes the replies that the application makes for a 404 or an exception.
    """
    innermost_last = transforms[::-1]

    def middleware(request: HTTPRequest, following: Handler | None) -> Any:
        exchange = request._open_exchange()
        depth = len(exchange.transforms)
        # If no response comes back, these stay listed, and the application applies them.
        exchange.transforms += innermost_last
        result = None if following is None else following(request)
        return None if result is None else exchange.settle(request, result, depth)

    return middleware
