"""Timing several contenders so that each meets the same noise."""

import gc
from collections.abc import Callable, Mapping
from statistics import median, quantiles
from time import perf_counter

Batch = Callable[[int], float]
"""Does a job so many times, and returns the seconds that each took."""

TURN = 0.01
"""For how many seconds a contender runs before the next one does."""


def repeating(job: Callable[[], object]) -> Batch:
    def batch(count: int) -> float:
        start = perf_counter()
        for _ in range(count):
            job()
        return (perf_counter() - start) / count

    return batch


def interleave(
    batches: Mapping[str, Batch], rounds: int, turn: float = TURN
) -> dict[str, list[float]]:
    """Give each contender a short turn in every round, in an order that rotates."""
    counts = {}
    for name, batch in batches.items():
        batch(20)  # warm up
        estimate = max(int(turn / batch(20)), 10)
        counts[name] = max(int(turn / batch(estimate)), 10)
    gc.collect()
    gc.freeze()  # the collector stays on, but does not walk the benchmark's own data
    names = list(batches)
    times: dict[str, list[float]] = {name: [] for name in names}
    for number in range(rounds):
        first = number % len(names)
        for name in names[first:] + names[:first]:
            times[name].append(batches[name](counts[name]))
    gc.unfreeze()
    return times


def ratio(dividends: list[float], divisors: list[float]) -> tuple[float, float, float]:
    """Return the quartiles of the rounds' own ratios."""
    low, middle, high = quantiles(map(float.__truediv__, dividends, divisors), n=4)
    return low, middle, high


def micro(times: list[float]) -> str:
    value = median(times) * 1e6
    return f"{value:.2f}" if value < 10 else f"{value:.1f}" if value < 100 else f"{value:,.0f}"
