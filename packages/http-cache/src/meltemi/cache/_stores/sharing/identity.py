"""How the workers of an application recognise each other's store, with no setting.

Two stores are the same if one start of a program made both, at the same point in its code. Where
that is in doubt they are the same, which costs a miss; the other mistake would serve a stale page.
"""

import os
import sys
from collections import defaultdict
from itertools import count
from pathlib import Path
from types import FrameType

_made: defaultdict[str, "count[int]"] = defaultdict(count)


def application_id() -> str:
    """Name the store that is being made. Each worker arrives at the same name."""
    site, repeatable = _call_site(sys._getframe())
    return f"{_program()} {site} {next(_made[site]) if repeatable else 'any'}"


def _program() -> str:
    """Return what a server and its workers have in common, and its next start has not.

    The kernel lays out a program's memory at random, and a fork keeps the layout. So this needs no
    server's help, and outlasts workers that are replaced, retitled or orphaned.
    """
    process = sys.modules.get("multiprocessing.process")
    parent = process and process.parent_process()  # its workers may be spawned, not forked
    try:
        status = Path(f"/proc/{parent.pid if parent else 'self'}/stat").read_bytes()
        code, _, stack = status.rpartition(b")")[2].split()[23:26]
        if int(stack):
            return f"layout {int(code)} {int(stack)}"
    except (OSError, ValueError):
        pass
    return f"group {os.getpgrp() if hasattr(os, 'getpgrp') else 0}"


def _call_site(frame: FrameType | None) -> tuple[str, bool]:
    """Return who is making a store, and whether each worker makes such stores in the same order.

    That is the nearest function outside Meltemi, and the module whose import led to it. Frames in
    between are left out: a server reaches the application by another way when it replaces a worker.
    """
    maker, in_request = "", False
    while frame is not None and not (maker and in_request):
        module, code = str(frame.f_globals.get("__name__")), frame.f_code
        module = "__main__" if module == "__mp_main__" else module
        if not maker and not module.startswith("meltemi."):
            maker = f"{module}:{code.co_qualname}"
        if code.co_name == "<module>" and not in_request:
            return maker if module == "__main__" else f"{maker} {module}", True
        in_request |= {"environ", "start_response"} <= {*code.co_varnames[: code.co_argcount]}
        frame = frame.f_back
    return maker, not in_request  # requests come to each worker in any order
