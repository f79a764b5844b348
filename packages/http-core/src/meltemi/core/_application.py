"""The WSGI entry point. The way of a request through it is in `_base/application.py`."""

from collections.abc import Iterable
from types import MemberDescriptorType
from typing import Any

from ._base.application import BaseApplication
from ._base.chunks import Stream
from ._base.request import BaseRequest
from ._base.slots import allocator
from ._base.state import CallSignature, Copyable
from ._chain import Handler, MiddlewareFactory, compose, wrap_middleware
from ._config import Layout, Options, bootstrap_http_defaults, check_options, read_switches
from ._errors import HTTPError, Respond
from ._request import HTTPRequest
from ._response.presets import error_response
from ._response.response import NO_BODY, HTTPResponse
from ._status import BODILESS


class WSGIApplication(BaseApplication, Copyable):
    """A chain of middleware, as a WSGI application.

    A chain that ends in `None` gives a 404. An `HTTPError` becomes its response; other exceptions
    go to the server.

    Args:
        middleware: Factories, outermost first. Each is called once with the options, in order,
            and returns a middleware, or `None` to stay out of the chain.
        options: Shared by the factories and every request. Defaults are added to it.
    """

    __signature__ = CallSignature(lambda environ, start_response: None)

    def __init__(
        self, middleware: Iterable[MiddlewareFactory], options: Options | None = None
    ) -> None:
        self.options = options = {} if options is None else options
        read_switches(options)
        self._layout = Layout()
        self._first, self._following = compose(middleware, options, self._layout)
        self._composed = self._first, self._following
        bootstrap_http_defaults(options)  # last, so that a factory's own defaults come first
        check_options(options)
        self.encoding = options["ENCODING"]
        self._request_class = options.get("REQUEST_CLASS", HTTPRequest)
        self._new_request = allocator(self._request_class)
        self._response_class = HTTPResponse
        self._overridden = [
            name
            for name, field in vars(BaseRequest).items()
            if type(field) is MemberDescriptorType
            and getattr(self._request_class, name) is not field
        ]

    @property
    def middleware(self) -> Handler:
        """The whole chain as one handler. Assign another, such as one that wraps this one."""
        self._layout.trusted.clear()  # whoever calls it may change what it returns
        return wrap_middleware(self._following, self._first)

    @middleware.setter
    def middleware(self, handler: Handler) -> None:
        self._first, self._following = lambda request, following: handler(request), None

    @middleware.deleter
    def middleware(self) -> None:
        self._first, self._following = self._composed

    def handle_error(self, request: HTTPRequest, error: Exception) -> Any:
        """Answer an exception that left the chain, or raise it. Override at will."""
        if isinstance(error, HTTPError):
            return error_response(error)
        raise error

    def _assign_overridden(self, request: HTTPRequest) -> None:
        for name in self._overridden:
            setattr(request, name, vars(BaseRequest)[name].__get__(request))

    def _recover(
        self, request: HTTPRequest, error: BaseException, sending: HTTPResponse | None
    ) -> tuple[HTTPResponse, Iterable[bytes]]:
        """Start the response to an exception. `sending` is the response that raised it, if any."""
        try:
            # Twice, as the response to an error can fail too: a session that will not save, say.
            for _ in range(2 + isinstance(error, Respond)):
                if sending is not None and _is_sendable(sending):
                    request._note_refusal(error)
                if isinstance(error, Respond):
                    result = error.result
                elif isinstance(error, Exception) and not request.reply_started:
                    result = self.handle_error(request, error)
                else:
                    break
                try:
                    sending = None
                    sending = self._prepare(request, result)
                    return sending, sending(request._start_response)  # type: ignore[arg-type]
                except Exception as failure:
                    error = failure
            raise error
        except BaseException:
            request._close()
            raise

    def _prepare(self, request: HTTPRequest, result: object) -> HTTPResponse:
        """Turn the chain's result into the response to send."""
        if request._early_status is None:
            response = request._complete(result)
            stream = response.stream
            if (
                stream is None
                or not request._closers
                or all(c == stream.close for c in request._closers)
            ):
                return response
            response = response.copy()
        else:
            response = request.make_response(result)
            if response.status_code != request._early_status:
                response.close()
                raise RuntimeError(
                    f"A {request._early_status} response is under way, so a {response.status_code} "
                    "cannot be sent."
                )
            response.buffer[:0] = request._held or ()
            request._start_response = lambda *_: len  # the headers have gone
        if response.stream is not None:
            response.stream = Stream(response.stream)  # a file wrapper would not run the closers
        return response

    def _finish(
        self, request: HTTPRequest, response: HTTPResponse, body: Iterable[bytes]
    ) -> Iterable[bytes]:
        """Return the body in a form that ends the request, now or when the server closes it."""
        if request.method == "HEAD" or response.status_code in BODILESS:
            if hasattr(body, "close"):
                body.close()
            body = NO_BODY
        if type(body) is not Stream and isinstance(body, (list, tuple)):
            if request._closers:
                request._close()
            return body
        request._start_response = None  # code that runs in the stream cannot start another response
        if not isinstance(body, Stream):
            if response.stream is not None:
                return body  # the server's file wrapper, which it knows by its type
            body = Stream(body)
        body._closers.append(request._close)
        return body


def _is_sendable(response: HTTPResponse) -> bool:
    """Whether a response whose sending failed can have got as far as the server."""
    try:
        response.get_status()
        response._wire_headers(len(b"".join(response.buffer)))
    except Exception:
        return False
    return True
