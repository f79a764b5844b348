"""The development server: the standard library's, with a thread for each request."""

import os
import socket
import sys
from contextlib import suppress
from threading import Thread
from typing import Any, ClassVar
from wsgiref.simple_server import ServerHandler, WSGIRequestHandler
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from meltemi.core import HTTPRequest

from .._debug.pages import error_page
from .errors import CommandError

_HOST = "127.0.0.1"
_LONGEST_LINE = 65536


def listen(port: int) -> socket.socket:
    """Return a socket that only this machine can reach."""
    try:
        return socket.create_server((_HOST, port))
    except OSError as error:
        reason = os.strerror(error.errno or 0)
        raise CommandError(f"Cannot listen on port {port} ({reason}); choose a --port.") from None


def serve(listener: socket.socket, app: WSGIApplication, title: str, debug: bool) -> None:
    """Answer requests, and log each, until the process is interrupted."""
    port = listener.getsockname()[1]
    server = _Server(app, port, debug)
    print(f"Serving {title} at http://{_HOST}:{port}/ until Ctrl-C", file=sys.stderr, flush=True)
    listener.settimeout(0.5)  # on Windows, Ctrl-C does not end a wait
    while True:
        with suppress(TimeoutError, ConnectionError):
            Thread(target=server.answer, args=listener.accept(), daemon=True).start()


class _Server:
    """What wsgiref's request handler asks of its server, without a socket of its own."""

    def __init__(self, app: WSGIApplication, port: int, debug: bool) -> None:
        self.app, self.debug = app, debug
        self.base_environ = {"SERVER_NAME": _HOST, "SERVER_PORT": str(port), "SCRIPT_NAME": ""}

    def answer(self, connection: socket.socket, address: tuple[str, int]) -> None:
        with connection, suppress(ConnectionError):
            _Connection(connection, address, self)  # type: ignore[arg-type]


class _Connection(WSGIRequestHandler):
    server: Any

    def handle(self) -> None:
        self.raw_requestline = self.rfile.readline(_LONGEST_LINE + 1)
        if len(self.raw_requestline) > _LONGEST_LINE:
            self.requestline = self.request_version = self.command = ""
            self.send_error(414)
        elif self.parse_request():
            environ = self.get_environ()
            if "Content-Type" not in self.headers:
                del environ["CONTENT_TYPE"]  # wsgiref makes up text/plain
            if self.headers.get("Expect", "").lower() == "100-continue":  # or curl waits a second
                self.wfile.write(b"HTTP/1.1 100 Continue\r\n\r\n")
            call = _Call(self.rfile, self.wfile, sys.stderr, environ)  # type: ignore[arg-type]
            call.request_handler = self
            call.run(self.server.app)


class _Call(ServerHandler):
    os_environ: ClassVar[dict[str, str]] = {}  # type: ignore[misc]  # or HTTP_PROXY is a header
    request_handler: _Connection

    def error_output(self, environ: WSGIEnvironment, start_response: StartResponse) -> list[bytes]:
        """In debug mode, show an exception that the application let through."""
        failure: Any = sys.exc_info()
        if not (self.request_handler.server.debug and isinstance(failure[1], Exception)):
            return super().error_output(environ, start_response)
        page = error_page(HTTPRequest(environ), failure[1])
        return [*page(lambda status, headers, *_: start_response(status, headers, failure))]
