"""The steps between middleware."""

from typing import Any

from .request import BaseRequest


class Link:
    """A middleware and what follows it. `call` is the handler that they make."""

    def __init__(self, middleware: Any, following: Any) -> None:
        self.middleware = middleware
        self.following = following

    def call(self, request: Any) -> Any:
        middleware = self.middleware
        return middleware(request, self.following)


class Transforms:
    """The middleware that passes every response through `transforms`, first to last."""

    def __init__(self, transforms: tuple[Any, ...]) -> None:
        self.transforms = transforms
        self.innermost_last = [*reversed(transforms)]

    def __call__(self, request: BaseRequest, following: Any) -> Any:
        pending = request._pending
        if pending is None:
            pending = request._pending = []
        depth = len(pending)
        pending += self.innermost_last
        try:
            result = None if following is None else following(request)
            if result is not None:
                return request._transform(result, depth)
        except BaseException:
            request._owed = True
            raise
        request._owed = True  # no response came back: they stay listed, for the application
        return None
