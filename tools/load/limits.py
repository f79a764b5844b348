"""Pass each stated limit tenfold, on gunicorn under a cap on memory and time. For Linux."""

import argparse
import sys
import time
from collections.abc import Iterable, Sequence
from contextlib import closing
from itertools import chain
from pathlib import Path

from harness.servers import Server, wsgi_server

from .excesses import Excess, excesses, floods
from .gauges import cap_memory
from .wire import Connection, Fault

_MEMORY = 16  # MiB: less than any of the large bodies
_SECONDS = 2
# Otherwise gunicorn refuses a long URL or cookie before the product sees it.
_LONG_HEADS = {"GUNICORN_CMD_ARGS": "--limit-request-line 0 --limit-request-field_size 65536"}


def limits(
    cases: Iterable[Excess],
    *,
    memory: int = _MEMORY,
    seconds: float = _SECONDS,
    app: str = "load.limited:app",
    path: Sequence[Path] = (),
) -> list[str]:
    """Send each case, print its outcome, and return the faults."""
    faults = []
    # Its sync worker buffers neither way, so what is held is held by the product.
    with wsgi_server("gunicorn", app, path=path, env=_LONG_HEADS) as server:
        server.fetch("/read/query")  # the caps count from when the application is loaded
        print(f"{'limit':48} status  slowest, ms")
        for case in cases:
            cap_memory(server, memory + case.keeps)
            try:
                slowest = max(_send(server, request, case, seconds) for request in case.requests)
            except (Fault, OSError) as fault:
                faults.append(f"{case.name}: {fault}")
            else:
                print(f"{case.name:48} {case.code:6} {slowest * 1000:12.0f}", flush=True)
    return faults


def _send(server: Server, request: bytes, case: Excess, seconds: float) -> float:
    """Return how long the reply took, if it is the right one and came in time."""
    logged, started = len(server.log), time.monotonic()
    with closing(Connection(server.port, seconds)) as connection:
        reply = connection.exchange(request)
    elapsed, log = time.monotonic() - started, server.log[logged:]
    if reply.code != case.code:
        cause = log.strip().rpartition("\n")[2]
        raise Fault(f"the status is {reply.code}, not {case.code}. {cause}".strip())
    said = log if reply.code == 500 else f"{reply.body[:200]!r} {reply['Cache-Status']}"
    if case.says not in said:
        raise Fault(f"{case.says!r} is missing from {said}")
    if elapsed > seconds:
        raise Fault(f"the reply took {elapsed:.1f} s")
    return elapsed


def main() -> int:
    parser = argparse.ArgumentParser(prog="limits", description=__doc__)
    parser.add_argument(
        "--memory", type=int, default=_MEMORY, help="MiB by which it may grow; default: %(default)s"
    )
    parser.add_argument(
        "--seconds", type=float, default=_SECONDS, help="for each reply; default: %(default)s"
    )
    args = parser.parse_args()
    if args.memory <= 0 or args.seconds <= 0:
        parser.error("--memory and --seconds are more than 0")
    cases = chain(excesses(), floods())
    faults = limits(cases, memory=args.memory, seconds=args.seconds)
    print("\n".join(f"FAILED: {fault}" for fault in faults) or "Passed.")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
