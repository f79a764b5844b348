"""The middleware that provides `request.session` and saves it."""

import logging
from typing import Any

from meltemi.core import (
    HTTPRequest,
    HTTPResponse,
    Middleware,
    split_header,
    transform_chain,
)
from meltemi.core.plumbing import LAYOUT, Layout, append_header, head_step

from ._cookie import configured_cookie
from ._seal import find_keys
from ._session import Session, is_unsaved, lazy_session, put_cookie

_log = logging.getLogger("meltemi.session")
_STORE_METHODS = ("get", "set", "add", "replace", "delete")


def session_middleware_factory(options: dict[str, Any]) -> Middleware:
    """Give each request a `session` that is read on first use, and saved if it changed.

    The cookie goes out with any response: a raised redirect, an error, or one that starts early.
    List this before any middleware that changes the session.

    Raises:
        SessionError: `SECRET_KEY` is unfit. A missing key is reported on first use instead,
            since it may be set later.
        ValueError: A `SESSION_` option is unfit.
    """
    configured_cookie(options)
    if options.get("SECRET_KEY"):
        find_keys(options, {})
    store = options.get("SESSION_STORE")
    if store is not None and not all(hasattr(store, name) for name in _STORE_METHODS):
        raise ValueError(
            f"SESSION_STORE needs wheezy.caching's methods ({', '.join(_STORE_METHODS)}); "
            f"{type(store).__name__} lacks some."
        )
    options.setdefault(LAYOUT, Layout()).open_session = lazy_session
    return transform_chain(_save)


@head_step
def _save(request: HTTPRequest, response: HTTPResponse) -> HTTPResponse:
    if request._session is None and not request.personal and response.stream is None:
        return response
    session = request.session
    if not isinstance(session, Session):
        raise TypeError(
            "request.session was replaced, so it cannot be saved; "
            "assign to request.session.data, or call request.session.destroy()."
        )
    state = session._state
    if state is not None:
        repeated = state.written  # by `header`, whose line may be in the response already
        state.save()
        if repeated:
            put_cookie(response.headers, state)
        elif state.line is not None:
            append_header(response, "Set-Cookie", state.line)
    # A stream's code has yet to run. A file, known by its ranges, has none, and a closer
    # would keep it from the server's sendfile.
    if response.stream is not None and not response.get_header("Accept-Ranges"):
        shared = state is None and _proxies_may_keep(response)
        request.on_close(lambda: _report_late_use(request, session, shared))
    return response


def _proxies_may_keep(response: HTTPResponse) -> bool:
    directives = split_header((response.get_header("Cache-Control") or "private").lower())
    return "private" not in directives and "no-store" not in directives


def _report_late_use(request: HTTPRequest, session: Session, shared: bool) -> None:
    if is_unsaved(session):
        _log.error(
            "%r changed its session after the headers were sent, so the change is lost. "
            "Change it, and call csrf_token(), before the body starts.",
            request,
        )
    if shared and session._state is not None:
        _log.error(
            "%r first read its session after its headers had let proxies keep the response. "
            "Read it before the body starts, which makes the response private.",
            request,
        )
