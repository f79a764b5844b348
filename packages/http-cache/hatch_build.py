"""The accelerator's build hook is core's: beside this package, or `borrowed` by its sdist."""

import runpy
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


def get_build_hook() -> type:
    for folder in ("borrowed", "../http-core"):
        if (hook := Path(__file__).parent / folder / "hatch_build.py").exists():
            return runpy.run_path(str(hook))["get_build_hook"]()
    return BuildHookInterface  # which does nothing, and so leaves the package in pure Python
