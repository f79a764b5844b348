"""Applying transforms to one handler, or to a whole application."""

from collections.abc import Callable
from functools import wraps
from inspect import signature
from typing import ParamSpec

from meltemi.core import (
    HTTPRequest,
    HTTPResponse,
    MiddlewareFactory,
    Transform,
    transform_chain,
    transform_handler,
)

P = ParamSpec("P")


def response_transforms(
    *transforms: Transform,
) -> Callable[[Callable[P, object]], Callable[P, HTTPResponse]]:
    """Return a decorator that passes a handler's response through `transforms`, first to last.

    A transform is `transform(request, response) -> response`. It gets an `HTTPResponse` of its
    own to change, whatever the handler returned.
    """
    return transform_handler(*map(_checked, transforms))


def transforms_middleware(*transforms: Transform) -> MiddlewareFactory:
    """Return a middleware factory that passes every response through `transforms`, first to last.

    That includes raised redirects, and the responses to a 404 or an error.
    """
    middleware = transform_chain(*map(_checked, transforms))
    return lambda options: middleware


def _checked(transform: Transform) -> Transform:
    """Catch the usual slips: a maker or a decorator that was not called, a missing `return`."""
    # Not its repr: an uncalled `transforms_middleware` is given the options, secrets and all.
    name = getattr(transform, "__name__", type(transform).__name__)
    if str(getattr(transform, "__module__", "")).startswith(f"{__package__}."):
        if "response" not in signature(transform).parameters:
            raise TypeError(f"{name} makes a transform; call it: {name}().")
        return transform
    try:
        signature(transform, follow_wrapped=False).bind("request", "response")
    except TypeError:
        raise TypeError(f"A transform is a function of (request, response), not {name}.") from None
    except ValueError:
        pass  # a compiled function need not tell its signature

    @wraps(transform)
    def checked(request: HTTPRequest, response: HTTPResponse) -> HTTPResponse:
        result = transform(request, response)
        if result is None:
            raise TypeError(f"The transform {name} returned None; return the response.")
        return result

    return checked
