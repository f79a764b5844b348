"""Sends fixed requests to the harbour and the library, and prints what came back as JSON.

    python wheezy_tour.py wheezy|meltemi

A case is a list of requests to a new application; its last reply is recorded.
"""

import gzip
import json
import re
import sys
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import partial

from harness.calls import MULTIPART, URLENCODED, call, make_environ, multipart_body
from meltemi.http import compat

if sys.argv[1] == "meltemi":
    compat.install()

import wheezy_http_harbour
import wheezy_web_library
from wheezy import http
from wheezy.http.functional import WSGIClient
from wheezy.http.transforms import gzip_transform, response_transforms

JSON = {"Content-Type": "application/json"}
GZIP = {"Accept-Encoding": "gzip, deflate"}
HTTPS = {"wsgi.url_scheme": "https"}
MD5_OF_X = '"9dd4e461268c8034f5c8564e155c67a6"'


def ask(*args, **kwargs):
    return [(args, kwargs)]


def show(names, query="", **kwargs):
    return ask(f"/request?show={names}{query}", **kwargs)


def upload(*parts):
    return ask("/uploads", body=multipart_body(parts), headers={"Content-Type": MULTIPART})


def twice(path, first=None, second=None):
    return ask(path, **(first or {})) + ask(path, **(second or first or {}))


def sent(**headers):
    return {"headers": headers}


