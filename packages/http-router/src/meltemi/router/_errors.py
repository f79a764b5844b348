"""The responses to statuses and exceptions: from an error handler, or else built in."""

import re
from collections.abc import Callable
from typing import Any

from meltemi.core import HTTP_STATUS, HTTPError, HTTPResponse, Respond
from meltemi.core.plumbing import PHRASES, error_page, switch

from ._log import log
from ._request import Request
from .state import DECLINED

EXCEPTION = "meltemi.exception"  # the environ key of a crash

# An error page is not the page that `headers_out` described, but these still hold for it.
_KEPT_ON_ERRORS = re.compile(
    r"set-cookie|allow|vary|retry-after|(www|proxy)-authenticate|access-control-.*", re.IGNORECASE
).fullmatch


class Declined(Exception):
    """Carries `DECLINED` to the router, through decorators that would make a response of it."""


def outcome(request: Request, handler: Callable[..., Any], *args: object) -> HTTPResponse:
    """Return the response to what a handler returns, or raises in place of returning it."""
    try:
        result = handler(request, *args)
    except Respond as early:
        result = early.result
    return request.make_response(result)


def returned_status(request: Request, code: int) -> HTTPResponse:
    """Answer a number that a handler has returned."""
    if code in HTTP_STATUS:
        return status_response(request, code)
    if code != DECLINED:
        raise ValueError(f"A handler returned {code}, which is no state and no HTTP status.")
    if request._plan is None:
        return status_response(request, 404)
    request._discard_body()
    raise Declined


def status_response(request: Request, code: int, error: Exception | None = None) -> HTTPResponse:
    """Answer with the status's handler, or with the built-in page if it has none or is running."""
    _begin(request, code, error)
    plan = request._plan or request._current_plan()
    # In debug mode, a crash shows its traceback rather than the handler for every error.
    general = (
        code != 500 or error is None or isinstance(error, HTTPError) or not is_debugging(request)
    )
    handler = plan.status_handlers[code, request.method, general]
    if handler is None or code in (entered := request._statuses_entered):
        return _built_in(request, code)
    _prepare_handler(request, code)
    request._statuses_entered = (*entered, code)
    try:
        return outcome(request, handler)
    except Declined:
        return status_response(request, code, error)
    except Exception as failure:
        return _unhandled(request, failure)
    finally:
        request._statuses_entered = entered


def exception_response(request: Request, error: Exception) -> HTTPResponse:
    """Answer an exception. If the response is under way, it is raised so that the server aborts."""
    if (
        EXCEPTION in request.environ
        and request.environ[EXCEPTION] is error
        and _propagates(request)
    ):
        raise error
    try:
        if isinstance(error, Respond):
            return request.make_response(error.result)
        plan = request._plan or request._current_plan()
        handler = plan.exception_handlers[type(error), request.method]
        if handler is not None and request._early_status is None:
            code = error.status_code if isinstance(error, HTTPError) else 500
            _begin(request, code, error)
            _prepare_handler(request, code)
            return outcome(request, handler, error)
    except Declined:
        if isinstance(error, Respond):
            return status_response(request, 404)
    except Exception as failure:
        error = failure
    return _unhandled(request, error)


def _unhandled(request: Request, error: Exception) -> HTTPResponse:
    if request._early_status is not None:
        raise error
    if isinstance(error, HTTPError):
        return status_response(request, error.status_code, error)
    if isinstance(error, Declined):
        return status_response(request, 404)
    request.environ[EXCEPTION] = error
    if _propagates(request):
        raise error
    log.error("%r failed", request, exc_info=error)
    return status_response(request, 500, error)


def _propagates(request: Request) -> bool:
    return switch(request.options.get("PROPAGATE_EXCEPTIONS"), "The option PROPAGATE_EXCEPTIONS")


def _begin(request: Request, code: int, error: Exception | None) -> None:
    """Leave on the request only what holds for the response to this status."""
    output = request._output
    request.error = error or (request.error if output and output.status_code == code else None)
    request._caught = None if EXCEPTION in request.environ else request.error  # not a crash
    if output is not None:
        output.status_code = code
        if code >= 400:
            request._discard_body()
            output.headers = [h for h in output.headers if _KEPT_ON_ERRORS(h[0])]
    request._streaming = False
    added = error.headers if isinstance(error, HTTPError) else []
    if request._error_headers is not None:
        added = request._error_headers.items() + added
    if added and output is None:
        request._open_output().headers = [*added]
    elif added and output is not None:
        replaced = {name.lower() for name, _ in added} - {"set-cookie"}
        kept = [h for h in output.headers if h[0].lower() not in replaced and h not in added]
        output.headers = kept + added


def _prepare_handler(request: Request, code: int) -> None:
    error = request.error
    (request._output or request._open_output()).status_code = code
    request.error_message = error.message if isinstance(error, HTTPError) else PHRASES[code]


def _built_in(request: Request, code: int) -> HTTPResponse:
    error = request.error
    if code < 400:
        (request._output or request._open_output()).status_code = code
        return request._take_output()
    if isinstance(error, HTTPError):
        page = error_page(code, error.message)
    elif error is not None and is_debugging(request):
        from ._debug.pages import error_page as debug_page  # production never imports it

        page = debug_page(request, error)
    else:
        page = error_page(code)
    return page if request._output is None else request._merge(page)


def is_debugging(request: Request) -> bool:
    lineage = request._current_plan().lineage
    return any(plan.router._is_on("debug", request.environ) for plan in lineage)
