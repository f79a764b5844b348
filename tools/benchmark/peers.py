"""Meltemi against its peers, in process."""

from collections.abc import Iterable
from random import Random
from statistics import median

from harness.calls import call

from .cases import checked_batch
from .contenders import MODULES, OURS, make
from .report import Bar, table, verdict
from .timing import interleave, micro, ratio
from .workloads import WORKLOADS, Workload


def measure(workload: Workload, rounds: int) -> dict[str, list[float]]:
    apps = {name: app for name in MODULES if (app := make(name, workload.app))}
    batches = {
        name: checked_batch(name, app, [*workload.cases(app, Random(1))])
        for name, app in apps.items()
    }
    return interleave(batches, rounds)


def compare(names: Iterable[str], rounds: int) -> tuple[str, list[Bar]]:
    rows, bars, note = [], [], ""
    for workload in map(WORKLOADS.__getitem__, names):
        times = measure(workload, rounds)
        fastest = min((times[name] for name in times if name != OURS), key=median)
        low, middle, high = ratio(fastest, times[OURS])
        target = workload.target
        rows.append(
            [
                workload.title,
                f"**{middle:.2f}** ({low:.2f}–{high:.2f})",
                verdict(middle >= target, f"{target:g}") if target else "",
                *(micro(times[name]) if name in times else "" for name in MODULES),
            ]
        )
        bars.append(Bar(workload.title, middle, target))
        if workload.app == "compressed":
            share = _gzip_size(OURS) / _gzip_size("wheezy.http") - 1
            note = f"\n\nThe gzip output's size differs from wheezy.http's by {share:+.1%}."
    return table(["Workload", "Ratio", "Target", *MODULES], rows) + note, bars


def _gzip_size(contender: str) -> int:
    app, headers = make(contender, "compressed"), {"Accept-Encoding": "gzip"}
    return sum(len(call(app, f"/pages/{n}", headers=headers).body) for n in range(20))