HARBOUR = {
    "attributes": show("method,host,remote_addr,root_path,path,ajax,secure,scheme,urlparts"),
    "attributes, mounted": show(
        "root_path,path,ajax,secure,scheme,urlparts",
        headers={"X-Requested-With": "XMLHttpRequest"},
        environ={"SCRIPT_NAME": "/port", **HTTPS},
    ),
    "body attributes": show("content_type,content_length", body=b"a=1"),
    "body attributes of a GET": show("content_type,content_length"),
    "path beyond ASCII": ask("/request/cr%C3%AApe?show=path"),
    "forwarded host": show("host", headers={"Host": "a.test, b.test"}),
    "forwarded address": show("remote_addr", environ={"REMOTE_ADDR": "10.0.0.1, 10.0.0.2"}),
    "query beyond UTF-8": show("query", "&a=%E9"),
    "no host": show("host", environ={"HTTP_HOST": None}),
    "query": show("query", "&a=1&a=2&b=&c=x+y&d=cr%C3%AApe&e=1,2&f"),
    "query with a gap": show("query", "&&a=1"),
    "query with %2C": show("query", "&a=1%2C2"),
    "query adapters": ask("/adapters?a=1&a=2"),
    "form": show("form", body=b"a=1&a=2&b=&c=x+y&d=cr%C3%AApe&e=1%2C2"),
    "form with a comma": show("form", body=b"a=1,2"),
    "files of a plain form": show("files", body=b"a=1"),
    "form of a GET": show("form"),
    "form of another type": show("form", body=b"x", headers={"Content-Type": "text/plain"}),
    "form too large": show("form", body=b"a=" + b"x" * 2000),
    "form cut short": show("form", body=b"a=1", headers={"Content-Length": "9"}),
    "JSON": show("form", body='{"a": [1, null], "b": "ê"}'.encode(), headers=JSON),
    "JSON fraction": show("form", body=b'{"a": 1.5}', headers=JSON),
    "JSON by suffix": show("form", body=b"[1]", headers={"Content-Type": "application/ld+json"}),
    "JSON broken": show("form", body=b"{", headers=JSON),
    "JSON with a BOM": show("form", body="[1]".encode("utf-8-sig"), headers=JSON),
    "JSON in capitals": show("form", body=b"[1]", **sent(Content_Type="Application/JSON")),
    "form in Latin-1": show(
        "form", body=b"a=%E9", **sent(Content_Type=f"{URLENCODED}; charset=iso-8859-1")
    ),
    "form in no charset": show("form", body=b"a=1", **sent(Content_Type=f"{URLENCODED};charset=x")),
    "form of blank length": show("form", body=b"", **sent(Content_Length="")),
    "form of no length": show(
        "form", body=b"a=1", environ={"CONTENT_LENGTH": None, "wsgi.input_terminated": True}
    ),
    "upload cut short": ask(
        "/uploads",
        body=multipart_body([('name="f"; filename="a"\r\nContent-Type: a/b', b"x" * 99)])[:-60],
        headers={"Content-Type": MULTIPART},
    ),
    "upload with filename*": upload(("name=f; filename*=UTF-8''%C3%AA\r\nContent-Type: a/b", b"x")),
    "uploads": upload(
        ('name="note"', "crêpe, please".encode()),
        ('name="f"; filename="a.txt"\r\nContent-Type: text/plain', b"one\r\n"),
        ('name="f"; filename="b.png"\r\nContent-Type: image/png', b"\x89\x00"),
    ),
    "upload with a path": upload(('name="f"; filename="../a"\r\nContent-Type: a/b', b"x")),
    "upload left empty": upload(('name="f"; filename=""\r\nContent-Type: a/b', b"")),
    "stream": ask("/stream", body=b"raw"),
    "stream past the length": ask("/whole-stream", body=b"rawest", headers={"Content-Length": "3"}),
    "cookies": show("cookies", headers={"Cookie": "a=1; b=x=="}),
    "cookie without a value": show("cookies", headers={"Cookie": "junk; a=1"}),
    "cookies without a space": show("cookies", headers={"Cookie": "a=1;b=2"}),
    "no cookies": show("cookies"),
    "quoted cookie": show("cookies", headers={"Cookie": 'a="1"'}),
    "repeated cookie": show("cookies", headers={"Cookie": "a=1; a=2"}),
    "encoding": ask("/latin"),
    "HEAD": ask("/latin", "HEAD"),
    "no response": ask("/none"),
    **{f"status {code}": ask(f"/status?code={code}") for code in (201, 204, 413, 429, 503)},
    "own header": ask("/own-header?pair=X-Wind,north"),
    "own Cache-Control": ask("/own-header?pair=Cache-Control,no-store"),
    "own Content-Length": ask("/own-header?pair=Content-Length,1"),
    "line break in a header": ask("/own-header?pair=X-Wind,a%0Ab"),
    "JSON reply": ask("/json"),
    "JSON object": ask("/json-object"),
    "JSON NaN": ask("/json-nan"),
    **{
        name: ask(f"/preset?name={name}")
        for name in (
            *("bad_request", "unauthorized", "forbidden", "not_found", "method_not_allowed"),
            *("internal_error", "error400", "error401", "error402", "error403", "error500"),
        )
    },
    "http_error": ask("/http-error"),
    **{
        name: ask(f"/redirect?name={name}")
        for name in (
            *("redirect", "found", "see_other"),
            *("permanent_redirect", "temporary_redirect", "ajax_redirect"),
        )
    },
    "redirect beyond ASCII": ask("/redirect-far"),
    "accepted method": ask("/get-post", body=b""),
    "refused method": ask("/get-post", "PUT"),
    "HEAD for GET": ask("/get-only", "HEAD"),
    "secure": ask("/secure?a=1", environ=HTTPS),
    "insecure": ask("/secure?a=1"),
    "insecure POST": ask("/secure", body=b""),
    "secure, off": ask("/secure-off"),
    **{
        f"cookie{kind}": ask(f"/cookie{kind}")
        for kind in ("", "-full", "-lax", "-none", "-age", "-odd", "-zone", "-delete")
    },
    **{
        f"policy {name}": ask(f"/policy/{name}")
        for name in (
            *("no-cache", "private", "public", "shared"),
            *("both-revalidate", "negative", "forbidden", "alias"),
        )
    },
    **{
        f"cache {name}": twice(f"/cache/{name}")
        for name in (
            *("none", "server", "client", "both", "public", "off", "no-store", "etag", "crc"),
            *("server-etag", "server-vary", "long", "missing", "own-policy", "own-profile"),
            *("undecorated", "cookie", "cookie-header", "own-no-store"),
        )
    },
    "cache float": ask("/cache/float"),
    "cache key": ask("/cache/key?q=1"),
    "cache, first reply": ask("/cache/public"),
    "cache invalidated": ask("/cache/server") + ask("/cache/change") + ask("/cache/server"),
    "cache, other query": ask("/cache/query?page=1") + ask("/cache/query?page=2"),
    "cache, unnamed query": ask("/cache/query?page=1") + ask("/cache/query?page=1&x=2"),
    "cache, bare string": ask("/cache/bare-string?page=1") + ask("/cache/bare-string?page=2"),
    "cache, star": ask("/cache/star?page=1") + ask("/cache/star?page=2"),
    "cache, same form": twice("/cache/form", {"body": b"q=1"}),
    "cache, other form": twice("/cache/form", {"body": b"q=1"}, {"body": b"q=2"}),
    "cache, other cookie": twice("/cache/cookies", sent(Cookie="lang=el"), sent(Cookie="lang=sv")),
    "cache, other environ": twice("/cache/environ", sent(X_Port="a"), sent(X_Port="b")),
    "cache, other header": twice("/cache/http-vary", sent(X_Port="a"), sent(X_Port="b")),
    "cache, other host": twice("/cache/server", sent(Host="a.test"), sent(Host="b.test")),
    "cache, other scheme": twice("/cache/server", {}, {"environ": HTTPS}),
    "cache, other prefix": twice("/cache/server", {}, {"environ": {"SCRIPT_NAME": "/port"}}),
    "cache, one value or two": ask("/cache/query?page=1%2C2") + ask("/cache/query?page=1&page=2"),
    "cache, Authorization": twice("/cache/server", sent(Authorization="Bearer t")),
    "cache, POST": twice("/cache/server", {"body": b"q=1"}),
    "cache, DELETE": twice("/cache/server", {"method": "DELETE"}),
    "cache, HEAD": ask("/cache/server") + ask("/cache/server", "HEAD"),
    "cache, matching ETag": twice("/cache/etag", {}, sent(If_None_Match=MD5_OF_X)),
    "cache, other ETag": twice("/cache/etag", {}, sent(If_None_Match='"old"')),
    "cache, any ETag": twice("/cache/etag", {}, sent(If_None_Match="*")),
    "cache, weak ETag": twice("/cache/etag", {}, sent(If_None_Match=f'"old", W/{MD5_OF_X}')),
    "cache, later date": twice(
        "/cache/public", {}, sent(If_Modified_Since="Fri, 01 Jan 2100 00:00:00 GMT")
    ),
    "cache, gzip then plain": ask("/cache/gzip", headers=GZIP) + ask("/cache/gzip"),
    "transforms": ask("/signed"),
    "transform of None": ask("/signed-none"),
    "transform to None": ask("/transform-none"),
    "gzip not asked for": ask("/gzip"),
    **{
        f"gzip{kind}": ask(f"/gzip{kind}", headers=GZIP)
        for kind in ("", "/short", "/pieces", "/vary", "/tagged", "/partial", "/encoded")
    },
    **{
        f"gzip for {value}": ask("/gzip", **sent(Accept_Encoding=value))
        for value in ("gzip;q=0", "*")
    },
    **{
        f"gzip of {kind}": ask(f"/gzip/type?type={kind}", headers=GZIP)
        for kind in ("application/json", "image/png", "application/xml", "application/postscript")
    },
    "adapter stream": ask("/foreign/stream"),
    "adapter": twice("/foreign"),
    "adapter policy": ask("/foreign/policy"),
    "adapter cached": twice("/foreign/kept"),
    "adapter invalidated": ask("/foreign/kept") + ask("/cache/change") + ask("/foreign/kept"),
}
TOKEN = "AAECAwQFBgcICQoLDA0ODw"


