"""The steps between middleware."""

from typing import Any

from .request import BaseRequest
from .response import has_any


class Link:
    """A middleware and what follows it. `call` is the handler that they make."""

    def __init__(self, middleware: Any, following: Any) -> None:
        self.middleware = middleware
        self.following = following

    def call(self, request: Any) -> Any:
        middleware = self.middleware
        return middleware(request, self.following)


class Transforms:
    """The middleware that passes every response through `transforms`, first to last.

    Of a plain response with fewer than `below` bytes they change only the head; see `head_step`.
    """

    def __init__(self, transforms: tuple[Any, ...], plain_class: Any, below: Any) -> None:
        self.transforms = transforms
        self.innermost_last = [*reversed(transforms)]
        self.plain_class, self.below = plain_class, below

    def __call__(self, request: BaseRequest, following: Any) -> Any:
        pending, own = request._pending, self.innermost_last
        if pending is None:
            pending = request._pending = own.copy()
            depth = 0
        else:
            depth = len(pending)
            pending += own
        try:
            result = None if following is None else following(request)
            if result is not None:
                if self.below and (pending[depth:] if depth else pending) == own:
                    return self._step_head(request, result, depth)
                return request._transform(result, depth)
        except BaseException:
            request._owed = True
            raise
        request._owed = True  # no response came back: they stay listed, for the application
        return None

    def _step_head(self, request: BaseRequest, result: Any, depth: Any) -> Any:
        """Apply the transforms, unless it is known what they make of this response's head."""
        this: Any = request
        if result is not request._own:
            result = request._own = this.make_response(result)
        own, chunks, status = result._headers, result.buffer, result.status_code
        if (
            type(result) is not self.plain_class
            or type(own) is not tuple
            or status == 304
            or result.stream is not None
            or result.cache_policy is not None
            or (len(chunks[0]) if len(chunks) == 1 else sum(map(len, chunks))) >= self.below
            or request._session is not None
            or this.personal
            or this._reads is not None
        ):
            return request._transform(result, depth)
        head, cause = result._head, (self, status, this.secure)
        known = head.steps.get(cause)
        if known is None or (own and has_any(own, known.fields)):
            result = request._transform(result, depth)
            if result._headers is own and request._early_status is None:
                head.remember(cause, result._head)
        else:
            result._head = known
            del this._pending[depth:]
        return result
