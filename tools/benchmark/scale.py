"""How Meltemi's cost grows with the size of a request, or of an application."""

from collections.abc import Callable, Iterator
from functools import partial
from random import Random
from time import perf_counter
from typing import Any
from urllib.parse import urlencode

from harness.calls import MULTIPART, multipart_body
from meltemi import http

from . import data
from .cases import Case, checked_batch, request, says
from .contenders import common, on_meltemi
from .report import table, verdict
from .timing import interleave, micro, ratio
from .workloads import basics

Setup = tuple[Any, Iterator[Case]]


def _counting(part: str, make_request: Callable[[dict[str, str]], Any], size: int) -> Setup:
    def endpoint(request: Any, following: Any) -> Any:
        response = http.HTTPResponse()
        response.write(str(len(getattr(request, part))))
        return response

    random = Random(1)
    fields = ({f"f{n}": data.word(random) for n in range(size)} for _ in range(100))
    cases = (Case(make_request(values), says(str(size))) for values in fields)
    return common.application(http, endpoint), cases


def _as_form(values: dict[str, str]) -> Any:
    return request("/", urlencode(values).encode())


def _as_cookies(values: dict[str, str]) -> Any:
    return request("/", Cookie="; ".join(map("=".join, values.items())))


def _as_parts(values: dict[str, str]) -> Any:
    parts = ((f'name="{name}"; filename="{text}"', text.encode()) for name, text in values.items())
    return request("/", multipart_body(parts), Content_Type=MULTIPART)


def _upload(mebibytes: int) -> Setup:
    app = on_meltemi.upload(MAX_CONTENT_LENGTH=2**30)
    return app, basics.upload(app, Random(1), mebibytes * 2**20)


def _routes(count: int) -> Setup:
    app = on_meltemi.routes(count)
    return app, basics.routes(app, Random(1), count)


def _no_route(count: int) -> Setup:
    random = Random(1)
    paths = (
        f"/api/r{random.randrange(2 * count)}/{data.word(random)}/items/x" for _ in range(2000)
    )
    return on_meltemi.routes(count), (Case(request(p), lambda r: r.code == 404) for p in paths)


def _pages(count: int) -> Setup:
    app = on_meltemi.cached()
    return app, basics.hit(app, Random(1), count)


# What is measured, the two sizes, and the most that the larger may cost in terms of the smaller.
_ROWS: list[tuple[str, Callable[[int], Setup], int, int, float]] = [
    ("form fields", partial(_counting, "form", _as_form), 10, 100, 10),
    ("cookies", partial(_counting, "cookies", _as_cookies), 4, 40, 10),
    ("multipart parts", partial(_counting, "files", _as_parts), 10, 100, 10),
    ("upload, MiB", _upload, 1, 10, 10),
    ("upload on disk, MiB", _upload, 3, 30, 10),
    ("cached pages, a hit", _pages, 100, 1000, 10),
    ("routes, a match", _routes, 200, 2000, 10),
    ("routes, a match", _routes, 20, 2000, 1.3),
    ("routes, a 404", _no_route, 20, 2000, 1.3),
]


def compare(rounds: int) -> str:
    rows = []
    for title, setup, small, large, most in _ROWS:
        setups = {str(size): setup(size) for size in (small, large)}
        batches = {n: checked_batch(title, app, [*cases]) for n, (app, cases) in setups.items()}
        before, after = interleave(batches, rounds).values()
        growth = ratio(after, before)[1]
        met = verdict(growth <= most, f"{most:g}")
        rows.append([title, f"{small}, {large}", micro(before), micro(after), f"{growth:.2f}", met])
    start = perf_counter()
    on_meltemi.routes(2000)
    note = f"Registering 2,000 routes takes {perf_counter() - start:.3f} s."
    return (
        table(["What grows", "Sizes", "Small", "Large", "Growth", "At most"], rows) + f"\n\n{note}"
    )