def sign_in(user, token=TOKEN):
    return ask("/signin", body=f"user={user}&_x={token}".encode(), **sent(Cookie=f"_x={TOKEN}"))


LIBRARY = {
    "route": ask("/books/7", environ={"SCRIPT_NAME": "/town"}),
    "moved": ask("/stacks"),
    "unknown path": ask("/nowhere"),
    "unknown method": ask("/shelf", "PUT"),
    "crash": ask("/broken"),
    "crash, by AJAX": ask("/broken", **sent(X_Requested_With="XMLHttpRequest")),
    "error page": ask("/trouble/404"),
    "insecure": ask("/fines?year=1"),
    "sign-in page": ask("/signin", **sent(Cookie=f"_x={TOKEN}")),
    "wrong token": sign_in("ann", "other"),
    "unknown member": sign_in("eve"),
    "broken body": ask("/signin", body=b"{", headers=JSON),
    "signed in": sign_in("ann") + ask("/loans"),
    "signed out": sign_in("ann") + ask("/signout") + ask("/loans"),
    "damaged auth cookie": ask("/loans", **sent(Cookie="_a=damaged")),
    "wrong role": sign_in("bob") + ask("/shelf", body=b"title=Iliad"),
    "cached": twice("/shelf", {"headers": GZIP}),
    "invalidated": sign_in("ann")
    + ask("/shelf")
    + ask("/shelf", body=b"title=Iliad")
    + ask("/shelf"),
    "shared greeting": sign_in("ann") + ask("/greeting") + sign_in("bob") + ask("/greeting"),
    "own greeting": sign_in("ann") + ask("/own-greeting") + sign_in("bob") + ask("/own-greeting"),
    "file": ask("/files/wheezy_web_library.py"),
    "file, HEAD": ask("/files/wheezy_web_library.py", "HEAD"),
    "missing file": ask("/files/absent.txt"),
}


def visit(app, requests):
    """Send `requests`, carrying wheezy.web's auth cookie along, and describe the last reply."""
    auth = ""
    for args, kwargs in requests:
        headers = {**({"Cookie": auth} if auth else {}), **kwargs.get("headers", {})}
        try:
            reply = call(app, *args, **{**kwargs, "headers": headers})
        except Exception as error:
            return {"outcome": type(error).__name__}
        for line in reply.all("Set-Cookie"):
            if line.startswith("_a="):
                auth = line.partition(";")[0]
    return describe(reply)


