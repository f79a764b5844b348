# cython: binding=True
"""The way of a request through a router."""

from typing import TYPE_CHECKING, Any

from meltemi.core import HTTPResponse, Respond
from meltemi.core.plumbing import Text

from .._static import Folder
from .request import BaseRoutedRequest
from .table import Table

ROUTE = "meltemi.route"  # the environ key of the matched route's pattern


class BasePlan:
    """`Plan` sets the attributes, and has the steps that few requests need."""

    if TYPE_CHECKING:
        current: bool
        table: Table  # its own routes
        reach: Table  # those, and most routes of its mounted routers
        mounts: dict[str, Any]  # plans, folders and WSGI applications, the longest prefix first
        stems: list[tuple[str, str, Any]]  # each prefix with a slash and without, and its target
        contested: set[str]  # the prefixes under which a route here could match too
        prefixes: tuple[str, ...]  # those that lead here
        before: list[Any]
        after: list[Any]
        profiler: Any
        powered_by: str | None

        def refreshed(self) -> Any: ...
        def claims(self, path: str) -> bool: ...
        def hook_response(self, request: Any, hook: Any, result: Any) -> Any: ...
        def without_route(self, request: Any, following: Any) -> Any: ...
        def after_exception(self, request: Any, error: Exception, following: Any) -> Any: ...
        def after_failed_hook(self, request: Any, error: Exception, response: Any) -> Any: ...
        def profiled(self, request: Any, following: Any) -> Any: ...

    def dispatch(self, request: BaseRoutedRequest, following: Any) -> Any:
        """Find the route, and run the before hooks, the handler and the after hooks."""
        match = request._match if self.prefixes else self.resolve(request)
        if self.profiler is not None and not request._profiled:
            return self.profiled(request, following)
        request._plan, response = self, None
        try:
            for hook in self.before:
                result = hook(request)
                if result is not None:
                    response = self.hook_response(request, hook, result)
                    if response is not None:
                        break
            else:
                try:
                    if match is None:
                        result = self.without_route(request, following)
                    else:
                        route, values = match
                        handler = route._call
                        if route._mounts is not self.prefixes:  # it is a mounted router's
                            result = self.enter(request, route._mounts[len(self.prefixes)], match)
                        elif len(values) == 1:  # to unpack them takes four times as long
                            result = handler(request, values[0])
                        else:
                            result = handler(request, *values) if values else handler(request)
                except Respond as early:
                    result = early.result
                if type(result) is HTTPResponse and request._output is None:
                    response = result  # it may be shared, so the first to change it copies it
                else:
                    response = request._own = request.make_response(result)
        except Exception as error:
            response = request._own = self.after_exception(request, error, following)
        return self.finish(request, response) if self.after or self.powered_by else response

    def finish(self, request: BaseRoutedRequest, response: Any) -> Any:
        """Let the after hooks see and change the response."""
        response = request._output = response if response is request._own else response.copy()
        request._finished, response._room = True, None
        try:
            for hook in self.after:
                hook(request)
        except Exception as error:
            response = self.after_failed_hook(request, error, response)
        request._output, request._own = None, response
        if self.powered_by:
            response.set_header("X-Powered-By", self.powered_by)
        return response

    def resolve(self, request: BaseRoutedRequest) -> Any:
        """Find the request's route, unless that has been done for this path and method."""
        if not self.current:
            self.refreshed()
        this: Any = request
        environ, method = this.environ, this.method
        try:
            path = environ["PATH_INFO"]
        except KeyError:
            path = ""
        asked = (self.table, path, method)
        if request._matched is not None:
            if asked == request._matched:
                return request._match
            environ.pop(ROUTE, None)
        if not path.isascii():
            path = this._decode(path)
        elif not path and not environ.get("SCRIPT_NAME"):
            path = "/"  # to a client, that is what it is
        match = self.reach.find(path, method) or self.find_mounted(path, method)
        if match is not None:
            environ[ROUTE] = match[0].pattern
        request._match, request._matched = match, asked
        return match

    def find_mounted(self, path: Text, method: Text) -> Any:
        """Return a mounted route that is not in `reach`, unless something else has the path."""
        folders: Any = ()
        for stem, prefix, target in self.stems:
            if prefix not in path or not (path.startswith(stem) or path == prefix):
                continue
            rest = path[len(prefix) :]
            if type(target) is Folder:
                folders += ((target, rest),)
                continue
            if not isinstance(target, BasePlan) or (prefix in self.contested and self.claims(path)):
                return None
            for folder, name in folders:
                if folder.has(name):
                    return None
            inner: BasePlan = target
            return inner.reach.find(rest, method) or inner.find_mounted(rest, method)
        return None

    def enter(self, request: BaseRoutedRequest, prefix: Text, match: Any) -> Any:
        """Pass the request to a mounted router, with the prefix moved to SCRIPT_NAME meanwhile."""
        this: Any = request
        inner: BasePlan = self.mounts[prefix]
        environ, outer_name = this.environ, request._script_name
        script_name, path = environ.get("SCRIPT_NAME", ""), environ.get("PATH_INFO", "")
        if outer_name is None:
            request._script_name = script_name
        if not (prefix.isascii() and path.startswith(prefix)):
            prefix = as_in_environ(prefix, path)
        asked, rest = (self.table, path, this.method), path[len(prefix) :]
        environ["SCRIPT_NAME"], environ["PATH_INFO"] = script_name + prefix, rest
        if request._located:
            this._forget_location()
        try:
            if match is not None and self.current and request._matched == asked:
                request._matched = (inner.table, rest, asked[2])
            else:  # a hook has changed the path, the method or the routes
                inner.resolve(request)
            return inner.dispatch(request, None)
        finally:
            environ["SCRIPT_NAME"], environ["PATH_INFO"] = script_name, path
            if request._located:
                this._forget_location()
            request._plan, request._script_name, request._finished = self, outer_name, False
            request._matched = (self.table, path, this.method)


def as_in_environ(prefix: Text, path: Text) -> Text:
    """Return as many segments of the undecoded `path` as `prefix` has."""
    return "/".join(path.split("/")[: prefix.count("/") + 1])
