"""In-process WSGI calls that show exactly what an application gave the server."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from io import BytesIO, StringIO
from typing import Any
from urllib.parse import unquote

from meltemi.core import Handler, MiddlewareFactory, WSGIApplication

URLENCODED = "application/x-www-form-urlencoded"
BOUNDARY = "----MeltemiBoundary7MA4YWxkTrZu0gW"
MULTIPART = f"multipart/form-data; boundary={BOUNDARY}"


@dataclass
class Reply:
    """A reply; `reply["name"]` is a header in any letter case, or `None`."""

    status: str
    headers: list[tuple[str, str]]
    body: bytes

    @property
    def code(self) -> int:
        return int(self.status[:3])

    @property
    def text(self) -> str:
        return self.body.decode()

    def all(self, name: str) -> list[str]:
        return [value for key, value in self.headers if key.lower() == name.lower()]

    def __getitem__(self, name: str) -> str | None:
        return ", ".join(self.all(name)) if self.all(name) else None


class Chunks:
    """A streamed body that counts its reads and closes. A chunk that is an exception is raised."""

    def __init__(self, *chunks: Any) -> None:
        self.chunks, self.read, self.closed = chunks, 0, 0

    def __iter__(self) -> Iterator[Any]:
        for chunk in self.chunks:
            if isinstance(chunk, Exception):
                raise chunk
            self.read += 1
            yield chunk

    def close(self) -> None:
        self.closed += 1


def make_environ(
    target: str = "/",
    method: str | None = None,
    body: bytes | None = None,
    headers: Mapping[str, str] | None = None,
    environ: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """Build an environ as a server would. A `None` in `environ` removes that key."""
    path, _, query = target.encode().decode("latin-1").partition("?")
    made = {
        "REQUEST_METHOD": method or ("GET" if body is None else "POST"),
        "SCRIPT_NAME": "",
        "PATH_INFO": unquote(path, "latin-1"),
        "QUERY_STRING": query,
        "SERVER_NAME": "localhost",
        "SERVER_PORT": "80",
        "SERVER_PROTOCOL": "HTTP/1.1",
        "REMOTE_ADDR": "127.0.0.1",
        "HTTP_HOST": "localhost",
        "wsgi.version": (1, 0),
        "wsgi.url_scheme": "http",
        "wsgi.input": BytesIO(body or b""),
        "wsgi.errors": StringIO(),
        "wsgi.multithread": True,
        "wsgi.multiprocess": False,
        "wsgi.run_once": False,
    }
    if body is not None:
        made.update(CONTENT_LENGTH=str(len(body)), CONTENT_TYPE=URLENCODED)
    for name, value in (headers or {}).items():
        key = name.upper().replace("-", "_")
        made[key if key in ("CONTENT_TYPE", "CONTENT_LENGTH") else "HTTP_" + key] = value
    made.update(environ or {})
    return {key: value for key, value in made.items() if value is not None}


def call(app: Any, *args: Any, **kwargs: Any) -> Reply:
    """Send a request made by `make_environ`, read the whole reply, and close it."""
    return run(app, make_environ(*args, **kwargs))


def run(app: Any, environ: dict[str, Any]) -> Reply:
    started: list[Any] = []
    chunks: list[bytes] = []

    def start_response(status: str, headers: list[tuple[str, str]], exc_info: Any = None) -> Any:
        if started and exc_info is None:
            raise AssertionError("start_response was called twice")
        started[:] = status, list(headers)
        return chunks.append

    body = app(environ, start_response)
    try:
        for chunk in body:
            chunks.append(chunk)  # one by one, in step with write()
    finally:
        if hasattr(body, "close"):
            body.close()
    status, headers = started
    return Reply(status, headers, b"".join(chunks))


def app_of(handler: Handler, *before: MiddlewareFactory, **options: Any) -> WSGIApplication:
    """An application that answers every request with `handler`, behind the given middleware."""

    def endpoint(request: Any, following: Any) -> Any:
        return handler(request)

    return WSGIApplication([*before, lambda options: endpoint], options)


def multipart_body(parts: Iterable[tuple[str | bytes, bytes]]) -> bytes:
    """Join `(what follows "form-data; ", content)` pairs into a body of the type `MULTIPART`."""
    boundary = BOUNDARY.encode()
    encoded = (
        b"--%s\r\nContent-Disposition: form-data; %s\r\n\r\n%s\r\n"
        % (boundary, head.encode() if isinstance(head, str) else head, content)
        for head, content in parts
    )
    return b"".join(encoded) + b"--%s--\r\n" % boundary