def describe(reply):
    seen = {name.lower(): timeless(reply[name]) for name, _ in reply.headers}
    if seen.get("content-length") == str(len(reply.body)):
        seen["content-length"] = "right"
    if "age" in seen:
        seen["age"] = "seconds" if seen["age"].isdigit() else seen["age"]
    body = gzip.decompress(reply.body) if "gzip" in seen.get("content-encoding", "") else reply.body
    return {**seen, "outcome": reply.status, "body": body.decode(errors="backslashreplace")}


def timeless(header):
    """Name the dates that depend on the clock by how far off they are."""

    def name(match):
        minutes = round((parsedate_to_datetime(match[0]) - datetime.now(UTC)).total_seconds() / 60)
        return f"now+{minutes}min" if 0 <= minutes < 5 else match[0]

    return re.sub(r"\w{3}, \d\d \w{3} \d{4} [\d:]{8} GMT", name, header)


def outcome(action):
    try:
        return {"outcome": repr(action())}
    except Exception as error:
        return {"outcome": type(error).__name__}


def browse(path, read, make_app=wheezy_http_harbour.make_app):
    """What `read` finds on the library's own test client, after a GET."""
    client = WSGIClient(make_app())
    client.get(path)
    return read(client)


def submitted(html):
    queries = []

    def app(environ, start_response):
        queries.append(environ["QUERY_STRING"])
        start_response("200 OK", [("Content-Type", "text/html")])
        return [f'<form method="get" action="/">{html}</form>'.encode()]

    client = WSGIClient(app)
    client.get("/")
    client.submit()
    return queries[-1]


def signed_in(client):
    client.form.user = "ann"
    return client.submit(), client.follow(), client.content, sorted(client.cookies)


def started(*middleware, **options):
    return bool(http.WSGIApplication([*middleware, lambda options: print], options))


def zipped_in_place():
    request = http.HTTPRequest(make_environ(headers=GZIP), "UTF-8", {})
    response = wheezy_http_harbour.text("calm " * 500)
    return gzip_transform()(request, response) is response


CALLS = {
    "unknown location": lambda: http.CacheProfile("nowhere", 1),
    "no store option": lambda: started(http.middleware.http_cache_middleware_factory),
    "called cache factory": lambda: started(http.middleware.http_cache_middleware_factory()),
    "no options": lambda: bool(http.WSGIApplication([lambda options: print])),
    "no transforms": lambda: bool(response_transforms()(print)),
    "decorated name": lambda: response_transforms(print)(visit).__name__,
    "gzip level": lambda: bool(gzip_transform(compress_level=-1)),
    "gzip in place": zipped_in_place,
    "incidental name": lambda: bool(http.transforms.gzip_iterator),
    "client signs in": partial(browse, "/signin", signed_in, wheezy_web_library.make_app),
    "client headers": partial(browse, "/signed", lambda client: client.headers["X-Signed"]),
    "client header case": partial(browse, "/signed", lambda client: client.headers["x-signed"]),
    "client charset": partial(browse, "/latin", lambda client: client.content),
    "client cookie path": partial(browse, "/cookie-full", lambda client: dict(client.cookies)),
    "client gzip": partial(
        browse,
        "/gzip",
        lambda client: (
            client.get("/gzip", environ={"HTTP_ACCEPT_ENCODING": "gzip"}),
            client.content[:5],
        ),
    ),
    "client environ": partial(
        browse,
        "/none",
        lambda client: (
            client.get("/none", environ={"HTTP_X_REQUESTED_WITH": "XMLHttpRequest"}),
            client.get("/request?show=ajax"),
            client.content,
        ),
    ),
    "client JSON": partial(browse, "/json-object", lambda client: client.json.depth),
    "client follows nothing": partial(browse, "/none", lambda client: client.follow()),
    "client form": partial(submitted, '<input name="a" value="1"><textarea name="b">x</textarea>'),
    "client controls": partial(
        submitted, '<input name="a" value="1" disabled><select name="b"><option>x</select>'
    ),
}

if __name__ == "__main__":
    record = {"library": {"outcome": http.HTTPRequest.__module__.partition(".")[0]}}
    record |= {name: visit(wheezy_http_harbour.make_app(), case) for name, case in HARBOUR.items()}
    record |= {f"web: {n}": visit(wheezy_web_library.make_app(), c) for n, c in LIBRARY.items()}
    record |= {name: outcome(action) for name, action in CALLS.items()}
    json.dump(record, sys.stdout)
