"""Running programs that were written for wheezy.http, without an edit."""

import sys
from importlib import import_module

import meltemi.http

__all__ = ["install"]


def install() -> None:
    """Make `wheezy.http` and its submodules resolve to Meltemi, in this process.

    It makes no difference whether wheezy.http is installed, or this has been called before.

    Raises:
        RuntimeError: wheezy.http itself has already been imported.
    """
    if sys.modules.get("wheezy.http", meltemi.http) is not meltemi.http:
        raise RuntimeError(
            "wheezy.http is already imported; call meltemi.http.compat.install() before "
            "importing anything that uses it."
        )
    for name in meltemi.http._SUBMODULES:
        sys.modules[f"wheezy.http.{name}"] = import_module(f"meltemi.http.{name}")
    sys.modules["wheezy.http"] = meltemi.http
    vars(import_module("wheezy"))["http"] = meltemi.http
