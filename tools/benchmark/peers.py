"""Meltemi against its peers, in process."""

import os
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing import get_context
from random import Random
from statistics import median
from typing import NamedTuple
from unittest.mock import patch
from wsgiref.types import WSGIApplication

from harness.calls import call
from harness.servers import HOST, redis_server

from .cases import checked_batch
from .contenders import MODULES, OURS, make
from .contenders.caches import REDIS_VARIABLE
from .report import COMPILED, PURE, Bar, table, this_form, verdict
from .timing import interleave, micro, ratio
from .workloads import WORKLOADS, Workload

BASELINE = "baseline"


class Result(NamedTuple):
    """A workload's times in one process, for each contender and round."""

    times: dict[str, list[float]]

    @property
    def fastest_peer(self) -> str:
        return min(self.times.keys() - {OURS}, key=lambda name: median(self.times[name]))

    @property
    def ratios(self) -> tuple[float, float, float]:
        return ratio(self.times[self.fastest_peer], self.times[OURS])


Results = dict[str, dict[str, Result]]
"""By the workload's name, then by Meltemi's form."""


@contextmanager
def contest(workload: Workload, names: Iterable[str]) -> Iterator[dict[str, WSGIApplication]]:
    """Give the applications of those who take part, with the store that they need."""

    def applications() -> dict[str, WSGIApplication]:
        apps = {name: make(name, workload.app) for name in names}
        if workload.baseline:
            apps[BASELINE] = make(OURS, workload.baseline)
        return {name: app for name, app in apps.items() if app is not None}

    if not workload.needs_redis:
        yield applications()
        return
    with redis_server() as redis:
        os.environ[REDIS_VARIABLE] = f"redis://{HOST}:{redis.port}"
        yield applications()


def measure(name: str, rounds: int, contenders: Iterable[str] = MODULES) -> Result:
    workload = WORKLOADS[name]
    with contest(workload, contenders) as apps:
        batches = {
            contender: checked_batch(contender, app, [*workload.cases(app, Random(1))])
            for contender, app in apps.items()
        }
        times = interleave(batches, rounds, workload.turn)
    if workload.baseline:
        times[OURS] = [*map(float.__sub__, times[OURS], times.pop(BASELINE))]
    return Result(times)


def measure_all(names: Iterable[str], rounds: int, both_forms: bool) -> Results:
    """Measure the form that is in use; then the pure one, in a new process, beside one peer."""
    results = {name: {this_form(): measure(name, rounds)} for name in names}
    if both_forms and this_form() == COMPILED:
        pool = ProcessPoolExecutor(1, get_context("spawn"))
        with patch.dict(os.environ, MELTEMI_NO_EXTENSIONS="1"), pool:
            if pool.submit(this_form).result() != PURE:
                raise SystemExit("MELTEMI_NO_EXTENSIONS=1 did not switch the accelerator off.")
            for name, forms in results.items():
                contenders = OURS, forms[COMPILED].fastest_peer
                forms[PURE] = pool.submit(measure, name, rounds, contenders).result()
    return results


def tabulate(results: Results) -> str:
    """Each form's ratio and target, then the times of the first form's run."""
    firsts = {name: next(iter(forms.values())) for name, forms in results.items()}
    contenders = [c for c in MODULES if any(c in first.times for first in firsts.values())]
    rows = []
    for name, forms in results.items():
        row = [WORKLOADS[name].title]
        for form, result in forms.items():
            (low, middle, high), target = result.ratios, _target(name, form)
            row.append(f"**{middle:.2f}** ({low:.2f}–{high:.2f})")
            row.append(verdict(middle >= target, f"{target:g}") if target else "")
        times = firsts[name].times
        rows.append(row + [micro(times[c]) if c in times else "" for c in contenders])
    titles = [title for form in forms for title in (f"Ratio, {form}", "Target")]
    text = table(["Workload", *titles, *contenders], rows)
    if "gzip" in results:
        share = _gzip_size(OURS) / _gzip_size("wheezy.http") - 1
        text += f"\n\nThe gzip output's size differs from wheezy.http's by {share:+.1%}."
    return text


def bars(results: Mapping[str, dict[str, Result]]) -> Iterator[Bar]:
    form = this_form()
    for name, forms in results.items():
        yield Bar(WORKLOADS[name].title, forms[form].ratios[1], _target(name, form))


def _target(name: str, form: str) -> float | None:
    workload = WORKLOADS[name]
    return workload.compiled_target if form == COMPILED else workload.pure_target


def _gzip_size(contender: str) -> int:
    app, headers = make(contender, "compressed"), {"Accept-Encoding": "gzip"}
    return sum(len(call(app, f"/pages/{n}", headers=headers).body) for n in range(20))
