"""Serving in a child process, which is replaced when the source changes."""

import os
import signal
import socket
import sys
from contextlib import suppress
from importlib.util import cache_from_source
from multiprocessing import parent_process
from threading import Thread
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from .errors import CommandError
from .loading import load_application
from .server import serve

# Besides Python files. Not every file, or an application that writes a log would never rest.
_WATCHED = (".html", ".jinja", ".jinja2", ".j2", ".toml", ".ini", ".env")


def serve_and_reload(listener: socket.socket, target: str, debug: bool) -> None:
    """The socket stays open here, so a request that comes during a restart waits for it."""
    try:
        import watchfiles
    except ImportError:
        raise CommandError(
            "--reload needs watchfiles, from the extra `reload`: pip install watchfiles"
        ) from None
    watchfiles.run_process(
        os.getcwd(),
        target=f"{__name__}.{serve_in_child.__name__}",  # by name, it gets the terminal, for pdb
        target_type="function",
        args=(listener, target, debug),
        watch_filter=watchfiles.PythonFilter(extra_extensions=_WATCHED),
        callback=lambda changes: _before_restart({path for _, path in changes}),
        sigint_timeout=2,
        ignore_permission_denied=True,
    )


def serve_in_child(listener: socket.socket, target: str, debug: bool) -> None:
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    Thread(target=_end_with_parent, daemon=True).start()
    with suppress(KeyboardInterrupt):
        try:
            app = load_application(target)
        except CommandError as error:
            print(error, file=sys.stderr)
            cause = str(error) if debug else "The terminal says why."
            app = _apology(f"{target} could not be loaded.\n{cause}\n")
            target = "an error page"
        serve(listener, app, target, debug)


def _before_restart(paths: set[str]) -> None:
    print("Restarting for", *sorted(map(os.path.relpath, paths)), file=sys.stderr, flush=True)
    for path in paths:
        # Python trusts its bytecode after an edit that keeps the size within the same second.
        if path.endswith(".py"):
            with suppress(OSError):
                os.remove(cache_from_source(path))


def _end_with_parent() -> None:
    """Do not keep the port when the parent has been killed."""
    if parent := parent_process():
        parent.join()
        os._exit(1)


def _apology(text: str) -> WSGIApplication:
    def app(environ: WSGIEnvironment, start_response: StartResponse) -> list[bytes]:
        start_response("500 Internal Server Error", [("Content-Type", "text/plain; charset=utf-8")])
        return [text.encode(errors="backslashreplace")]

    return app
