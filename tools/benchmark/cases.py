"""Requests with the responses that they must get."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from io import BytesIO
from itertools import cycle, islice
from time import perf_counter
from typing import Any, NamedTuple
from wsgiref.types import WSGIApplication, WSGIEnvironment

from harness.calls import Reply, make_environ, run

from . import data
from .timing import Batch

VARIED = 500
"""How many different requests a workload has, unless it has a reason for another number."""

_BROWSER = {
    "User-Agent": "Mozilla/5.0 (X11; Linux x86_64)",
    "Accept": "text/html,application/xhtml+xml,*/*;q=0.8",
    "Accept-Encoding": "gzip, deflate, br, zstd",
    "Accept-Language": "en-GB,en;q=0.9",
}
_COOKIES = "_ga=GA1.2.1409265183.1712345678; theme=dark"


class Case(NamedTuple):
    environ: WSGIEnvironment
    is_right: Callable[[Reply], bool]
    # From a number that never repeats, the part of the environ that no request has had before.
    novelty: Callable[[int], WSGIEnvironment] | None = None


def request(
    target: str, body: bytes | None = None, method: str | None = None, **headers: str
) -> WSGIEnvironment:
    """A request with a browser's headers."""
    return make_environ(target, method, body, {**_BROWSER, **headers})


def visit(
    target: str, body: bytes | None = None, method: str | None = None, **headers: str
) -> WSGIEnvironment:
    """The same from a returning visitor, who has two cookies."""
    return request(target, body, method, Host=data.HOST, Cookie=_COOKIES, **headers)


def proxied(target: str, is_right: Callable[[Reply], bool]) -> Case:
    """A visit that came through a proxy, each time from a new address."""

    def address(number: int) -> WSGIEnvironment:
        return {"HTTP_X_FORWARDED_FOR": "10.{}.{}.{}".format(*(number % 2**24).to_bytes(3))}

    return Case(visit(target, X_Forwarded_Proto="https"), is_right, address)


def says(text: str) -> Callable[[Reply], bool]:
    return lambda reply: (reply.code, reply.text) == (200, text)


def environs(cases: Sequence[Case]) -> Iterator[WSGIEnvironment]:
    """Go round the cases without end, with a new environ for each request."""
    # With a byte in front, reading a whole body copies it, as reading a socket would.
    bodies = [b" " + case.environ["wsgi.input"].getvalue() for case in cases]
    for number, (case, body) in enumerate(cycle(zip(cases, bodies, strict=True))):
        environ = {**case.environ, "wsgi.input": BytesIO(body)}
        environ["wsgi.input"].seek(1)
        if case.novelty:
            environ.update(case.novelty(number))
        yield environ


def checked(name: str, app: WSGIApplication, cases: Sequence[Case]) -> Iterator[WSGIEnvironment]:
    """Check the response to every case, and return the requests that come after them."""
    requests = environs(cases)
    for case in cases:
        reply = run(app, next(requests))
        if not case.is_right(reply):
            raise SystemExit(
                f"{name} gave a wrong response to {case.environ['PATH_INFO']}: "
                f"{reply.status} {reply.headers} {reply.body[:200]!r}"
            )
    return requests


def checked_batch(name: str, app: WSGIApplication, cases: Sequence[Case]) -> Batch:
    """Check the response to every case, and return what times them, one after another."""
    requests = checked(name, app, cases)

    def batch(count: int) -> float:
        prepared = [*islice(requests, count)]
        start = perf_counter()
        serve(app, prepared)
        return (perf_counter() - start) / count

    return batch


def serve(app: WSGIApplication, requests: Iterable[WSGIEnvironment]) -> None:
    """Do the least that a server could."""
    for environ in requests:
        body = app(environ, _start_response)
        for _ in body:
            pass
        if hasattr(body, "close"):
            body.close()


def _start_response(status: str, headers: object, exc_info: object = None) -> Any:
    return len
