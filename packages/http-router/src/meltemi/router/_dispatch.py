"""The way of a request through a router."""

import os
from collections.abc import Iterable
from typing import Any

from meltemi.core import (
    Handler,
    HTTPError,
    HTTPResponse,
    Middleware,
    Respond,
    WSGIApplication,
    file_response,
    wsgi_response,
)

from ._match.pattern import on_this_host
from ._match.table import Target
from ._registry import Registry
from ._request.output import HTML, ROUTERS
from ._request.request import Request
from ._states import Declined, exception_response, outcome, state_response
from ._static import Folder


class Dispatcher(Registry):
    def _install(self, options: dict[str, Any]) -> Middleware:
        request_class = options.setdefault("REQUEST_CLASS", Request)
        if not issubclass(request_class, Request):
            raise TypeError("With a router, REQUEST_CLASS must extend meltemi.router.Request.")
        options[ROUTERS] = [*options.get(ROUTERS, ()), self]
        return self._dispatch  # type: ignore[return-value]

    def _dispatch(self, request: Request, following: Handler | None) -> Any:
        if self._profiler is not None and not request._profiled:
            request._profiled = True
            return self._profiler.run(request.path, lambda: self._dispatch(request, following))
        request._router = self
        uri = request.environ.get("PATH_INFO", "")
        if not uri.isascii():
            uri = request.uri
        match = request._match = self._table.find(uri, request.method)
        try:
            for hook in self._before:
                hook(request)
            if match is None:
                response = self._without_route(request, uri, following)
            else:
                try:
                    try:
                        result = match[0].handler(request, *match[1])
                    except Respond as early:
                        result = early.result
                    # PERF: the usual results, from a handler that set nothing on its request.
                    if type(result) is str and request._reply is None:
                        response = HTTPResponse(HTML)
                        response.buffer.append(result.encode())
                    elif type(result) is HTTPResponse and request._reply is None:
                        response = result
                    else:
                        response = request.make_response(result)
                except Declined:
                    response = self._after_decline(request, uri, following, [match[0]])
        except Exception as error:
            response = exception_response(request, error)
        return self._finish(request, response) if self._after or self.powered_by else response

    def _after_decline(
        self, request: Request, uri: str, following: Handler | None, declined: list[Target]
    ) -> Any:
        while True:
            match = request._match = self._table.find(uri, request.method, declined)
            if match is None:
                return self._elsewhere(request, uri, following)
            try:
                return outcome(request, match[0].handler, *match[1])
            except Declined:
                declined.append(match[0])

    def _without_route(self, request: Request, uri: str, following: Handler | None) -> Any:
        if methods := self._table.methods_of(uri):
            return _other_methods(request, methods)
        if not uri and not request.environ.get("SCRIPT_NAME"):  # to a client, this is "/"
            return self._after_decline(request, "/", following, [])
        if not uri.endswith("/") and self._table.methods_of(uri + "/"):
            return _add_slash(request)
        return self._elsewhere(request, uri, following)

    def _elsewhere(self, request: Request, uri: str, following: Handler | None) -> Any:
        """Try what comes after the routes, in order."""
        if uri == "/debug-info" and request.method in ("GET", "HEAD") and request._is_on("debug"):
            from ._debug.pages import info_page  # PERF: production never imports it

            return request.make_response(info_page(request, self))
        for prefix, target in self._under(uri):
            if not isinstance(target, Folder):
                return self._enter(request, prefix, target)
            if response := self._file(request, target, uri[len(prefix) :]):
                return response
        root = self.document_root
        if not request._outer:  # the variable speaks of the whole application
            root = self._setting("document_root", request.environ)
        if root and (response := self._file(request, Folder(os.fspath(root)), uri)):
            return response
        if handler := self._defaults.get(request.method):
            try:
                return outcome(request, handler)
            except Declined:
                pass
        return self._pass_on(request, following)

    def _file(self, request: Request, folder: Folder, uri: str) -> HTTPResponse | None:
        file = folder.find(uri)
        if request.method not in ("GET", "HEAD"):
            refused = file and request.method not in self._defaults
            return _other_methods(request, ("GET", "HEAD")) if refused else None
        if file is None:
            return _add_slash(request) if folder.find(uri + "/") else None
        response = file_response(request, file)
        if folder.max_age is not None and response.status_code < 400:
            response.set_header("Cache-Control", f"public, max-age={folder.max_age}")
        return request.make_response(response)

    def _enter(self, request: Request, prefix: str, inner: Any) -> Any:
        environ = request.environ
        before = {key: environ.get(key, "") for key in ("SCRIPT_NAME", "PATH_INFO")}
        moved = "/".join(before["PATH_INFO"].split("/")[: prefix.count("/") + 1])
        within = {
            "SCRIPT_NAME": before["SCRIPT_NAME"] + moved,
            "PATH_INFO": before["PATH_INFO"][len(moved) :],
        }
        outer, root_path = request._outer, request.root_path
        if isinstance(inner, WSGIApplication) or not isinstance(inner, Dispatcher):
            # Its environ is a copy, since it may read its paths while it streams. What it adds
            # is copied back: that is how it steers the cache.
            own = {**environ, **within}
            response = request.make_response(wsgi_response(request, inner, own))
            environ.update({key: own[key] for key in own.keys() - environ.keys()})
            return response
        request._outer = ((self, root_path), *outer)
        request.update_environ(within)
        try:
            return inner._dispatch(request, None)
        finally:
            request.update_environ(before)
            request._router, request._outer, request._finished = self, outer, False

    def _pass_on(self, request: Request, following: Handler | None) -> HTTPResponse:
        result = None
        if following is not None:
            request._router = None
            try:
                result = following(request)
            finally:
                request._router = self
        return state_response(request, 404) if result is None else request.make_response(result)

    def _finish(self, request: Request, response: HTTPResponse) -> HTTPResponse:
        """Let the post-process hooks see and change the reply."""
        response = request._reply = response.copy()
        request._finished = True
        try:
            for hook in self._after:
                hook(request)
        except Exception as error:
            if isinstance(error, Respond) and not isinstance(error.result, int):
                request._discard_body()
            answer = exception_response(request, error)
            if answer.stream is not response.stream:
                response.close()
            response = answer
        request._reply = None
        self._sign(response)
        return response


def _other_methods(request: Request, methods: Iterable[str]) -> HTTPResponse:
    allow = ", ".join(sorted({*methods, "OPTIONS"}))
    if request.method != "OPTIONS":
        raise HTTPError(405, headers=[("Allow", allow)])
    request.status, request.headers_out["Allow"] = 204, allow
    return request._take_reply()


def _add_slash(request: Request) -> HTTPResponse:
    path, mark, query = request.url.split("/", 3)[3].partition("?")
    response = HTTPResponse()
    response.redirect(on_this_host(f"/{path}/{mark}{query}"), 308)
    return request.make_response(response)
