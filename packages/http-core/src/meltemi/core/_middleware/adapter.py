"""Another WSGI application at the end of the chain."""

from wsgiref.types import WSGIApplication, WSGIEnvironment

from .._chain import Handler
from .._config import Options
from .._request import HTTPRequest
from .._response.capture import capture
from .._response.response import HTTPResponse


def wsgi_response(
    request: HTTPRequest, wsgi_app: WSGIApplication, environ: WSGIEnvironment | None = None
) -> HTTPResponse:
    """Call a WSGI application and return its response, which streams unless it is a list.

    `exc_info`, `write()` and `close()` work as PEP 3333 has them. A body that was read through
    `request` is handed over again.

    Args:
        request: The request being answered.
        wsgi_app: Any WSGI application.
        environ: What to call it with, if not `request.environ`.
    """
    given = request._environ_with_input(request.environ if environ is None else environ)
    # A server's file wrapper works only if it goes straight back to that server.
    wrapper = given.pop("wsgi.file_wrapper", None)
    try:
        return capture(lambda start_response: wsgi_app(given, start_response))
    finally:
        if wrapper is not None:
            given["wsgi.file_wrapper"] = wrapper


class WSGIAdapterMiddleware:
    """Answers every request with `wsgi_app`; see `wsgi_response`."""

    def __init__(self, wsgi_app: WSGIApplication) -> None:
        self.wsgi_app = wsgi_app

    def __call__(self, request: HTTPRequest, following: Handler | None) -> HTTPResponse:
        """Return the application's response."""
        return wsgi_response(request, self.wsgi_app)


def wsgi_adapter_middleware_factory(options: Options) -> WSGIAdapterMiddleware:
    """End the chain with the WSGI application in `options["wsgi_app"]`."""
    if "wsgi_app" not in options:
        raise KeyError('Put the WSGI application to adapt into options["wsgi_app"].')
    return WSGIAdapterMiddleware(options["wsgi_app"])
