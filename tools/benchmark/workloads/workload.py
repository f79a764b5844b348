"""A row of the benchmark."""

from collections.abc import Callable, Iterator
from random import Random
from typing import NamedTuple
from wsgiref.types import WSGIApplication

from ..cases import Case
from ..timing import TURN

Cases = Callable[[WSGIApplication, Random], Iterator[Case]]


class Workload(NamedTuple):
    """Varied requests, their right responses, and the ratio that each form is to reach."""

    title: str
    app: str  # the name of the function that makes it; see `contenders.make`
    cases: Cases
    compiled_target: float | None
    pure_target: float | None
    needs_redis: bool = False
    baseline: str | None = None  # an application whose time is taken off Meltemi's
    turn: float = TURN
