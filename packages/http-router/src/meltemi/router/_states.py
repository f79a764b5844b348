"""The replies to HTTP states and to exceptions."""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from meltemi.core import HTTPError, HTTPResponse, Respond, error_response

from ._log import log

if TYPE_CHECKING:
    from ._request.output import RequestOutput

# An error page is not the page that `headers_out` described, but these still hold for it.
_KEPT_ON_ERRORS = re.compile(
    r"set-cookie|allow|vary|retry-after|(www|proxy)-authenticate|access-control-.*", re.IGNORECASE
).fullmatch


class Declined(Exception):
    """Carries `DECLINED` to the router, through decorators that would make a response of it."""


def outcome(request: "RequestOutput", handler: Callable[..., Any], *args: object) -> HTTPResponse:
    try:
        result = handler(request, *args)
    except Respond as early:
        result = early.result
    return request.make_response(result)


def state_response(
    request: "RequestOutput", code: int, error: Exception | None = None
) -> HTTPResponse:
    """Answer with the state's handler, or with the built-in page if it has none or is running."""
    _begin(request, code, error)
    entered = request._states_entered
    handlers = (router._states.get((code, request.method)) for router in request._routers())
    handler = None if code in entered else next(filter(None, handlers), None)
    if handler is None:
        return _built_in(request, code)
    request._states_entered += (code,)
    try:
        return outcome(request, handler)
    except Declined:
        return state_response(request, code, error)
    except Exception as failure:
        return _unhandled(request, failure)
    finally:
        request._states_entered = entered


def exception_response(request: "RequestOutput", error: Exception) -> HTTPResponse:
    """Answer an exception. If the reply is under way, it is raised so that the server aborts."""
    try:
        if isinstance(error, Respond):
            return request.make_response(error.result)
        handler = _handler_of(request, error)
        if handler is not None and not request.reply_started:
            _begin(request, error.status_code if isinstance(error, HTTPError) else 500, error)
            return outcome(request, handler, error)
    except Declined:
        if isinstance(error, Respond):
            return state_response(request, 404)
    except Exception as failure:
        error = failure
    return _unhandled(request, error)


def _unhandled(request: "RequestOutput", error: Exception) -> HTTPResponse:
    if request.reply_started:
        raise error
    if isinstance(error, Declined):
        return state_response(request, 404)
    if isinstance(error, HTTPError):
        return state_response(request, error.status_code, error)
    log.error("%r failed", request, exc_info=error)
    return state_response(request, 500, error)


def _handler_of(request: "RequestOutput", error: Exception) -> Callable[..., Any] | None:
    # A handler for ValueError or Exception is meant for the application's faults, not the client's.
    family = HTTPError if isinstance(error, HTTPError) else Exception
    for router in request._routers():
        for kind in type(error).__mro__:
            if issubclass(kind, family) and (kind, request.method) in router._errors:
                return router._errors[kind, request.method]
    return None


def _begin(request: "RequestOutput", code: int, error: Exception | None) -> None:
    """Make the collected reply that of a state."""
    request.error = error or (request.error if request.status == code else None)
    reply = request._open_reply()
    if code >= 400:
        request._discard_body()
        reply.headers = [h for h in reply.headers if _KEPT_ON_ERRORS(h[0])]
    reply.status_code = code
    added = request.err_headers_out.items()
    if isinstance(error, HTTPError):
        added += error.headers
    replaced = {name.lower() for name, _ in added} - {"set-cookie"}
    kept = [h for h in reply.headers if h[0].lower() not in replaced and h not in added]
    reply.headers = kept + added


def _built_in(request: "RequestOutput", code: int) -> HTTPResponse:
    error = request.error
    if code < 400:
        return request._take_reply()
    if isinstance(error, HTTPError):
        page = error_response(HTTPError(code, error.message))
    elif error is not None and any(r._is_on("debug", request.environ) for r in request._routers()):
        from ._debug.pages import error_page  # PERF: production never imports it

        page = error_page(request, error)
    else:
        page = error_response(HTTPError(code))
    return request._merge(page)
