"""Import time, each in a new interpreter."""

import os
import subprocess
import sys
from statistics import median
from tempfile import TemporaryDirectory

from .report import table

_STATEMENTS = (
    "import meltemi.http",
    "from meltemi.http import WSGIApplication",
    "from meltemi.http import Application",
    "from meltemi.http import *",
    "import wheezy.http",
    "import falcon",
    "import flask",
    "import poorwsgi",
)
_PROGRAM = "import time; start = time.perf_counter(); {}; print(time.perf_counter() - start)"


def compare(rounds: int) -> str:
    times: dict[str, list[float]] = {statement: [] for statement in _STATEMENTS}
    with TemporaryDirectory() as compiled:
        env = {**os.environ, "PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": compiled}
        for _ in range(1 + max(rounds // 5, 3)):
            for statement, taken in times.items():
                command = [sys.executable, "-c", _PROGRAM.format(statement)]
                taken.append(float(subprocess.check_output(command, env=env)))
    for taken in times.values():
        del taken[0]  # that round wrote the bytecode
    falcon = median(times["import falcon"])
    rows = ((s, median(taken)) for s, taken in times.items())
    return table(
        ["Statement", "ms", "Share of Falcon's"],
        ([f"`{s}`", f"{taken * 1000:.1f}", f"{taken / falcon:.2f}"] for s, taken in rows),
    )
