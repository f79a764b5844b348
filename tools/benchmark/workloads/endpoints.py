"""What ordinary applications do, beside Falcon on orjson."""

import json
from collections.abc import Callable, Iterator
from datetime import datetime
from random import Random
from typing import Any
from urllib.parse import urlencode
from wsgiref.types import WSGIApplication

from harness.calls import MULTIPART, Reply, call, multipart_body

from .. import data
from ..cases import VARIED, Case, proxied, visit
from .workload import Workload

_JSON = "application/json"


def _is(code: int, body: Any = None, **headers: str) -> Callable[[Reply], bool]:
    """Expect this status and these headers; and this text, these bytes or this JSON, if given."""

    def is_right(reply: Reply) -> bool:
        if reply.code != code or any(reply[n.replace("_", "-")] != v for n, v in headers.items()):
            return False
        if isinstance(body, dict):
            return _JSON in (reply["Content-Type"] or "") and json.loads(reply.body) == body
        return body is None or body == (reply.text if isinstance(body, str) else reply.body)

    return is_right


def _item(n: int, word: str) -> tuple[str, dict[str, Any]]:
    page = n % 50
    return f"/items/{n}?sort={word}&page={page}", {"id": n, "sort": word, "page": page}


def _read(n: int, word: str) -> Case:
    target, item = _item(n, word)
    return Case(visit(target), _is(200, item))


def _write(n: int, word: str, path: str = "/items") -> Case:
    item = {"id": n, "name": word, "price": n / 100}
    sent = visit(path, json.dumps(item).encode(), Content_Type=_JSON)
    return Case(sent, _is(201, item, Location=f"/items/{n}"))


def _form_post(n: int, word: str) -> Case:
    random = Random(n)
    fields = {name: data.words(random, random.randint(1, 2)) for name in data.FIELDS}
    fields.update(name=word, email=f"{word}@example.org")
    sent = visit("/orders", urlencode(fields).encode())
    return Case(sent, _is(303, Location=f"/thanks/{word}"))


def _set_headers(n: int, word: str) -> Case:
    is_right = _is(200, "Saved.", X_Theme=word, Content_Language="en")
    cookie = f"theme={word};"
    sent = visit(f"/themes/{word}")
    return Case(sent, lambda reply: is_right(reply) and cookie in (reply["Set-Cookie"] or ""))


def _missing(n: int, word: str, body: Any = None) -> Case:
    return Case(visit("/"), _is(404, body), lambda number: {"PATH_INFO": f"/{word}/{number}"})


def _hooks(n: int, word: str) -> Case:
    target, item = _item(n, word)
    return Case(visit(target, X_Request_Id=f"{n:032x}"), _is(200, item, X_Request_Id=f"{n:032x}"))


def _deployed(n: int, word: str) -> Case:
    target, item = _item(n, word)
    return proxied(target, _is(200, item, **data.SECURITY_HEADERS))


def _mounted_with_hooks(n: int, word: str) -> Case:
    return Case(visit(f"/shops/{n}", X_Request_Id=word), _is(200, {"shop": n}, X_Request_Id=word))


def _events(n: int, word: str) -> Case:
    def is_right(reply: Reply) -> bool:
        events = json.loads(reply.body)["events"]
        return [{**e, "at": datetime.fromisoformat(e["at"])} for e in events] == data.EVENTS

    return Case(visit("/events"), is_right)


def _cors(n: int, word: str) -> Case:
    target, item = _item(n, word)
    is_right = _is(200, item, Access_Control_Allow_Origin=data.ORIGIN)
    return Case(visit(target, Origin=data.ORIGIN), is_right)


def _preflight(n: int, word: str) -> Case:
    asks = {"Origin": data.ORIGIN, "Access_Control_Request_Method": "POST"}
    sent = visit("/items", None, "OPTIONS", **asks, Access_Control_Request_Headers="content-type")
    return Case(
        sent, lambda r: r.code < 300 and "POST" in (r["Access-Control-Allow-Methods"] or "")
    )


def _upload(n: int, word: str) -> Case:
    head = f'name="photo"; filename="{word}.png"\r\nContent-Type: image/png'
    body = multipart_body([('name="title"', word.encode()), (head, Random(n).randbytes(4096))])
    is_right = _is(200, {"title": word, "filename": f"{word}.png", "size": 4096})
    return Case(visit("/photos", body, Content_Type=MULTIPART), is_right)


def _etag(n: int, word: str) -> Case:
    target, item = _item(n, word)
    return Case(visit(target), lambda reply: _is(200, item)(reply) and bool(reply["ETag"]))


