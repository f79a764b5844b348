"""The WSGI entry point."""

from collections.abc import Iterable
from types import MethodType
from typing import Any
from wsgiref.types import StartResponse, WSGIEnvironment

from ._config import Options, bootstrap_http_defaults, check_options
from ._errors import HTTPError, Respond
from ._protocols import Handler, Middleware, MiddlewareFactory
from ._request import HTTPRequest
from ._response.presets import error_response
from ._response.response import HTTPResponse

_new = object.__new__


class WSGIApplication:
    """A chain of middleware, as a WSGI application.

    A chain that ends in `None` gives a 404. An `HTTPError` becomes its reply; other exceptions
    go to the server.

    Args:
        middleware: Factories, outermost first. Each is called once with the options, in order,
            and returns a middleware, or `None` to stay out of the chain.
        options: Shared by the factories and every request. Defaults are added to it.
    """

    def __init__(
        self, middleware: Iterable[MiddlewareFactory], options: Options | None = None
    ) -> None:
        self.options = options = {} if options is None else options
        chain = [made for factory in middleware if (made := factory(options)) is not None]
        bootstrap_http_defaults(options)  # last, so that a factory's own defaults come first
        check_options(options)
        for made in chain:
            if not callable(made):
                raise TypeError(f"A middleware factory returned {made!r}, which is not callable.")
        following = None
        for made in reversed(chain[1:]):
            following = wrap_middleware(following, made)
        self.encoding: str = options["ENCODING"]
        self._request_class: type[HTTPRequest] = options.get("REQUEST_CLASS", HTTPRequest)
        self._first: Middleware = _direct(chain[0]) if chain else lambda request, following: None
        self._following = following

    def middleware(self, request: HTTPRequest) -> Any:
        """Run the chain on a request, and return what it returns."""
        return self._first(request, self._following)

    def handle_error(self, request: HTTPRequest, error: Exception) -> Any:
        """Return the reply to an exception that left the chain, or raise it. Override at will."""
        if isinstance(error, HTTPError):
            return error_response(error)
        raise error

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        """Answer one request."""
        # PERF: calling a class or an instance re-enters the interpreter from C, which costs as
        # much as a tenth of a small request. Hence no `__init__`, and `__call__` by name.
        request = _new(self._request_class)
        request.environ = environ
        request.method = method = environ["REQUEST_METHOD"]
        request.encoding = self.encoding
        request.options = self.options
        request._start_response = start_response
        request._exchange = None
        first = self._first
        try:
            result = first(request, self._following)
            if (
                request._exchange is None
                and method != "HEAD"
                and isinstance(result, HTTPResponse)
                and result.stream is None
            ):
                return result.__call__(start_response)
            return request._open_exchange().send(request, result, start_response)
        except BaseException as error:
            return self._recover(request, error, start_response)

    def _recover(
        self, request: HTTPRequest, error: BaseException, start_response: StartResponse
    ) -> Iterable[bytes]:
        exchange = request._open_exchange()
        try:
            if isinstance(error, Respond):
                try:
                    return exchange.send(request, error.result, start_response)
                except Exception as failure:
                    error = failure
            # Twice, as the reply to an error can fail too: a session that will not save, say.
            for _ in range(2):
                if not isinstance(error, Exception) or request.reply_started:
                    break
                reply = self.handle_error(request, error)
                try:
                    return exchange.send(request, reply, start_response)
                except Exception as failure:
                    error = failure
            raise error
        except BaseException:
            exchange.close()
            raise


def wrap_middleware(following: Handler | None, func: Middleware) -> Handler:
    """Return the handler that runs the middleware `func` with `following` behind it."""
    func = _direct(func)

    def link(request: HTTPRequest) -> Any:
        response = func(request, following)
        if isinstance(response, HTTPResponse) and response.stream is not None:
            request._open_exchange().watch(response)
        return response

    return link


def _direct(middleware: Middleware) -> Middleware:
    """PERF: an object's bound `__call__` is a cheaper call than the object itself."""
    call = middleware.__call__  # type: ignore[operator]
    return call if isinstance(call, MethodType) and not isinstance(middleware, type) else middleware
