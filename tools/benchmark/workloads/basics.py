"""The bare toolkit, beside every peer that has the feature."""

import gzip
import json
from collections.abc import Iterator
from functools import partial
from random import Random
from urllib.parse import urlencode
from wsgiref.types import WSGIApplication

from harness.calls import MULTIPART, Reply, call, multipart_body

from .. import data
from ..cases import VARIED, Case, request, says
from .workload import Workload


def hello(app: WSGIApplication, random: Random) -> Iterator[Case]:
    for _ in range(VARIED):
        yield Case(request(f"/?from={data.word(random)}"), says("Hello, world!"))


def records(app: WSGIApplication, random: Random) -> Iterator[Case]:
    def is_right(path: str, reply: Reply) -> bool:
        return bool(json.loads(reply.body) == data.records(path))

    for path in data.paths(20):
        yield Case(request(path), partial(is_right, path))


def query(app: WSGIApplication, random: Random) -> Iterator[Case]:
    for _ in range(VARIED):
        search = data.words(random, random.randint(1, 3)) + random.choice(["", "", "", " café"])
        values = [search, str(random.randrange(99)), *(data.word(random) for _ in range(3))]
        cookies = [f"{random.getrandbits(128):x}", *(data.word(random) for _ in range(3))]
        target = "/?" + urlencode([*zip(data.PARAMETERS, values, strict=True)])
        header = "; ".join(map("=".join, zip(data.COOKIES, cookies, strict=True)))
        yield Case(request(target, Cookie=header), says("|".join(values + cookies)))


def form(app: WSGIApplication, random: Random) -> Iterator[Case]:
    for _ in range(VARIED):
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
    for _ in range(4 * VARIED):
        route, number, name = random.randrange(count), random.randrange(10**5), data.word(random)
        sent = request(f"/api/r{route}/{number}/items/{name}")
        yield Case(sent, says(f"{route} {number + 1} {name}"))


def hit(app: WSGIApplication, random: Random, count: int = 100) -> Iterator[Case]:
    def is_right(path: str, render: str | None, reply: Reply) -> bool:
        return (reply.body, reply["X-Render"]) == (data.page(path), render)

    for path in data.paths(count):
        yield Case(request(path), partial(is_right, path, call(app, path)["X-Render"]))


def not_modified(app: WSGIApplication, random: Random) -> Iterator[Case]:
    for path in data.paths(100):
        sent = request(path, If_None_Match=call(app, path)["ETag"] or "")
        yield Case(sent, lambda reply: (reply.code, reply.body) == (304, b""))


def compressed(app: WSGIApplication, random: Random) -> Iterator[Case]:
    def is_right(path: str, reply: Reply) -> bool:
        return gzip.decompress(reply.body) == data.page(path)

    for path in data.paths(20):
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


WORKLOADS = {
    "hello": Workload("hello world", "hello", hello, 2, 1.2),
    "json": Workload("JSON, 100 records", "records", records, 8, 4),
    "query": Workload("5 parameters, 4 cookies", "query", query, 2, 1.3),
    "form": Workload("form, 10 fields", "form", form, 2, 1.2),
    "upload": Workload("upload, 1 MiB", "upload", upload, 1.2, 1.2),
    "routes": Workload("200 routes", "routes", routes, 2.5, 1.5),
    "hit": Workload("cache hit, 55 KB", "cached", hit, 2, 1.2),
    "304": Workload("cached 304", "cached", not_modified, 2, 1.3),
    "gzip": Workload("gzip, 55 KB", "compressed", compressed, 1.6, 1.6),
    "session": Workload("session", "session", session, 12, 10),
    "routed": Workload("routed hello world", "routed_hello", hello, None, None),
    "orjson": Workload("JSON, Falcon on orjson", "records_with_orjson", records, None, None),
}
