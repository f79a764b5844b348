"""End to end with wrk: the server's CPU time for each request."""

import os
import re
import subprocess
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path
from random import Random
from statistics import median

import psutil

from harness.programs import require
from harness.servers import Server, wsgi_server

from .contenders import MODULES, OURS, make
from .report import table
from .timing import ratio
from .workloads import WORKLOADS, Workload

_SECONDS = 1
_SCRIPT = """
local targets, turn = {{ {targets} }}, 0
function init() for i, t in ipairs(targets) do targets[i] = wrk.format("GET", t) end end
function request() turn = turn % #targets + 1; return targets[turn] end
"""


def compare(rounds: int) -> str:
    cores = sorted(os.sched_getaffinity(0))
    rows = []
    for name in ("granian", "gunicorn"):
        for workload in map(WORKLOADS.__getitem__, ("hello", "json", "routes", "hit")):
            times = _measure(name, workload, max(rounds // 8, 3), cores[0], cores[-1])
            fastest = min((times[n] for n in times if n != OURS), key=median)
            cells = (_with_spread(times[n]) if n in times else "" for n in MODULES)
            rows.append([name, workload.title, *cells, f"{ratio(fastest, times[OURS])[1]:.2f}"])
    return table(["Server", "Workload", *MODULES, "Ratio"], rows)


def _measure(
    name: str, workload: Workload, rounds: int, server_core: int, client_core: int
) -> dict[str, list[float]]:
    apps = {contender: app for contender in MODULES if (app := make(contender, workload.app))}
    environs = [case.environ for case in workload.cases(apps[OURS], Random(1))]
    targets = [f"{e['PATH_INFO']}?{e['QUERY_STRING']}".rstrip("?") for e in environs]
    with ExitStack() as stack:
        script = Path(stack.enter_context(tempfile.TemporaryDirectory()), "targets.lua")
        script.write_text(_SCRIPT.format(targets=", ".join(f'"{t}"' for t in targets)))
        servers = {}
        for contender in apps:
            env = {"BENCHMARK_APP": f"{contender}:{workload.app}"}
            server = wsgi_server(name, "benchmark.served:app", env=env)
            servers[contender] = stack.enter_context(server)
            if {server.fetch(target).code for target in targets[:100]} != {200}:
                raise SystemExit(f"{contender} gave a wrong reply on {name}:\n{server.log}")
        times: dict[str, list[float]] = {contender: [] for contender in servers}
        for _ in range(rounds):
            for contender, server in servers.items():
                times[contender].append(_cpu_per_request(server, script, server_core, client_core))
    return times


def _cpu_per_request(server: Server, script: Path, server_core: int, client_core: int) -> float:
    parent = psutil.Process(server.process.pid)  # type: ignore[union-attr]
    processes = [parent, *parent.children(recursive=True)]
    for thread in (thread for process in processes for thread in process.threads()):
        with suppress(ProcessLookupError):
            os.sched_setaffinity(thread.id, {server_core})
    before = sum(sum(process.cpu_times()[:2]) for process in processes)
    command = [require("wrk"), "-t1", "-c16", f"-d{_SECONDS}s", "-s", str(script), server.url]
    report = subprocess.check_output(["taskset", "-c", str(client_core), *command], text=True)
    spent = sum(sum(process.cpu_times()[:2]) for process in processes) - before
    count = re.search(r"(\d+) requests in", report)
    if count is None or "Non-2xx" in report:
        raise SystemExit(f"wrk met errors:\n{report}")
    return float(spent / int(count[1]))


def _with_spread(times: list[float]) -> str:
    return f"{median(times) * 1e6:.0f} ({min(times) * 1e6:.0f}–{max(times) * 1e6:.0f})"