def _other_method(method: str, *codes: int) -> Callable[[int, str], Case]:
    return lambda n, word: Case(
        visit(f"/items/{n}", None, method),
        lambda r: r.code in codes and "GET" in (r["Allow"] or ""),
    )


def _unchanged_file(app: WSGIApplication, random: Random) -> Iterator[Case]:
    etag = call(app, "/assets/site.css")["ETag"] or ""
    yield Case(visit("/assets/site.css", If_None_Match=etag), _is(304, b""))


def _get(target: str, code: int, body: Any = None, **headers: str) -> Case:
    return Case(visit(target), _is(code, body, **headers))


def _row(
    title: str, case: Callable[[int, str], Case], app: str = "site", target: float = 1.5
) -> Workload:
    """A workload whose every case is made from a random number and a random word."""

    def cases(app: WSGIApplication, random: Random) -> Iterator[Case]:
        for _ in range(VARIED):
            yield case(random.randrange(10**5), data.word(random))

    return Workload(title, f"endpoints.{app}", cases, target, 1)


ORDINARY = {
    "read": _row("API read", _read),
    "write": _row("API write", _write),
    "post": _row("form post", _form_post),
    "cookie": _row("headers and cookie", _set_headers),
    "refusal": _row("refusal", lambda n, w: _get(f"/private/{n}", 403)),
    "404": _row("404", _missing),
    "static": _row("static file", lambda n, w: _get("/assets/site.css", 200, data.STYLE_SHEET)),
    "hooks": _row("hooks", _hooks, "hooked"),
    "deployed": _row("deployed", _deployed, "deployed", 1.2),
}

FEATURES = {
    "text": _row("a text page", lambda n, w: _get(f"/greet/{w}", 200, f"<h1>Hello, {w}!</h1>")),
    "mounted": _row("a mounted router", lambda n, w: _get(f"/shops/{n}", 200, {"shop": n})),
    "mounthooks": _row("the same, with hooks", _mounted_with_hooks, "hooked"),
    "type": _row(
        "a Content-Type of one's own",
        lambda n, w: _get(
            f"/notes/{n}", 200, f"Note {n}", Content_Type="text/plain; charset=utf-8"
        ),
    ),
    "datetimes": _row("20 datetimes as JSON", _events),
    "dataclass": _row(
        "a dataclass as JSON",
        lambda n, w: _get(f"/stock/{n}/{w}", 200, {"id": n, "name": w, "price": 9.5}),
    ),
    "model": _row("`json_as`, and a tuple", lambda n, w: _write(n, w, "/stock")),
    "headers": _row(
        "reading headers and a cookie",
        lambda n, w: Case(
            visit("/whoami", Authorization=w, X_Org=str(n)),
            _is(200, {"key": w, "org": str(n), "theme": "dark"}),
        ),
    ),
    "negotiation": _row(
        "content negotiation", lambda n, w: _get(f"/reports/{n}", 200, f"<p>{n}", Vary="Accept")
    ),
    "url_for": _row("`url_for`", lambda n, w: _get(f"/links/{w}", 200, {"url": f"/greet/{w}"})),
    "redirect": _row(
        "a raised redirect", lambda n, w: _get(f"/old/{n}", 302, Location=f"/items/{n}")
    ),
    "handler": _row("an error handler", lambda n, w: _get(f"/buy/{w}", 409, {"sold out": w})),
    "400": _row("a bad parameter", lambda n, w: _get(f"/items/{n}?page={w}", 400)),
    "own404": _row("a 404 page of one's own", lambda n, w: _missing(n, w, "Lost?"), "own_404"),
    "405": _row("405", _other_method("DELETE", 405)),
    "options": _row("OPTIONS", _other_method("OPTIONS", 200, 204)),
    "head": _row("HEAD", lambda n, w: Case(visit(f"/greet/{w}", None, "HEAD"), _is(200, b""))),
    "204": _row("204", lambda n, w: Case(visit(f"/carts/{n}", None, "DELETE"), _is(204, b""))),
    "output": _row("`req.write`, 10 times", lambda n, w: _get("/log", 200, "".join(data.LINES))),
    "stream": _row("a stream of 10 chunks", lambda n, w: _get("/feed", 200, "".join(data.LINES))),
    "static304": Workload("static file, 304", "endpoints.site", _unchanged_file, 1.5, 1),
    "multipart": _row("a field and a 4 KB upload", _upload),
    "etag": _row("an ETag from the body", _etag, "with_etags"),
    "cors": _row("CORS", _cors, "with_cors"),
    "preflight": _row("CORS preflight", _preflight, "with_cors"),
}
