"""What becomes of a request that no route takes, or whose route declines it."""

import os
from collections.abc import Iterable
from typing import Any

from meltemi.core import Handler, HTTPError, HTTPResponse, wsgi_response
from meltemi.core.plumbing import Answers, Head, new_response

from ._base.plan import ROUTE, BasePlan, as_in_environ
from ._errors import Declined, exception_response, outcome, status_response
from ._match.pattern import Pattern, on_this_host
from ._request import Request
from ._static import Folder


def without_route(plan: Any, request: Request, following: Handler | None) -> HTTPResponse:
    uri, table = _routed_uri(request), plan.table
    if table.may_match(uri):
        if methods := table.methods_of(uri):
            return _other_methods(request, methods)
        if not uri.endswith(("/", "\n")) and table.methods_of(uri + "/"):
            if uri or request.environ.get("SCRIPT_NAME"):
                return _add_slash(request)
            return _other_methods(request, table.methods_of("/"))
    return _elsewhere(plan, request, uri, following)


def after_exception(
    plan: Any, request: Request, error: Exception, following: Handler | None
) -> HTTPResponse:
    """Answer an exception. If the route has declined, try all else that has the path."""
    declined: list[Pattern] = []  # unlike routes, they stay the same when the plan is refreshed
    while type(error) is Declined and request._match is not None:
        declined.append(request._match[0]._pattern)
        uri = _routed_uri(request)
        match = request._match = plan.table.find(uri or "/", request.method, declined)
        request.environ.pop(ROUTE, None)
        try:
            if match is None:
                return _elsewhere(plan, request, uri, following)
            request.environ[ROUTE] = match[0].pattern
            return outcome(request, match[0]._call, *match[1])
        except Exception as failure:
            error = failure
    return exception_response(request, error)


def _routed_uri(request: Request) -> str:
    """Return `request.uri` as it was before the hooks."""
    path: str = request._matched[1]
    return path if path.isascii() else request._decode(path)


def _elsewhere(plan: Any, request: Request, uri: str, following: Handler | None) -> HTTPResponse:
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
        if isinstance(target, BasePlan):
            return plan.enter(request, prefix, None)  # type: ignore[no-any-return]
        if not isinstance(target, Folder):
            return _hand_over(plan, request, prefix, target)
        if response := _file(plan, request, target, uri[len(prefix) :]):
            return response
    # The variable speaks of the whole application, not of a mounted router.
    root = router.document_root if plan.prefixes else router._setting("document_root", environ)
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


def _file(plan: Any, request: Request, folder: Folder, uri: str) -> HTTPResponse | None:
    if request.method not in ("GET", "HEAD"):
        refused = request.method not in plan.router._defaults and folder.has(uri)
        return _other_methods(request, ("GET", "HEAD")) if refused else None
    response = folder.serve(request, uri)
    if response is None:
        return _add_slash(request) if folder.has(uri + "/") else None
    return request._merge(response)


def _hand_over(plan: Any, request: Request, prefix: str, application: Any) -> HTTPResponse:
    """Call a mounted WSGI application.

    Its environ is a copy, since it may read its paths while it streams. What it adds is copied
    back: that is how it steers the cache, and names its route.
    """
    environ = request.environ
    path = environ.get("PATH_INFO", "")
    moved = as_in_environ(prefix, path)
    own = {**environ, "PATH_INFO": path[len(moved) :]}
    own["SCRIPT_NAME"] = environ.get("SCRIPT_NAME", "") + moved
    response = request._merge(wsgi_response(request, application, own))
    if ROUTE in own:
        own[ROUTE] = "".join(plan.prefixes) + prefix + own[ROUTE]
    environ.update({key: own[key] for key in own.keys() - environ.keys()})
    return response


def _other_methods(request: Request, methods: Iterable[str]) -> HTTPResponse:
    allow = _allow[frozenset(methods)]
    if request.method != "OPTIONS":
        return exception_response(request, HTTPError(405, "", allow.pairs))
    response = new_response(allow)
    response.status_code = 204
    return response if request._output is None else request._merge(response)


@Answers
def _allow(methods: frozenset[str]) -> Head:
    return Head((("Allow", ", ".join(sorted({*methods, "OPTIONS"}))),))


def _add_slash(request: Request) -> HTTPResponse:
    path, mark, query = request.url.split("/", 3)[3].partition("?")
    response = HTTPResponse()
    response.redirect(on_this_host(f"/{path}/{mark}{query}"), 308)
    return request._merge(response)
