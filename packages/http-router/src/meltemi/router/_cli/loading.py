"""Finding the object that `module:name` means."""

import inspect
import os
import re
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import PurePath
from traceback import TracebackException
from types import ModuleType
from typing import Any, cast
from wsgiref.types import WSGIApplication

from meltemi import core

from .._application import Router
from .errors import CommandError

_TARGET = re.compile(r"(?P<module>[^:]+)(?::(?P<name>\w+(?:\.\w+)*)(?P<call>\(\))?)?")
_USUAL_NAMES = ("app", "application")


def load(target: str) -> object:
    """Import `module:name`, from the current folder first.

    The name is `app` or `application` by default, and is called if it ends in `()`. The module
    may be given as its file.
    """
    parts = _TARGET.fullmatch(target)
    if parts is None:
        raise CommandError(f"{target!r} is not of the form module:app or 'module:create_app()'.")
    module = _import(_module_name(parts["module"]))
    name = parts["name"] or next((name for name in _USUAL_NAMES if hasattr(module, name)), "app")
    found: Any = module
    for attribute in name.split("."):
        if not hasattr(found, attribute):
            raise CommandError(_no_such_name(module, name))
        found = getattr(found, attribute)
    return _running(found, f"Calling {target}") if parts["call"] else found


def load_application(target: str) -> WSGIApplication:
    """Load what must be a WSGI application."""
    found = load(target)
    if _takes(found, 2) and not isinstance(found, Router):
        return cast(WSGIApplication, found)
    remedy = ""
    if isinstance(found, Router):
        remedy = " Mount it on an Application, and name that."
    elif _takes(found, 0):
        remedy = f" If it makes one, write '{target}()'."
    raise CommandError(f"{target} is a {type(found).__name__}, not a WSGI application.{remedy}")


def _module_name(text: str) -> str:
    if text.endswith(".py") or "/" in text or os.sep in text:
        name = ".".join(PurePath(os.path.relpath(text.removesuffix(".py"))).parts)
    else:
        name = text
    if not all(name.split(".")):
        raise CommandError(f"{text} is not a module below the current folder, {os.getcwd()}.")
    return name


def _import(name: str) -> ModuleType:
    sys.path.insert(0, os.getcwd())
    try:
        return cast(ModuleType, _running(lambda: import_module(name), f"Importing {name}"))
    except CommandError as error:
        cause = error.__cause__
        if isinstance(cause, ModuleNotFoundError) and f"{name}.".startswith(f"{cause.name}."):
            raise CommandError(
                f"There is no module {cause.name} in {os.getcwd()}, and none is installed."
            ) from None
        raise


def _running(action: Callable[[], object], what: str) -> object:
    """Run the user's code, and report its failure with only its own frames."""
    try:
        return action()
    except (Exception, SystemExit) as error:
        report = TracebackException.from_exception(error)
        ours = (__file__, import_module.__code__.co_filename, "<frozen importlib")
        report.stack[:] = [frame for frame in report.stack if not frame.filename.startswith(ours)]
        raise CommandError(f"{what} failed:\n{''.join(report.format()).rstrip()}") from error


def _no_such_name(module: ModuleType, name: str) -> str:
    # Its file shows when a module of the standard library has been found in its place.
    text = f"There is no {name} in {getattr(module, '__file__', None) or module.__name__}."
    for other, value in vars(module).items():
        if inspect.isfunction(value) and other in ("create_app", "make_app"):
            return f"{text} Did you mean '{module.__name__}:{other}()'?"
        if isinstance(value, core.WSGIApplication):
            return f"{text} Did you mean {module.__name__}:{other}?"
    return text


def _takes(function: Any, count: int) -> bool:
    """Whether it can be called with so many arguments, as far as can be told."""
    try:
        inspect.signature(function, follow_wrapped=False).bind(*range(count))
    except TypeError:
        return False
    except ValueError:  # it is compiled
        return True
    return True
