"""Running a transform around a handler."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec

from ._decorators import find_request, is_request
from ._errors import Respond
from ._request import Transform
from ._response.response import HTTPResponse

P = ParamSpec("P")


def transform_handler(
    *transforms: Transform,
) -> Callable[[Callable[P, object]], Callable[P, HTTPResponse]]:
    """Return a decorator that passes a handler's response through `transforms`, first to last.

    They get a response of their own to change, whatever kind of result the handler gave. If the
    handler starts its response early, they run at that moment, on its headers.
    """
    innermost_last = transforms[::-1]

    def decorate(handler: Callable[P, object]) -> Callable[P, HTTPResponse]:
        @wraps(handler)
        def transformed(*args: P.args, **kwargs: P.kwargs) -> Any:
            request = find_request(args, kwargs)
            if not is_request(request):
                return _on_stand_in(transforms, request, handler(*args, **kwargs))
            pending = request.pending_transforms
            depth = len(pending)
            pending += innermost_last
            try:
                try:
                    result = handler(*args, **kwargs)
                except Respond as early:
                    result = early.result
                return request._transform(result, depth)
            finally:
                del pending[depth:]
                request._own = None  # the caller may keep it

        return transformed

    return decorate


def _on_stand_in(transforms: tuple[Transform, ...], request: Any, response: Any) -> Any:
    for transform in transforms:
        response = transform(request, response)
    return response
