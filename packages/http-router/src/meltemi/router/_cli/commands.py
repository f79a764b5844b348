"""`meltemi run` and `meltemi routes`."""

import os
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Sequence
from contextlib import suppress

from .._application import Application, Router
from .._debug.overview import ROUTE_COLUMNS, route_rows
from .errors import CommandError
from .loading import load, load_application
from .reloading import serve_and_reload
from .server import listen, serve


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command that the arguments name."""
    options = _parser().parse_args(arguments)
    try:
        with suppress(KeyboardInterrupt):
            options.command(options)
    except CommandError as error:
        sys.exit(str(error))


def _parser() -> ArgumentParser:
    parser = ArgumentParser(prog="meltemi", description="Try an application while you write it.")
    commands = parser.add_subparsers(title="commands", required=True)
    run = commands.add_parser("run", help="serve a WSGI application on this machine")
    routes = commands.add_parser("routes", help="list an application's routes")
    for command, function in ((run, _run), (routes, _routes)):
        command.set_defaults(command=function)
        command.add_argument(
            "target",
            metavar="module:app",
            help="a module in the current folder, and the name in it; 'module:create_app()' "
            "calls a factory",
        )
    run.add_argument("--port", type=_port, default=8000, help="8000 by default; 0 for any free one")
    run.add_argument("--reload", action="store_true", help="restart when the source changes")
    run.add_argument("--debug", action="store_true", help="show tracebacks, and /debug-info")
    return parser


def _port(text: str) -> int:
    if not (text.isdecimal() and int(text) < 65536):
        raise ArgumentTypeError(f"{text!r} is not a number from 0 to 65535")
    return int(text)


def _run(options: Namespace) -> None:
    if options.debug:
        os.environ["poor_Debug"] = "On"  # noqa: SIM112 - it overrules every router's `debug`
    with listen(options.port) as listener:
        if options.reload:
            serve_and_reload(listener, options.target, options.debug)
        else:
            serve(listener, load_application(options.target), options.target, options.debug)


def _routes(options: Namespace) -> None:
    router = load(options.target)
    if not isinstance(router, Application | Router):
        raise CommandError(
            f"{options.target} is a {type(router).__name__}, which has no routes. Name a Meltemi "
            "Application or Router itself, and not what is wrapped around it."
        )
    rows = [ROUTE_COLUMNS, *route_rows(router._planned())]
    if len(rows) == 1:
        print(f"{options.target} has no routes.")
        return
    columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
    padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in columns]
    for row in zip(*padded, strict=True):
        print("  ".join(row).rstrip())
