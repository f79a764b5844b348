"""The way of a request through a router."""

import os
from collections.abc import Iterable
from functools import partial
from inspect import iscoroutine
from typing import Any

from meltemi.core import Handler, HTTPError, HTTPResponse, Respond, wsgi_response

from ._errors import Declined, exception_response, outcome, status_response
from ._match.pattern import on_this_host
from ._match.table import Match, Route
from ._output import sign
from ._plan import Plan
from ._request import ROUTE, Request, is_status_tuple
from ._static import Folder


def dispatch(plan: Plan, request: Request, following: Handler | None) -> HTTPResponse:
    """Run the before hooks, the handler and the after hooks, and return the response."""
    if plan.profiler is not None and not request._profiled:
        request._profiled = True
        return plan.profiler.run(request.path, partial(dispatch, plan, request, following))
    request._plan = plan
    match = request._match
    try:
        for hook in plan.before:
            result = hook(request)
            if result is not None and _ends_request(result):
                response = request._own = exception_response(request, Respond(result))
                break
        else:
            try:
                if match is None:
                    result = _without_route(plan, request, following)
                elif match[0]._mounts is not plan.prefixes:
                    result = _enter(plan, request, match[0]._mounts[plan.depth], match)
                else:
                    route, values = match
                    result = route._call(request, *values) if values else route._call(request)
            except Respond as early:
                result = early.result
            if type(result) is HTTPResponse and request._output is None:
                response = result  # it may be shared, so the first to change it copies it
            else:
                response = request._own = request.make_response(result)
    except Declined:
        response = request._own = _after_decline(plan, request, following)
    except Exception as error:
        response = request._own = exception_response(request, error)
    return _finish(plan, request, response) if plan.finishes else response


def _ends_request(result: Any) -> bool:
    """Whether what a before hook has returned takes the handler's place."""
    if isinstance(result, int):
        return 300 <= result <= 599
    if callable(result):
        return isinstance(getattr(result, "status_code", None), int)
    return is_status_tuple(result) or iscoroutine(result)  # a check that never ran is an error


def _after_decline(plan: Plan, request: Request, following: Handler | None) -> HTTPResponse:
    """Try all else that has the path, once its route has declined."""
    declined: list[Route] = []
    while (match := request._match) is not None:
        declined.append(match[0])
        match = request._match = plan.table.find(request.uri or "/", request.method, declined)
        request.environ.pop(ROUTE, None)
        try:
            if match is None:
                return _elsewhere(plan, request, request.uri, following)
            request.environ[ROUTE] = match[0].pattern
            return outcome(request, match[0]._call, *match[1])
        except Declined:
            pass
        except Exception as error:
            return exception_response(request, error)
    return status_response(request, 404)


def _without_route(plan: Plan, request: Request, following: Handler | None) -> HTTPResponse:
    uri = request.uri
    if plan.table.may_match(uri):
        if methods := plan.table.methods_of(uri):
            return _other_methods(request, methods)
        if not uri.endswith(("/", "\n")) and plan.table.methods_of(uri + "/"):
            if uri or request.environ.get("SCRIPT_NAME"):
                return _add_slash(request)
            return _other_methods(request, plan.table.methods_of("/"))
    return _elsewhere(plan, request, uri, following)


def _elsewhere(plan: Plan, request: Request, uri: str, following: Handler | None) -> HTTPResponse:
    """Try what comes after the routes, in order."""
    router, environ = plan.router, request.environ
    if (
        uri == "/debug-info"
        and request.method in ("GET", "HEAD")
        and router._is_on("debug", environ)
    ):
        from ._debug.pages import info_page  # production never imports it

        return request.make_response(info_page(request, plan))
    for prefix, target in plan.under(uri):
        if isinstance(target, Plan):
            return _enter(plan, request, prefix, None)
        if not isinstance(target, Folder):
            return _hand_over(plan, request, prefix, target)
        if response := _file(plan, request, target, uri[len(prefix) :]):
            return response
    # The variable speaks of the whole application, not of a mounted router.
    root = router.document_root if plan.depth else router._setting("document_root", environ)
    if root and (response := _file(plan, request, Folder(os.fspath(root)), uri)):
        return response
    if handler := router._defaults.get(request.method):
        try:
            return outcome(request, handler)
        except Declined:
            pass
    result = None
    if following is not None:
        request._plan = None
        try:
            result = following(request)
        finally:
            request._plan = plan
    return status_response(request, 404) if result is None else request.make_response(result)


