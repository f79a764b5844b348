"""One request and its response."""

import json
from collections.abc import Callable
from io import BytesIO
from typing import Any
from wsgiref.types import WSGIApplication, WSGIEnvironment

from .. import _lxml_tree
from .._charset import declared_encoding, decode
from .._errors import WSGIClientError
from .._url import URL
from .compression import decompress
from .descriptors import lazy
from .environ import url_of
from .headers import ResponseHeaders


class Exchange:
    """Plays the server for one request, then reads the response, each part on first use."""

    status = ""  # until the application has answered
    status_code = 0
    exception: BaseException | None = None  # that the application answered with an error page
    header_list: list[tuple[str, str]]
    last_values: dict[str, str]  # by the header's name in lower case

    def __init__(self, environ: WSGIEnvironment) -> None:
        self.environ = environ.copy()  # the application may change its own
        stream = environ.get("wsgi.input")
        self.sent = stream.getvalue() if type(stream) is BytesIO else b""
        self.chunks: list[bytes] = []

    def call(self, application: WSGIApplication, environ: WSGIEnvironment) -> None:
        """Run `application` to the end of its body, and close that."""
        result = application(environ, self._start_response)
        try:
            for chunk in result:
                self._write(chunk)
        finally:
            if hasattr(result, "close"):
                result.close()
        if "meltemi.exception" in environ:
            self.exception = environ["meltemi.exception"]
        code = self.status[:3]
        if not code.isdecimal():
            raise WSGIClientError(
                "The application must call start_response with a status such as '200 OK'; "
                + (f"it gave {self.status!r}." if self.status else "it never did.")
            )
        self.status_code = int(code)

    def _start_response(
        self, status: str, headers: list[tuple[str, str]], exc_info: Any = None
    ) -> Callable[[bytes], None]:
        if exc_info and exc_info[1] is not None:
            if any(self.chunks):  # a server would have sent the first headers already
                raise exc_info[1].with_traceback(exc_info[2])
            self.exception = exc_info[1]
        elif self.status:
            raise WSGIClientError(
                f"The application called start_response twice ({self.status!r}, then "
                f"{status!r}). To replace a response it must pass exc_info."
            )
        if not isinstance(status, str):
            raise WSGIClientError(f"The status must be a string such as '200 OK', not {status!r}.")
        self.status, self.header_list = status, list(headers)
        self.last_values = last_values = {}
        for name, value in headers:
            last_values[name.lower()] = value
        return self._write

    def _write(self, chunk: bytes) -> None:
        if not isinstance(chunk, bytes):
            raise WSGIClientError(
                f"The application's body holds {type(chunk).__name__} ({chunk!r:.40}). "
                "It must be an iterable of bytes, such as [text.encode()]."
            )
        self.chunks.append(chunk)

    def summary(self) -> str:
        """Return a phrase for error messages."""
        media_type = self.media_type or "no Content-Type"
        cause = "" if self.exception is None else f" because of {self.exception!r}"
        return f"{self.request_line} gave {self.status} ({media_type}){cause}"

    @property
    def request_line(self) -> str:
        return f"{self.environ.get('REQUEST_METHOD')} {self.url}"

    @property
    def media_type(self) -> str:
        return self.last_values.get("content-type", "").partition(";")[0].strip().lower()

    @lazy
    def url(self) -> URL:
        return url_of(self.environ)

    @lazy
    def headers(self) -> ResponseHeaders:
        return ResponseHeaders(self.header_list)

    def body(self) -> bytes:
        body = b"".join(self.chunks)
        if body and "content-encoding" in self.last_values:
            return decompress(body, ",".join(self.headers["content-encoding"]))
        return body

    @lazy
    def text_and_encoding(self) -> tuple[str, str]:
        return decode(self.body(), self.last_values.get("content-type", ""))

    @lazy
    def document(self) -> Any:
        if self.media_type.endswith("json"):
            raise WSGIClientError(
                f"The response is not a page: {self.summary()}. Read client.json."
            )
        return _lxml_tree.parse(self.text_and_encoding[0], self.media_type)

    @lazy
    def json(self) -> Any:
        from wheezy.core.collections import attrdict

        if not self.media_type.endswith(("/json", "+json")):
            raise WSGIClientError(
                f"The response is not JSON: {self.summary()}. Read client.content instead, "
                "or have the application send Content-Type: application/json."
            )
        declared = declared_encoding(self.last_values.get("content-type", ""))
        try:
            # Given bytes, json finds out which of UTF-8, UTF-16 and UTF-32 they are in.
            source = self.text_and_encoding[0] if declared else self.body()
            return json.loads(source, object_hook=attrdict)
        except ValueError as error:
            raise WSGIClientError(
                f"{self.summary()}, but its body is not valid JSON: {error}. "
                f"client.content starts with {self.text_and_encoding[0][:80]!r}."
            ) from error
