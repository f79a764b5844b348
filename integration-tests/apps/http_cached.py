"""A plain application behind HTTPCache. Where a test must look, it waits for a file in $STATE."""

import os
import time
from itertools import count
from pathlib import Path
from wsgiref.util import FileWrapper

from meltemi.cache import HTTPCache

STATE = Path(os.environ["STATE"])
renders = count(1)


def wait_for(name):
    deadline = time.monotonic() + 90
    while not (STATE / name).exists() and time.monotonic() < deadline:
        time.sleep(0.01)


def stream():
    yield b"first"
    wait_for("stream")
    yield b"last"


def site(environ, start_response):
    path, headers = environ["PATH_INFO"], [("Content-Type", "text/plain")]
    if path == "/stream":
        start_response("200 OK", [*headers, ("Cache-Control", "max-age=60")])
        return stream()
    if path.startswith("/files/"):
        file = STATE / path.removeprefix("/files/")
        headers += [("Cache-Control", "max-age=60"), ("Content-Length", str(file.stat().st_size))]
        start_response("200 OK", headers)
        return environ.get("wsgi.file_wrapper", FileWrapper)(file.open("rb"), 8192)

    # A page that is stale from the start, and whose next render waits for the test.
    if "HTTP_IF_NONE_MATCH" in environ:
        wait_for(path[1:])
        headers.append(("Cache-Control", "max-age=60"))
    else:
        headers.append(("Cache-Control", "s-maxage=0, stale-while-revalidate=60"))
    number = next(renders)
    start_response("200 OK", [*headers, ("ETag", f'"{number}"')])
    return [b"%d" % number]


app = HTTPCache(site, max_page_size=100_000)
