"""The half of a request that is its body."""

from collections import deque
from collections.abc import Callable, Iterable
from io import BytesIO
from itertools import chain
from typing import IO, Any, cast
from wsgiref.types import WSGIEnvironment

from .._config import Options
from .._errors import ParseError, excerpt
from .._json import decode_json
from .._lazy import lazy
from .body import BodyReader, declared_length, read_whole
from .charset import codec_name, is_json, split_content_type
from .fields import Fields, as_form
from .multipart import MultipartForm
from .urlencoded import parse_fields

URLENCODED = "application/x-www-form-urlencoded"
MULTIPART = "multipart/form-data"
_CONSUMED = (
    "The body has been consumed as a stream or as a large upload, and was not kept. "
    "Read request.body first if you need it twice."
)


class RequestContent:
    environ: WSGIEnvironment
    method: str
    encoding: str
    options: Options
    on_close: Callable[[Callable[[], object]], None]

    # The input can be read once: whole into `_body`, or bit by bit through `_reader`.
    _body: bytes | None = None
    _reader: BodyReader | None = None
    _failure: Exception | None = None  # what ended a reading that took a part of the input
    _parts: tuple[Fields, Fields] | None = None

    @lazy
    def content_type(self) -> str:
        """The Content-Type header as it was sent; empty if there is none."""
        return self.environ.get("CONTENT_TYPE") or ""

    @lazy
    def media_type(self) -> str:
        """`content_type` in lower case and without parameters."""
        return split_content_type(self.environ.get("CONTENT_TYPE") or "")[0]

    @lazy
    def content_length(self) -> int:
        """The Content-Length header; 0 if there is none."""
        return declared_length(self.environ) or 0

    @property
    def max_content_length(self) -> int:
        """The most bytes that this request's body may have: the option `MAX_CONTENT_LENGTH`."""
        limit: int = self.options["MAX_CONTENT_LENGTH"]
        return limit

    @property
    def body(self) -> bytes:
        """The whole body. `form`, `files`, `json` and `stream` still work after it.

        If it is assigned, those of them that have not been used yet read the new bytes.
        """
        return self._read_body()

    @body.setter
    def body(self, value: bytes) -> None:
        self._body = value

    @lazy
    def stream(self) -> IO[bytes]:
        """The body as a file, for one that is too large to hold. It ends where the body does."""
        if self._body is not None:
            return BytesIO(self._body)
        return self._open_reader().as_file()

    @lazy
    def json(self) -> Any:
        """The JSON body, parsed. Broken JSON is a 400, and another media type a 415."""
        return self._read_json()

    @lazy
    def files(self) -> Fields:
        """The `Upload`s of a multipart body; otherwise empty."""
        if self.method in ("GET", "HEAD"):
            return Fields()
        media_type, parameters = split_content_type(self.environ.get("CONTENT_TYPE") or "")
        return self._read_parts(parameters)[1] if media_type == MULTIPART else Fields()

    def load_body(self) -> tuple[Fields, Fields]:
        """Parse the body now, and return `(form, files)` as they came from it."""
        return self._read_form(), self.files

    def _read_form(self) -> Fields:
        if self.method in ("GET", "HEAD"):
            return Fields()
        media_type, charset = self.environ.get("CONTENT_TYPE") or "", None
        if media_type != URLENCODED:  # PERF: that is just how browsers spell it
            media_type, parameters = split_content_type(media_type)
            if media_type == MULTIPART:
                return self._read_parts(parameters)[0]
            if is_json(media_type):
                return cast(Fields, as_form(self._read_json()))
            if media_type != URLENCODED:
                return Fields()
            charset = parameters.get("charset")
        if "HTTP_CONTENT_ENCODING" in self.environ:
            self._refuse_encoded()
        data, limit = self._read_body(), self.options["MAX_FIELDS"]
        if charset:
            return parse_fields(data, codec_name(charset), limit, False)
        form = parse_fields(data, self.encoding, limit, False)
        if (named := form.get("_charset_")) and named[0]:
            return parse_fields(data, codec_name(named[0]), limit, False)
        return form

    form = lazy(_read_form)
    """The text fields of a form body, blank ones too; for a JSON body, its document.

    On GET, HEAD and other media types it is empty, and the body is left unread.
    """

    def _read_json(self) -> Any:
        media_type, parameters = split_content_type(self.environ.get("CONTENT_TYPE") or "")
        if not is_json(media_type):
            raise ParseError(f"Send application/json, not {excerpt(media_type)}.", 415)
        self._refuse_encoded()
        charset = codec_name(parameters["charset"]) if parameters.get("charset") else "utf-8"
        return decode_json(self._read_body(), charset, self.options["MAX_JSON_DEPTH"])

    def _read_parts(self, parameters: dict[str, str]) -> tuple[Fields, Fields]:
        if self._parts is not None:
            return self._parts
        charset = codec_name(parameters["charset"]) if parameters.get("charset") else self.encoding
        self._refuse_encoded()
        chunks = self._read_in_chunks(keep=self.options["UPLOAD_MEMORY"])
        form = MultipartForm(charset, self.options)
        try:
            self._parts = form.parse(chunks, parameters.get("boundary", ""))
        except Exception as error:
            if self._reader is not None and self._reader.position:
                self._failure = error
            raise
        self.on_close(form.close)
        return self._parts

    def _read_body(self) -> bytes:
        body = self._body
        if body is None:
            if self._reader is not None or self._failure is not None:
                self._check_unread()
            limit = self.max_content_length
            try:
                body = self._body = read_whole(self.environ, limit)
            except Exception as error:
                if (declared_length(self.environ) or 0) <= limit:  # otherwise nothing was read
                    self._failure = error
                raise
        return body

    def _read_in_chunks(self, keep: int) -> Iterable[bytes]:
        """A body of up to `keep` bytes is kept, so that `body` and mounted applications get it."""
        length = declared_length(self.environ)
        if self._body is not None or (length is not None and length <= keep):
            return (self._read_body(),)
        reader = self._open_reader()
        rest, start = iter(reader.read_chunk, b""), deque[bytes]()
        while length is None and reader.position <= keep:
            if not (chunk := reader.read_chunk()):
                self._body = b"".join(start)
                return (self._body,)
            start.append(chunk)
        return chain((start.popleft() for _ in range(len(start))), rest)

    def _open_reader(self) -> BodyReader:
        self._check_unread()
        reader = self._reader = BodyReader(self.environ, self.max_content_length)
        return reader

    def _check_unread(self) -> None:
        if self._failure is not None:
            raise self._failure
        if self._reader is not None and self._reader.position:
            raise self._reader.failure or RuntimeError(_CONSUMED)

    def _refuse_encoded(self) -> None:
        coding = self.environ.get("HTTP_CONTENT_ENCODING")
        if coding and coding.lower() != "identity":
            raise ParseError(f"The Content-Encoding {excerpt(coding)} is not supported.", 415)

    def _environ_with_input(self, environ: WSGIEnvironment) -> WSGIEnvironment:
        """Give `environ` an input from which another application can read the whole body."""
        if self._body is not None:
            environ["wsgi.input"] = BytesIO(self._body)
            environ["CONTENT_LENGTH"] = str(len(self._body))
            environ.pop("HTTP_TRANSFER_ENCODING", None)
        else:
            self._check_unread()
        return environ
