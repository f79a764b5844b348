"""What a server's processes hold, whether that levels off, and a cap on it. For Linux."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil  # type: ignore[import-untyped]

from harness.servers import Server


class Reading(NamedTuple):
    memory: float  # resident MiB
    open_files: int  # descriptors of any kind
    temporary_files: int


_SLACK = Reading(memory=8, open_files=2, temporary_files=0)


def read(server: Server, temporary: Path) -> Reading:
    """Measure a server and its workers, which keep their temporary files in `temporary`."""
    processes = _processes(server)
    opened = [target for process in processes for target in _descriptors(process.pid)]
    # A temporary file usually has no name in its folder, and shows as a descriptor only.
    held = {path for path in (*opened, *temporary.iterdir()) if path.parent == temporary}
    memory = sum(process.memory_info().rss for process in processes) / 2**20
    return Reading(memory, len(opened), len(held))


def still_growing(readings: Sequence[Reading]) -> Iterator[str]:
    """Name each gauge whose lowest in the last quarter is well above its peak in the first half."""
    half, quarter = len(readings) // 2, len(readings) // 4
    for name, slack, *values in zip(Reading._fields, _SLACK, *readings, strict=True):
        early, late = max(values[:half]), min(values[-quarter:])
        if late > early + slack:
            yield f"{name.replace('_', ' ')} did not level off: from {early:.0f} to {late:.0f}"


def cap_memory(server: Server, extra: int) -> None:
    """Make allocations fail in any of its processes that grows by more than `extra` MiB."""
    for process in _processes(server):
        status = Path(f"/proc/{process.pid}/status").read_text()
        held = int(status.partition("VmData:")[2].split()[0]) << 10
        process.rlimit(psutil.RLIMIT_DATA, (held + (extra << 20), psutil.RLIM_INFINITY))


def _processes(server: Server) -> list[psutil.Process]:
    if server.process is None:
        raise RuntimeError("The server is not running.")
    master = psutil.Process(server.process.pid)
    return [master, *master.children(recursive=True)]


def _descriptors(pid: int) -> Iterator[Path]:
    for link in Path(f"/proc/{pid}/fd").iterdir():
        with suppress(FileNotFoundError):  # closed since it was listed
            yield link.readlink()
