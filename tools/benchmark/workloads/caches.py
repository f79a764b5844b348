"""The caches as they are deployed, beside Flask-Caching and Django's cache middleware."""

from collections.abc import Iterator
from functools import partial
from random import Random
from wsgiref.types import WSGIApplication

import brotli
import zstandard

from harness.calls import Reply, run

from .. import data
from ..cases import Case, proxied
from .basics import hello
from .workload import Workload

_DECODERS = {None: bytes, "br": brotli.decompress, "zstd": zstandard.decompress}


def _hits(app: WSGIApplication, random: Random) -> Iterator[Case]:
    def is_right(path: str, render: str | None, reply: Reply) -> bool:
        page = _DECODERS[reply["Content-Encoding"]](reply.body)
        return (page, reply["X-Render"]) == (data.page(path), render)

    for path in data.paths(100):
        first = run(app, proxied(path, bool).environ)
        yield proxied(path, partial(is_right, path, first["X-Render"]))


WORKLOADS = {
    "memory": Workload("deployed hit, in memory", "caches.in_memory", _hits, 15, None),
    "redis": Workload("deployed hit, on Redis", "caches.on_redis", _hits, 2, 2, needs_redis=True),
    "lease": Workload(
        "deployed hit, on Redis with a lease",
        "caches.leased",
        _hits,
        20,
        None,
        needs_redis=True,
        turn=0.15,  # in a turn shorter than the lease, most hits would renew one
    ),
    "httpcache": Workload("`HTTPCache` hit", "caches.django_site", _hits, 20, 20),
    "uncached": Workload(
        "`HTTPCache`'s cost when it does not cache, beside hello world",
        "caches.uncached",
        hello,
        1,
        1,
        baseline="caches.bare",
    ),
}
