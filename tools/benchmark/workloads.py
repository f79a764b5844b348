"""The workloads: varied requests, their right replies, and the ratio that each is to reach."""

import gzip
import json
from collections.abc import Callable, Iterator
from functools import partial
from random import Random
from typing import Any, NamedTuple
from urllib.parse import urlencode
from wsgiref.types import WSGIApplication

from harness.calls import MULTIPART, Reply, call, make_environ, multipart_body

from . import data
from .cases import Case, says

_VARIED = 500
_BROWSER = {
    "User-Agent": "Mozilla/5.0 (X11; Linux x86_64)",
    "Accept": "text/html,application/xhtml+xml,*/*;q=0.8",
    "Accept-Encoding": "gzip, deflate, br, zstd",
    "Accept-Language": "en-GB,en;q=0.9",
}


class Workload(NamedTuple):
    title: str
    app: str  # the name of the function that makes it, in each contender's module
    cases: Callable[[WSGIApplication, Random], Iterator[Case]]
    target: float | None


def request(target: str, body: bytes | None = None, **headers: str) -> dict[str, Any]:
    return make_environ(target, body=body, headers={**_BROWSER, **headers})


def hello(app: WSGIApplication, random: Random) -> Iterator[Case]:
    for _ in range(_VARIED):
        yield Case(request(f"/?from={data.word(random)}"), says("Hello, world!"))


def records(app: WSGIApplication, random: Random) -> Iterator[Case]:
    def is_right(path: str, reply: Reply) -> bool:
        return bool(json.loads(reply.body) == data.records(path))

    for path in _paths(20):
        yield Case(request(path), partial(is_right, path))


def query(app: WSGIApplication, random: Random) -> Iterator[Case]:
    for _ in range(_VARIED):
        search = data.words(random, random.randint(1, 3)) + random.choice(["", "", "", " café"])
        values = [search, str(random.randrange(99)), *(data.word(random) for _ in range(3))]
        cookies = [f"{random.getrandbits(128):x}", *(data.word(random) for _ in range(3))]
        target = "/?" + urlencode([*zip(data.PARAMETERS, values, strict=True)])
        header = "; ".join(map("=".join, zip(data.COOKIES, cookies, strict=True)))
        yield Case(request(target, Cookie=header), says("|".join(values + cookies)))


def form(app: WSGIApplication, random: Random) -> Iterator[Case]:
    for _ in range(_VARIED):
        values = [data.words(random, random.randint(1, 2)) for _ in data.FIELDS]
        values[1] = f"{data.word(random)}@example.org"
        values[7] += random.choice(["", "!", " & more", " à bientôt"])
        body = urlencode([*zip(data.FIELDS, values, strict=True)]).encode()
        yield Case(request("/", body), says("|".join(values)))


def upload(app: WSGIApplication, random: Random, size: int = 2**20) -> Iterator[Case]:
    for _ in range(8):
        content, name = random.randbytes(size), f"{data.word(random)}.bin"
        head = f'name="file"; filename="{name}"\r\nContent-Type: application/octet-stream'
        sent = request("/", multipart_body([(head, content)]), Content_Type=MULTIPART)
        yield Case(sent, says(f"{name} {size} {content[-8:].hex()}"))


def routes(app: WSGIApplication, random: Random, count: int = data.ROUTES) -> Iterator[Case]:
    for _ in range(4 * _VARIED):
        route, number, name = random.randrange(count), random.randrange(10**5), data.word(random)
        sent = request(f"/api/r{route}/{number}/items/{name}")
        yield Case(sent, says(f"{route} {number + 1} {name}"))


def hit(app: WSGIApplication, random: Random, count: int = 100) -> Iterator[Case]:
    def is_right(path: str, render: str | None, reply: Reply) -> bool:
        return (reply.body, reply["X-Render"]) == (data.page(path), render)

    for path in _paths(count):
        yield Case(request(path), partial(is_right, path, call(app, path)["X-Render"]))


def not_modified(app: WSGIApplication, random: Random) -> Iterator[Case]:
    for path in _paths(100):
        sent = request(path, If_None_Match=call(app, path)["ETag"] or "")
        yield Case(sent, lambda reply: (reply.code, reply.body) == (304, b""))


def compressed(app: WSGIApplication, random: Random) -> Iterator[Case]:
    def is_right(path: str, reply: Reply) -> bool:
        return gzip.decompress(reply.body) == data.page(path)

    for path in _paths(20):
        yield Case(request(path), partial(is_right, path))


def session(app: WSGIApplication, random: Random) -> Iterator[Case]:
    def cookie(reply: Reply) -> str:
        return (reply["Set-Cookie"] or "").partition(";")[0]

    def is_right(visits: int, reply: Reply) -> bool:
        after = call(app, headers={"Cookie": cookie(reply)})
        return (reply.text, after.text) == (f"{visits}", f"{visits + 1}")

    reply = call(app)
    for visits in range(2, 102):
        yield Case(request("/", Cookie=cookie(reply)), partial(is_right, visits))
        reply = call(app, headers={"Cookie": cookie(reply)})


def _paths(count: int) -> list[str]:
    return [f"/pages/{number}" for number in range(count)]


WORKLOADS = {
    "hello": Workload("hello world", "hello", hello, 1.2),
    "json": Workload("JSON, 100 records", "records", records, 4),
    "query": Workload("5 parameters, 4 cookies", "query", query, 1.3),
    "form": Workload("form, 10 fields", "form", form, 1.2),
    "upload": Workload("upload, 1 MiB", "upload", upload, 1.5),
    "routes": Workload("200 routes", "routes", routes, 1.5),
    "hit": Workload("cache hit, 55 KB", "cached", hit, 1.2),
    "304": Workload("cached 304", "cached", not_modified, 1.3),
    "gzip": Workload("gzip, 55 KB", "compressed", compressed, 1.6),
    "session": Workload("session", "session", session, 10),
    "routed": Workload("routed hello world", "routed_hello", hello, None),
    "orjson": Workload("JSON, Falcon on orjson", "records_with_orjson", records, None),
}
