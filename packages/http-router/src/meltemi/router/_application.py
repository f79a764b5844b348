"""The two ways to use the router."""

from collections.abc import Iterable
from typing import Any, cast

from meltemi.core import (
    HTTPRequest,
    Middleware,
    MiddlewareFactory,
    WSGIApplication,
)
from meltemi.core.plumbing import LAYOUT, Layout

from ._errors import exception_response
from ._match.route import Route
from ._plan import Plan
from ._registry import Registry
from ._request import Request


class _Routing(Registry):
    """A registry that can answer requests, by a plan that it keeps up to date."""

    _given_routes: Any = None

    def __init__(self) -> None:
        super().__init__()
        self._plan = Plan(self)

    @property
    def routes(self) -> list[Route]:
        """Every route, in the order of registration; then those of mounted routers."""
        if self._given_routes is not None:
            return self._given_routes  # type: ignore[no-any-return]
        return [route for plan in self._planned().with_mounted() for route in plan.routes]

    @routes.setter
    def routes(self, value: Any) -> None:
        self._given_routes = value  # a subclass may have a use of its own for the name

    @routes.deleter
    def routes(self) -> None:
        self._given_routes = None

    def url_for(self, name: str, /, **values: object) -> str:
        """Return the escaped path of a route, here or in a mounted router.

        `name` is the route's, or else its function's; `url_for("static", filename="app.css")` is
        a static file. Values that are not for the path become the query. `req.url_for` also adds
        the prefix under which the application is served.

        Raises:
            LookupError: No route has this name, or several do.
            ValueError: A value is missing, or the route would not match it.
        """
        return (self._plan.links or self._plan.make_links()).url("", name, values)

    def _planned(self) -> Plan:
        return self._plan.refreshed()

    def _install(self, options: dict[str, Any]) -> Middleware:
        request_class = options.setdefault("REQUEST_CLASS", Request)
        if not issubclass(request_class, Request):
            raise TypeError("With a router, REQUEST_CLASS must extend meltemi.router.Request.")
        routers = options.setdefault(LAYOUT, Layout()).routers
        self._is_behind |= bool(routers)
        routers.append(self._plan)
        self._changed()
        return cast(Middleware, self._plan.dispatch)


class Router(_Routing):
    """Routes without an application: to `mount`, or to list as a middleware factory.

    As a middleware, it passes the requests that it has no answer for to the one that follows.
    """

    def __call__(self, options: dict[str, Any]) -> Middleware:
        """Return the middleware."""
        return self._install(options)


class Application(_Routing, WSGIApplication):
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
        _Routing.__init__(self)
        WSGIApplication.__init__(self, [*middleware, self._install], options)

    @property
    def secret_key(self) -> Any:
        """The option `SECRET_KEY`, which sessions need: text or bytes, or a list, newest first."""
        return self.options.get("SECRET_KEY")

    @secret_key.setter
    def secret_key(self, value: Any) -> None:
        self.options["SECRET_KEY"] = value

    def handle_error(self, request: HTTPRequest, error: Exception) -> Any:
        """Give an exception that a middleware raised to the error handlers."""
        routed, plan = cast(Request, request), self._planned()
        plan.resolve(routed)
        routed._plan = plan.nearest(routed.uri)
        response = exception_response(routed, error)
        routed._error_headers = None  # if they are what fails next, the page after does without
        plan.sign(response)
        return response
