"""End to end with wrk: the server's CPU time for each request."""

import os
import re
import signal
import subprocess
import tempfile
import time
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from itertools import islice
from pathlib import Path
from random import Random
from statistics import median
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

import psutil

from harness.calls import run
from harness.programs import require
from harness.servers import Server, wsgi_server

from .cases import checked
from .contenders import OURS
from .report import table
from .timing import ratio
from .workloads import GROUPS, WORKLOADS, Workload

_SECONDS = 0.4
_PEERS = {
    **dict.fromkeys([*GROUPS["ordinary"], "hello", "json", "routes"], "Falcon"),
    "hit": "wheezy.http",
}
_SCRIPT = """
local requests, turn = {}, 0
function init(args)
  for text in io.open(args[1], "rb"):read("*a"):gmatch("%Z+") do requests[#requests + 1] = text end
end
function request() turn = turn % #requests + 1; return requests[turn] end
"""


def compare(rounds: int) -> str:
    rows = []
    for server in ("granian", "gunicorn"):
        for name, peer in _PEERS.items():
            workload = WORKLOADS[name]
            ours, theirs = _measure(server, workload, (OURS, peer), max(rounds // 8, 2))
            cells = _with_spread(ours), peer, _with_spread(theirs), f"{ratio(theirs, ours)[1]:.2f}"
            rows.append([server, workload.title, *cells])
    return table(["Server", "Workload", OURS, "Peer", "Its time", "Ratio"], rows)


def _measure(
    name: str, workload: Workload, contenders: Iterable[str], rounds: int
) -> list[list[float]]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        servers = []
        for contender in contenders:
            env = {"BENCHMARK_APP": f"{contender}:{workload.app}", "TMPDIR": str(folder)}
            servers.append(stack.enter_context(wsgi_server(name, "benchmark.served:app", env=env)))
            app = _through(servers[-1])
            cases = [*workload.cases(app, Random(1))][:200]
            requests = checked(f"{contender} on {name}", app, cases)
        refused = run(app, next(requests)).code >= 400
        (folder / "script.lua").write_text(_SCRIPT)
        (folder / "requests").write_bytes(b"\0".join(map(_as_bytes, islice(requests, 5000))))
        turns = [[_cpu_per_request(s, folder, refused) for s in servers] for _ in range(rounds)]
    return [[*times] for times in zip(*turns, strict=True)]


def _parts(environ: WSGIEnvironment) -> tuple[str, str, bytes | None, dict[str, str]]:
    """Return the target, method, body and headers that a server would make this environ of."""
    target = f"{environ['PATH_INFO']}?{environ['QUERY_STRING']}".rstrip("?")
    headers = {
        key.removeprefix("HTTP_").replace("_", "-").title(): value
        for key, value in environ.items()
        if key.startswith(("HTTP_", "CONTENT_"))
    }
    return target, environ["REQUEST_METHOD"], environ["wsgi.input"].read() or None, headers


def _as_bytes(environ: WSGIEnvironment) -> bytes:
    target, method, body, headers = _parts(environ)
    lines = [f"{method} {target} HTTP/1.1", *map(": ".join, headers.items()), "", ""]
    return "\r\n".join(lines).encode("latin-1") + (body or b"")


def _through(server: Server) -> WSGIApplication:
    """The server as an application, so that its responses are checked as any other's are."""

    def app(environ: WSGIEnvironment, start_response: StartResponse) -> list[bytes]:
        reply = server.fetch(*_parts(environ))
        start_response(reply.status, reply.headers)
        return [reply.body]

    return app


def _cpu_per_request(server: Server, folder: Path, refused: bool) -> float:
    cores = sorted(os.sched_getaffinity(0))
    parent = psutil.Process(server.process.pid)  # type: ignore[union-attr]
    processes = [parent, *parent.children(recursive=True)]
    for thread in (thread for process in processes for thread in process.threads()):
        with suppress(ProcessLookupError):
            os.sched_setaffinity(thread.id, {cores[0]})
    command = ["taskset", "-c", str(cores[-1]), require("wrk"), "-t1", "-c16", "-d1s"]
    command += ["-s", "script.lua", server.url, "requests"]
    before = sum(sum(process.cpu_times()[:2]) for process in processes)
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as wrk:
        time.sleep(_SECONDS)
        wrk.send_signal(signal.SIGINT)  # by itself it runs for whole seconds only
        report = wrk.communicate()[0]
    spent = sum(sum(process.cpu_times()[:2]) for process in processes) - before
    count, errors = (_number(text, report) for text in (r"(\d+) requests in", r"responses: (\d+)"))
    if not count or errors != (count if refused else 0):
        raise SystemExit(f"wrk met errors:\n{report}")
    return float(spent / count)


def _number(pattern: str, report: str) -> int:
    found = re.search(pattern, report)
    return int(found[1]) if found else 0


def _with_spread(times: list[float]) -> str:
    return f"{median(times) * 1e6:.0f} ({min(times) * 1e6:.0f}–{max(times) * 1e6:.0f})"
