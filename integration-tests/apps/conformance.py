"""The application that test_conformance.py runs on every server."""

import hashlib
import os
import time
from pathlib import Path

from meltemi.core import (
    HTTPCookie,
    HTTPResponse,
    StreamingResponse,
    WSGIApplication,
    file_response,
    json_response,
    redirect,
    trusted_proxies,
    wsgi_response,
)

FOLDER = Path(os.environ["FOLDER"])
closed = []


def echo(request):
    files = {
        name: [upload.filename, hashlib.sha256(upload.value).hexdigest()]
        for name, (upload,) in request.files.items()
    }
    parts = ("path", "query", "form", "cookies", "host", "url")
    return json_response({"files": files, **{part: getattr(request, part) for part in parts}})


def status(request):
    response = HTTPResponse()
    response.status_code = request.query.getfirst("code", 200, int)
    response.write("body")
    return response


def cookies(request):
    response = redirect("/tag/naïve?ref=a%2Fb\r\nX-Injected: 1")
    response.cookies += [HTTPCookie("name", 'Åsa; "x", y\r\n'), HTTPCookie("sid", "k7")]
    return response


def bad_header(request):
    response = HTTPResponse()
    response.headers.append(("X-Note", "a\r\nX-Injected: 1"))
    return response


class Events:
    """Sends one chunk, waits until the client has it, and then sends up to `count` more."""

    def __init__(self, name, count):
        self.name, self.count = name, count

    def __iter__(self):
        yield b"first\n"
        deadline = time.monotonic() + 20
        while not (FOLDER / self.name).exists():
            if time.monotonic() > deadline:
                raise TimeoutError("The first chunk never reached the client.")
            time.sleep(0.01)
        for _ in range(self.count):
            yield b"x" * 65536

    def close(self):
        closed.append(self.name)


def stream(request):
    query = request.query
    response = StreamingResponse(Events(query.getfirst("name"), query.getfirst("count", 1, int)))
    response.status_code = query.getfirst("code", 200, int)
    return response


def late_starter(environ, start_response):
    start_response("201 Created", [("X-Inner", "1")])(b"written, ")
    yield b"yielded"


ROUTES = {
    "/status": status,
    "/cookies": cookies,
    "/bad-header": bad_header,
    "/stream": stream,
    "/client": lambda request: json_response([request.remote_addr, request.url]),
    "/closed": lambda request: json_response(closed),
    "/json": lambda request: json_response(request.json),
    "/adapted": lambda request: wsgi_response(request, late_starter),
    "/descriptors": lambda request: json_response(len(os.listdir("/dev/fd"))),
    "/file": lambda request: file_response(
        request, FOLDER / request.get_param("name"), download_name=request.get_param("as")
    ),
}


def dispatch(request, following):
    return ROUTES.get("/" + request.path.removeprefix(request.root_path), echo)(request)


FORWARDED = [f"X-Forwarded-{fact}" for fact in ("For", "Proto", "Host", "Prefix")]
app = WSGIApplication([lambda options: dispatch])
proxied = WSGIApplication([trusted_proxies(headers=FORWARDED), lambda options: dispatch])
