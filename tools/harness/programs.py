"""Programs outside Python that tests need."""

import os
import shutil
from typing import NoReturn

import pytest


def unavailable(remedy: str) -> NoReturn:
    """Skip the running test, or fail it under `CI=true`."""
    if os.environ.get("CI") == "true":
        pytest.fail(remedy)
    pytest.skip(remedy)


def require(program: str, package: str | None = None) -> str:
    """Return the path of `program`, which comes in the Debian package `package`."""
    path = shutil.which(program) or shutil.which(program, path="/usr/sbin")
    if path is None:
        unavailable(f"{program} is not installed: apt-get install {package or program}")
    return path
