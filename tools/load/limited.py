"""The application whose limits are passed. Its options are the defaults."""

from itertools import repeat
from typing import Any

from meltemi.cache import CacheProfile, http_cache_middleware_factory, response_cache
from meltemi.core import StreamingResponse
from meltemi.router import Application
from meltemi.session import session_middleware_factory

ROUTE_LIMIT = 100_000

app = Application(
    "limited",
    [http_cache_middleware_factory, session_middleware_factory],
    {"SECRET_KEY": "a key that is only for passing limits", "CACHE_STATUS": True},
)
cached = response_cache(CacheProfile("server", duration=600))


@app.route("/read/<part>", method=["GET", "POST"])
def read(request: Any, part: str) -> str:
    return f"{len(getattr(request, part))} read"


@app.route("/small", method="POST", max_content_length=ROUTE_LIMIT)
def small(request: Any) -> str:
    return read(request, "body")


@app.route("/many-parts", method="POST")
def many_parts(request: Any) -> str:
    request.override_options(MAX_PARTS=1_000_000)  # which would come before MAX_FIELDS
    return read(request, "form")


@app.route("/upload", method="POST", max_content_length=1 << 30)
def upload(request: Any) -> str:
    uploads = request.files["f"]
    size, name = sum(each.size for each in uploads), uploads[0].safe_filename
    return f"{size} bytes, under a name of {len(name)}"


@app.route("/session/<size:int>")
def fill_session(request: Any, size: int) -> str:
    request.session["filling"] = "x" * size
    return "saved"


@app.route("/page/<size:int>/<name>")
@cached
def page(request: Any, size: int, name: str) -> bytes:
    return b"x" * size


@app.route("/stream/<blocks:int>")
@cached
def stream(request: Any, blocks: int) -> StreamingResponse:
    return StreamingResponse(block * 65536 for block in repeat(b"x", blocks))


@app.route("/search", method="POST")
@response_cache(CacheProfile("server", duration=600, vary_form=["q"]))
def search(request: Any) -> str:
    return read(request, "files")
