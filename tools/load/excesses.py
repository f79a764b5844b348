"""For each stated limit, requests that pass it tenfold, and what must come of them."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from harness.calls import MULTIPART, URLENCODED, multipart_body
from meltemi.core._config import DEFAULTS

from .limited import ROUTE_LIMIT
from .wire import encode

MIB = 1 << 20
_JSON, _FILE = "application/json", 'name="f"; filename="a"'


class Excess(NamedTuple):
    """Requests, and the outcome of each.

    Attributes:
        says: What the reply must have in its body or Cache-Status; for a 500, the server's log.
        keeps: The MiB that the product may keep on top of the cap.
    """

    name: str
    requests: Iterable[bytes]
    code: int
    says: str
    keeps: int = 0


def excesses() -> Iterator[Excess]:
    """The limits that one request can pass."""
    yield from _bodies()
    yield from _counts()
    yield from _sessions()
    yield from _budgets()


def _tenfold(option: str) -> int:
    return 10 * int(DEFAULTS[option])


def _get(target: str, **headers: str) -> list[bytes]:
    return [encode(f"GET {target}", headers)]


def _post(target: str, kind: str, body: bytes, *, chunked: bool = False) -> list[bytes]:
    headers = {"Content-Type": kind}
    if chunked:
        headers["Transfer-Encoding"] = "chunked"
        chunks = (body[at : at + 65536] for at in range(0, len(body), 65536))
        body = b"".join(b"%x\r\n%s\r\n" % (len(chunk), chunk) for chunk in (*chunks, b""))
    return [encode(f"POST {target}", headers, body)]


def _bodies() -> Iterator[Excess]:
    option = "MAX_CONTENT_LENGTH"
    filling = b"x" * _tenfold(option)
    for chunked, framing in ((False, "with a length"), (True, "chunked")):
        for part, kind in (("body", "text/plain"), ("form", URLENCODED), ("json", _JSON)):
            requests = _post(f"/read/{part}", kind, filling, chunked=chunked)
            yield Excess(f"{option}: {part}, {framing}", requests, 413, option)
        for part, head in (("text part", 'name="t"'), ("file", _FILE)):
            body = multipart_body([(head, filling)])
            requests = _post("/read/files", MULTIPART, body, chunked=chunked)
            yield Excess(f"{option}: {part}, {framing}", requests, 413, option)
        requests = _post("/small", "text/plain", b"x" * 10 * ROUTE_LIMIT, chunked=chunked)
        says = f"{ROUTE_LIMIT} (option {option})"
        yield Excess(f"a route's max_content_length, {framing}", requests, 413, says)


def _counts() -> Iterator[Excess]:
    option = "MAX_FIELDS"
    fields, commas = "a=1&" * _tenfold(option), "1," * _tenfold(option)
    texts = multipart_body([('name="t"', b"1")] * _tenfold(option))
    yield Excess(f"{option}: query", _get(f"/read/query?{fields}"), 400, option)
    yield Excess(f"{option}: comma list", _get(f"/read/query?a={commas}"), 400, option)
    yield Excess(f"{option}: form", _post("/read/form", URLENCODED, fields.encode()), 400, option)
    yield Excess(f"{option}: multipart", _post("/many-parts", MULTIPART, texts), 413, option)

    option = "MAX_PARTS"
    files = multipart_body([(_FILE, b"1")] * _tenfold(option))
    yield Excess(option, _post("/read/files", MULTIPART, files), 413, option)

    option = "MAX_JSON_DEPTH"
    for name, opening, closing in (("arrays", b"[", b"]"), ("objects", b'{"a":', b"}")):
        body = opening * _tenfold(option) + b"1" + closing * _tenfold(option)
        yield Excess(f"{option}: {name}", _post("/read/json", _JSON, body), 400, option)
    yield Excess("a JSON integer", _post("/read/json", _JSON, b"7" * 10 * 4300), 400, "digits")

    # These two limits are fixed, and have no option.
    for name, head in (
        ("length", f'name="{"n" * 10 * 33 * 1024}"'),
        ("count", _FILE + "\r\nA: b" * 10 * 32),
    ):
        requests = _post("/read/files", MULTIPART, multipart_body([(head, b"1")]))
        yield Excess(f"a part's headers: {name}", requests, 413, f"header {name}")


def _sessions() -> Iterator[Excess]:
    size = 10 * 4093
    yield Excess("session cookie: written", _get(f"/session/{size}"), 500, "SESSION_STORE")
    requests = _get("/read/session", Cookie="SESSID=" + "A" * size)
    yield Excess("session cookie: read", requests, 200, "0 read")


def _budgets() -> Iterator[Excess]:
    """Past these the request is served, and the product holds no more than it has promised."""
    size = _tenfold("UPLOAD_MEMORY")
    for name, count in (("one file", 1), ("twenty files", 20)):
        requests = _post(
            "/upload", MULTIPART, multipart_body([(_FILE, b"x" * (size // count))] * count)
        )
        yield Excess(f"UPLOAD_MEMORY: {name}", requests, 200, f"{size} bytes")
    body = multipart_body([(f'name="f"; filename="{"n" * 2000}"', b"1")])
    yield Excess("safe_filename", _post("/upload", MULTIPART, body), 200, "a name of 200")

    body = multipart_body([('name="q"', b"x" * 10 * 65536)])
    yield Excess("a form in a cache key", _post("/search", MULTIPART, body), 200, "detail=upload")
    size = 10 * 4 * MIB
    yield Excess("CACHE_MAX_PAGE_SIZE: stream", _get(f"/stream/{size // 65536}") * 2, 200, "fwd=")
    requests = _get(f"/page/{size}/a")
    yield Excess("CACHE_MAX_PAGE_SIZE: page", requests, 200, "too-large", keeps=size // MIB)


def floods() -> Iterator[Excess]:
    """The bounds that it takes many requests to pass."""
    pages = (encode(f"GET /page/{MIB}/{number}", {}) for number in range(10 * 64))
    yield Excess("the memory cache's max_bytes", pages, 200, "; stored", keeps=64)
    urls = (encode(f"GET /page/1/{number:064000}", {}) for number in range(10 * 16 * MIB // 64000))
    yield Excess("what the cache learns of URLs", urls, 200, "; stored", keeps=16)
