"""Guards for handlers."""

from collections.abc import Callable, Iterable
from functools import wraps
from typing import Any, ParamSpec, overload

from ._request import find_request
from ._response.presets import method_not_allowed
from ._response.response import HTTPResponse

P = ParamSpec("P")


def accept_method(
    constraint: str | Iterable[str],
) -> Callable[[Callable[P, Any]], Callable[P, Any]]:
    """Let one method, or several, reach a handler. Others get a 405 with Allow."""
    names = [constraint] if isinstance(constraint, str) else constraint
    allowed = tuple(name.upper() for name in names)

    def decorate(handler: Callable[P, Any]) -> Callable[P, Any]:
        @wraps(handler)
        def guarded(*args: P.args, **kwargs: P.kwargs) -> Any:
            if find_request(args).method in allowed:
                return handler(*args, **kwargs)
            return method_not_allowed(*allowed)

        return guarded

    return decorate


@overload
def secure(wrapped: Callable[P, Any], enabled: bool = True) -> Callable[P, Any]: ...
@overload
def secure(
    wrapped: None = None, enabled: bool = True
) -> Callable[[Callable[P, Any]], Callable[P, Any]]: ...
def secure(wrapped: Callable[P, Any] | None = None, enabled: bool = True) -> Any:
    """Redirect requests over plain HTTP to HTTPS. Use it as `@secure` or `@secure(enabled=...)`.

    The status is 301, or 308 for a method whose body a 301 would lose.
    """
    if wrapped is None:
        return lambda handler: secure(handler, enabled)
    if not enabled:
        return wrapped

    @wraps(wrapped)
    def guarded(*args: P.args, **kwargs: P.kwargs) -> Any:
        request = find_request(args)
        if request.secure:
            return wrapped(*args, **kwargs)
        host, _, target = request.url.partition("://")[2].partition("/")
        response = HTTPResponse()
        response.redirect(
            f"https://{host.removesuffix(':80')}/{target}",
            301 if request.method in ("GET", "HEAD") else 308,
        )
        return response

    return guarded
