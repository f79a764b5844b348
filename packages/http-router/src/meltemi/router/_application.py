"""The two ways to use the router."""

from collections.abc import Iterable
from typing import Any, cast

from meltemi.core import HTTPRequest, Middleware, MiddlewareFactory, WSGIApplication

from ._dispatch import Dispatcher
from ._request.request import Request
from ._states import exception_response


class Router(Dispatcher):
    """Routes without an application: to `mount`, or to list as a middleware factory.

    As a middleware, it passes the requests that it has no answer for to the one that follows.
    """

    def __call__(self, options: dict[str, Any]) -> Middleware:
        """Return the middleware."""
        return self._install(options)


class Application(Dispatcher, WSGIApplication):
    """A WSGI application whose last middleware is its router.

    Args:
        name: Shown on the debug page.
        middleware: Factories to put in front of the router, outermost first.
        options: Shared by the factories and every request.
    """

    def __init__(
        self,
        name: str = "__main__",
        middleware: Iterable[MiddlewareFactory] = (),
        options: dict[str, Any] | None = None,
    ) -> None:
        if not isinstance(name, str):
            raise TypeError("An Application's first argument is its name; use middleware=[...].")
        self.name = name
        Dispatcher.__init__(self)
        WSGIApplication.__init__(self, [*middleware, self._install], options)

    @property
    def secret_key(self) -> Any:
        """The option `SECRET_KEY`, which sessions need: text or bytes, or a list, newest first."""
        return self.options.get("SECRET_KEY")

    @secret_key.setter
    def secret_key(self, value: Any) -> None:
        self.options["SECRET_KEY"] = value

    def handle_error(self, request: HTTPRequest, error: Exception) -> Any:
        """Give an exception that a middleware raised to the error and state handlers."""
        routed = cast(Request, request)
        routed._router = self
        response = exception_response(routed, error)
        routed._error_headers = None  # if they are what fails next, the page after does without
        self._sign(response)
        return response
