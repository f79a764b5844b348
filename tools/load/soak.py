"""Send the shop mixed requests, and fail on a 5xx, a wrong or stale reply, or a leak. For Linux."""

import argparse
import re
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

from harness.servers import HOST, Server, redis_server, wsgi_server

from . import gauges
from .visitors import Ledger, Stranger, User
from .wire import Fault

_USERS, _STRANGERS, _ROUNDS = 4, 2, 20
_FILLS_THE_CACHES = 400_000  # a worker's, in the first half of a run, at their usual size
_SMALL_CACHE = 256 * 1024
_FAILURE = re.compile("^The shop failed: .*", re.MULTILINE)


def soak(
    requests: int,
    server_name: str = "gunicorn",
    *,
    workers: int = 1,
    redis: bool = False,
    seconds: float = 1800,
    app: str = "load.served:app",
    path: Sequence[Path] = (),
) -> list[str]:
    """Run a soak, print its course, and return its faults."""
    with ExitStack() as stack:
        data, temporary = (stack.enter_context(tempfile.TemporaryDirectory()) for _ in "ab")
        env = {"DEMO_DATA": data, "TMPDIR": temporary, "REDIS_URL": "", "SOAK_CACHE_BYTES": ""}
        # Otherwise glibc keeps an upload's freed blocks for each thread, in steps of some 6 MiB.
        env["MALLOC_MMAP_THRESHOLD_"] = "131072"
        if redis:
            env["REDIS_URL"] = f"redis://{HOST}:{stack.enter_context(redis_server()).port}"
        if requests < _FILLS_THE_CACHES * workers:
            env["SOAK_CACHE_BYTES"] = str(_SMALL_CACHE)
            print(
                f"The caches are cut to {_SMALL_CACHE >> 10} KiB, so that a short run fills them."
            )
        server = wsgi_server(server_name, app, path=path, workers=workers, threads=4, env=env)
        stack.enter_context(server)
        try:
            readings = list(_rounds(server, Path(temporary).resolve(), requests, seconds))
        except Fault as fault:
            print(server.log[-3000:])
            return [str(fault)]
        return [*gauges.still_growing(readings)]


def _rounds(
    server: Server, temporary: Path, requests: int, seconds: float
) -> Iterator[gauges.Reading]:
    """Yield a reading after each round, taken with no client connected."""
    ledger, started = Ledger(), time.monotonic()
    kinds = [User] * _USERS + [Stranger] * _STRANGERS
    visitors = [kind(number, server.port, ledger) for number, kind in enumerate(kinds, 1)]
    with ExitStack() as stack:
        for visitor in visitors:
            stack.callback(visitor.connection.close)
            visitor.arrive()
        pool = stack.enter_context(ThreadPoolExecutor(len(visitors)))
        print("requests  seconds  memory, MiB  open files  temporary files")
        for number in range(1, _ROUNDS + 1):
            share = -(-requests * number // (_ROUNDS * len(visitors)))
            for browsing in [pool.submit(v.browse, share, started + seconds) for v in visitors]:
                browsing.result()
            time.sleep(0.05)  # for the server to notice who has left
            if failure := _FAILURE.search(server.log):
                raise Fault(failure[0])
            memory, files, temporaries = reading = gauges.read(server, temporary)
            sent, elapsed = sum(visitor.sent for visitor in visitors), time.monotonic() - started
            print(f"{sent:8} {elapsed:8.0f} {memory:12.1f} {files:11} {temporaries:16}", flush=True)
            yield reading
    outcomes = sum((visitor.outcomes for visitor in visitors), Counter[str]())
    print(", ".join(f"{name}: {count}" for name, count in sorted(outcomes.items())))


def main() -> int:
    parser = argparse.ArgumentParser(prog="soak", description=__doc__)
    parser.add_argument("--requests", type=int, default=500_000, help="default: 500000")
    parser.add_argument("--server", choices=("gunicorn", "waitress"), default="gunicorn")
    parser.add_argument("--workers", type=int, help="default: 2 on gunicorn")
    parser.add_argument("--redis", action="store_true", help="in place of the default store")
    parser.add_argument("--seconds", type=int, default=1800, help="fail after this; default: 1800")
    args = parser.parse_args()
    workers = (2 if args.server == "gunicorn" else 1) if args.workers is None else args.workers
    if workers < 1 or (workers > 1 and args.server != "gunicorn"):
        parser.error("--workers is 1 or more on gunicorn, and 1 on waitress")
    if args.requests < 1000:
        parser.error("--requests is 1000 or more")
    faults = soak(
        args.requests, args.server, workers=workers, redis=args.redis, seconds=args.seconds
    )
    print("\n".join(f"FAILED: {fault}" for fault in faults) or "Passed.")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
