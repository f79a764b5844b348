"""A compressed site, whose event stream waits until a file in $FOLDER lets it go on."""

import os
import time
from pathlib import Path

from meltemi.core import HTTPResponse, StreamingResponse, WSGIApplication, file_response
from meltemi.transforms import compress_transform, etag_transform, transforms_middleware

FOLDER = Path(os.environ["FOLDER"])


def events(gate):
    yield "data: first\n\n"
    deadline = time.monotonic() + 30
    while not gate.exists() and time.monotonic() < deadline:
        time.sleep(0.01)
    yield "data: let go\n\n" if gate.exists() else "data: gave up\n\n"


def site(request, following):
    if request.path == "/events":
        return StreamingResponse(events(FOLDER / request.get_param("gate")), "text/event-stream")
    if request.path == "/file":
        return file_response(request, FOLDER / "page.txt")
    response = HTTPResponse()
    response.write_bytes((FOLDER / "page.txt").read_bytes())
    return response


app = WSGIApplication(
    [transforms_middleware(etag_transform(), compress_transform()), lambda options: site]
)