def _file(plan: Plan, request: Request, folder: Folder, uri: str) -> HTTPResponse | None:
    if request.method not in ("GET", "HEAD"):
        refused = request.method not in plan.router._defaults and folder.has(uri)
        return _other_methods(request, ("GET", "HEAD")) if refused else None
    response = folder.serve(request, uri)
    if response is None:
        return _add_slash(request) if folder.has(uri + "/") else None
    return request._merge(response)


def _enter(plan: Plan, request: Request, prefix: str, match: Match | None) -> HTTPResponse:
    """Pass the request to a mounted router, with the prefix moved to SCRIPT_NAME meanwhile."""
    environ, inner, outer_name = request.environ, plan.mounts[prefix], request._script_name
    script_name, path = environ.get("SCRIPT_NAME", ""), environ.get("PATH_INFO", "")
    if outer_name is None:
        request._script_name = script_name
    request.update_environ(_moved(script_name, path, prefix))
    try:
        if match is None or plan.before:  # a hook may have changed the method or the path
            request._resolve(inner)
        return dispatch(inner, request, None)
    finally:
        request.update_environ({"SCRIPT_NAME": script_name, "PATH_INFO": path})
        request._plan, request._script_name, request._finished = plan, outer_name, False
        if match is None or plan.before:
            request._matched = (plan, path, request.method)


def _hand_over(plan: Plan, request: Request, prefix: str, application: Any) -> HTTPResponse:
    """Call a mounted WSGI application.

    Its environ is a copy, since it may read its paths while it streams. What it adds is copied
    back: that is how it steers the cache, and names its route.
    """
    environ = request.environ
    own = environ | _moved(environ.get("SCRIPT_NAME", ""), environ.get("PATH_INFO", ""), prefix)
    response = request._merge(wsgi_response(request, application, own))
    if ROUTE in own:
        own[ROUTE] = "".join(plan.prefixes) + prefix + own[ROUTE]
    environ.update({key: own[key] for key in own.keys() - environ.keys()})
    return response


def _moved(script_name: str, path: str, prefix: str) -> dict[str, str]:
    if not prefix.isascii():  # the environ has it undecoded
        prefix = "/".join(path.split("/")[: prefix.count("/") + 1])
    return {"SCRIPT_NAME": script_name + prefix, "PATH_INFO": path[len(prefix) :]}


def _finish(plan: Plan, request: Request, response: HTTPResponse) -> HTTPResponse:
    """Let the after hooks see and change the response."""
    response = request._output = response if response is request._own else response.copy()
    request._finished, request._room = True, None
    try:
        for hook in plan.after:
            hook(request)
    except Exception as error:
        if isinstance(error, Respond) and not isinstance(error.result, int):
            request._discard_body()
        answer = exception_response(request, error)
        if answer.stream is not response.stream:
            response.close()
        response = answer
    request._output, request._own = None, response
    if plan.router.powered_by:
        sign(plan, response)
    return response


def _other_methods(request: Request, methods: Iterable[str]) -> HTTPResponse:
    allow = ", ".join(sorted({*methods, "OPTIONS"}))
    if request.method != "OPTIONS":
        return exception_response(request, HTTPError(405, "", [("Allow", allow)]))
    output = request._output or request._open_output()
    output.status_code = 204
    output.set_header("Allow", allow)
    return request._take_output()


def _add_slash(request: Request) -> HTTPResponse:
    path, mark, query = request.url.split("/", 3)[3].partition("?")
    response = HTTPResponse()
    response.redirect(on_this_host(f"/{path}/{mark}{query}"), 308)
    return request._merge(response)
