"""What a request's reply is still owed: headers, transforms, and clean-up."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING
from wsgiref.types import StartResponse

from ._protocols import Transform
from ._response.response import NO_BODY, HTTPResponse
from ._response.status import BODILESS
from ._response.stream import Stream, StreamingResponse, body_of, run_all

if TYPE_CHECKING:
    from ._request import HTTPRequest


class Exchange:
    """Made only for a request that needs one, so that the others pay nothing for it."""

    __slots__ = ("closers", "held", "own", "started", "transforms")

    def __init__(self) -> None:
        self.closers: list[Callable[[], object]] = []
        self.transforms: list[Transform] = []  # not yet applied, outermost first
        self.started: int | None = None  # the status, once `start_early` has sent it
        self.held: list[bytes] = []  # early output, on a server without `write()`
        self.own: HTTPResponse | None = None  # PERF: the latest copy, which needs no copying

    def settle(self, request: "HTTPRequest", result: object, depth: int = 0) -> HTTPResponse:
        """Apply, innermost first, the transforms that were added since there were `depth`."""
        transforms = self.transforms[depth:]
        del self.transforms[depth:]
        response = self.own = request.make_response(result)
        while transforms:
            self.watch(response)
            given, response = response, transforms.pop()(request, response)
            if response is not given and getattr(given, "_cache_dependency", None):
                response = _with_dependencies(request, response, given.cache_dependency)
        return response

    def watch(self, response: object) -> None:
        """See to it that a stream is closed, even if it is replaced or an error comes between."""
        if isinstance(response, HTTPResponse) and response.stream is not None:
            self.closers.append(response.stream.close)

    def start_early(
        self, request: "HTTPRequest", head: HTTPResponse, start_response: StartResponse
    ) -> Callable[[bytes], object]:
        if self.started is not None:
            raise RuntimeError("This request's reply has already been started.")
        opening = StreamingResponse(())
        opening.status_code, opening.headers = head.status_code, list(head.headers)
        opening.cookies, opening.cache_policy = head.cookies, head.cache_policy
        self.started = head.status_code  # transforms see from this that the body is out of reach
        try:
            response = self._complete(request, opening)
            write = start_response(response.status, response._wire_headers(None))
        except BaseException:
            self.started = None
            raise
        if request.method == "HEAD" or response.status_code in BODILESS:
            return len  # takes a chunk and sends nothing
        return write or self.held.append  # type: ignore[truthy-function]

    def send(
        self, request: "HTTPRequest", result: object, start_response: StartResponse
    ) -> Iterable[bytes]:
        """Start the reply, unless that has been done, and return a body that ends the request."""
        if self.started is None:
            response = self._complete(request, result)
            stream = response.stream
            if stream is not None and any(close != stream.close for close in self.closers):
                response = response.copy()
                response.stream = Stream(stream)  # a file wrapper would not run the closers
            body = response.__call__(start_response)
        else:
            response = request.make_response(result)
            body = self._remainder(response)
        if request.method == "HEAD" or response.status_code in BODILESS:
            Stream(body).close()
            body = NO_BODY
        if isinstance(body, (list, tuple)):
            if self.closers:
                self.close()
            return body
        request._start_response = None  # code that runs in the stream cannot start another reply
        if response.stream is not None and not isinstance(body, Stream):
            return body  # the server's file wrapper, which it knows by its type
        return Stream(body, self)

    def close(self) -> None:
        closers, self.closers = self.closers, []
        run_all(closers[::-1])

    def _complete(self, request: "HTTPRequest", result: object) -> HTTPResponse:
        if self.transforms:
            response = self.settle(request, result)
        elif isinstance(result, HTTPResponse) and (
            result is self.own or not (request.varies or request.personal)
        ):
            response = result
        else:
            response = request.make_response(result)
        if request.varies or request.personal:
            response._mark_variant(request.varies, bool(request.personal))
        return response

    def _remainder(self, response: HTTPResponse) -> Iterable[bytes]:
        if response.status_code != self.started:
            response.close()
            raise RuntimeError(
                f"A {self.started} reply is under way, so a {response.status_code} cannot be sent."
            )
        response.buffer[:0] = self.held
        return response.buffer if response.stream is None else body_of(response)


def _with_dependencies(request: "HTTPRequest", result: object, keys: list[str]) -> HTTPResponse:
    """What a transform makes of a reply depends on the same data."""
    response = request.make_response(result)
    response.cache_dependency = list(dict.fromkeys((*keys, *response.cache_dependency)))
    return response
