"""Answers with a file that grows after its headers are made, and before it is sent."""

import os
from pathlib import Path

from harness.calls import app_of
from meltemi.core import file_response


def handler(request):
    path = Path(os.environ["GROWING_FILE"])
    path.write_bytes(b"a" * int(request.path[1:]))
    response = file_response(request, path)
    with path.open("ab") as file:
        file.write(b"b" * 300_000)
    return response


app = app_of(handler)
