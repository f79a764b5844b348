"""Requests with the replies that they must get."""

from collections.abc import Callable, Sequence
from io import BytesIO
from itertools import cycle, islice
from time import perf_counter
from typing import Any, NamedTuple
from wsgiref.types import WSGIApplication

from harness.calls import Reply, run

from .timing import Batch


class Case(NamedTuple):
    environ: dict[str, Any]
    is_right: Callable[[Reply], bool]


def says(text: str) -> Callable[[Reply], bool]:
    return lambda reply: (reply.code, reply.text) == (200, text)


def checked_batch(name: str, app: WSGIApplication, cases: Sequence[Case]) -> Batch:
    """Check the reply to every case, and return what times them, one after another."""
    # With a byte in front, reading a whole body copies it, as reading a socket would.
    inputs = [(case.environ, b" " + case.environ["wsgi.input"].getvalue()) for case in cases]
    for case, given in zip(cases, inputs, strict=True):
        reply = run(app, _fresh(*given))
        if not case.is_right(reply):
            raise SystemExit(f"{name} gave a wrong reply: {reply.status} {reply.body[:200]!r}")
    turns = cycle(inputs)

    def batch(count: int) -> float:
        environs = [_fresh(*given) for given in islice(turns, count)]
        start = perf_counter()
        for environ in environs:
            body = app(environ, _start_response)
            for _ in body:
                pass
            if hasattr(body, "close"):
                body.close()
        return (perf_counter() - start) / count

    return batch


def _fresh(environ: dict[str, Any], body: bytes) -> dict[str, Any]:
    stream = BytesIO(body)
    stream.seek(1)
    return {**environ, "wsgi.input": stream}


def _start_response(status: str, headers: object, exc_info: object = None) -> Any:
    return len
