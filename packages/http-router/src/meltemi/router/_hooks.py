"""What becomes of a request whose hook ends it, or fails."""

import re
from inspect import iscoroutine, isfunction
from typing import Any

from meltemi.core import HTTPError, HTTPResponse, Respond

from ._errors import exception_response
from ._log import warn_once
from ._request import Request
from ._results import is_status_tuple

_STATUS_TEXT = re.compile(r"[1-5][0-9][0-9](?: |$)")


def hook_response(request: Request, hook: Any, result: Any) -> HTTPResponse | None:
    """Return the response, if what a before hook has returned takes the handler's place."""
    if isinstance(result, HTTPError):
        return exception_response(request, result)
    if isinstance(result, int):
        ends = 300 <= result <= 599
    elif callable(result):
        ends = isinstance(getattr(result, "status_code", None), int)
    elif isinstance(result, (str, bytes, dict, list)):
        ends = request.status >= 300  # it is the body for the status that the hook has set
    else:
        # A status as text, and a check that never ran, are errors rather than a way in.
        ends = is_status_tuple(result) or _has_status_text(result) or iscoroutine(result)
    if ends:
        request._own = response = exception_response(request, Respond(result))
        return response
    if (
        isinstance(result, Exception)
        or isfunction(result)
        or (type(result) in (str, dict) and result)
    ):
        warn_once(
            f"The before hook {getattr(hook, '__name__', 'of this route')} returned a "
            f"{type(result).__name__}, which is ignored. To end the request, return "
            "(body, status)."
        )
    return None


def after_failed_hook(request: Request, error: Exception, response: HTTPResponse) -> HTTPResponse:
    if isinstance(error, Respond) and not isinstance(error.result, int):
        request._discard_body()
    if response.stream is not None:
        request.on_close(response.stream.close)  # in case the error goes on to the server
    answer = exception_response(request, error)
    if answer.stream is not response.stream:
        response.close()
    return answer


def _has_status_text(result: Any) -> bool:
    status = result[1] if type(result) is tuple and len(result) in (2, 3) else None
    return isinstance(status, str) and _STATUS_TEXT.match(status) is not None
