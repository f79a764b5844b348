"""Guards for handlers, and what every handler's decorator needs."""

from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from typing import Any, ParamSpec, TypeVar, overload
from urllib.parse import urlunsplit

from ._config import switch
from ._request import HTTPRequest
from ._response.presets import method_not_allowed
from ._response.response import HTTPResponse

P = ParamSpec("P")
R = TypeVar("R")


def find_request(args: tuple[Any, ...], kwargs: Mapping[str, Any] | None = None) -> HTTPRequest:
    """Return the request among a handler's arguments, for a decorator's use.

    The handler may be a function, a method, or a method of an object that has `.request`. The
    request may be given as `request=`, and a test may give a mock in its place.
    """
    for candidate in args[:2]:
        if isinstance(candidate, HTTPRequest):
            return candidate
    request: Any = (kwargs or {}).get("request") or (kwargs or {}).get("req")
    if request is None and args:
        held = getattr(args[0], "request", None)
        if isinstance(held, HTTPRequest):
            return held
        mocks = (arg for arg in (*args[:2], held) if hasattr(arg, "method"))
        request = next(mocks, args[0])
    if request is None and not args and "request" not in (kwargs or {}):
        raise TypeError("A decorated handler takes the request as its first positional argument.")
    return request  # type: ignore[no-any-return]


def is_request(candidate: object) -> bool:
    """Whether it is a real request. Unlike `isinstance`, a mock with a `spec` does not pass."""
    return issubclass(type(candidate), HTTPRequest)


def accept_method(
    constraint: str | Iterable[str],
) -> Callable[[Callable[P, R]], Callable[P, R | HTTPResponse]]:
    """Let one method, or several, reach a handler. Others get a 405 with Allow."""
    names = [constraint] if isinstance(constraint, str) else constraint
    allowed = tuple(name.upper() for name in names)

    def decorate(handler: Callable[P, R]) -> Callable[P, R | HTTPResponse]:
        @wraps(handler)
        def guarded(*args: P.args, **kwargs: P.kwargs) -> Any:
            if find_request(args, kwargs).method in allowed:
                return handler(*args, **kwargs)
            return method_not_allowed(*allowed)

        return guarded

    return decorate


@overload
def secure(wrapped: Callable[P, R], enabled: bool = True) -> Callable[P, R | HTTPResponse]: ...
@overload
def secure(
    wrapped: None = None, enabled: bool = True
) -> Callable[[Callable[P, R]], Callable[P, R | HTTPResponse]]: ...
def secure(wrapped: Callable[P, Any] | None = None, enabled: bool = True) -> Any:
    """Redirect requests over plain HTTP to HTTPS. Use it as `@secure` or `@secure(enabled=...)`.

    The status is 301, or 308 for a method whose body a 301 would lose.
    """
    if wrapped is None:
        return lambda handler: secure(handler, enabled)
    if not switch(enabled, "enabled"):
        return wrapped

    @wraps(wrapped)
    def guarded(*args: P.args, **kwargs: P.kwargs) -> Any:
        request = find_request(args, kwargs)
        if request.secure:
            return wrapped(*args, **kwargs)
        url = (
            request.url if is_request(request) else urlunsplit([p or "" for p in request.urlparts])
        )
        host, _, target = url.partition("://")[2].partition("/")
        response = HTTPResponse()
        response.redirect(
            f"https://{host.removesuffix(':80')}/{target}",
            301 if request.method in ("GET", "HEAD") else 308,
        )
        return response

    return guarded
