"""multipart/form-data (RFC 7578), on the multipart library's push parser."""

from collections.abc import Callable, Iterable, Mapping
from io import BytesIO
from tempfile import TemporaryFile
from typing import IO, Any
from urllib.parse import unquote

from multipart import (
    MultipartError,
    MultipartSegment,
    ParserLimitReached,
    PushMultipartParser,
    parse_options_header,
)

from .._errors import LimitError, ParseError
from .charset import codec_name
from .fields import Fields
from .upload import Upload

# A file this small stays in memory whatever the budget, or each would cost a descriptor.
_ALWAYS_IN_MEMORY = 8 * 1024


class MultipartForm:
    """Collects the parts of one body as text fields and uploads."""

    def __init__(self, charset: str, options: Mapping[str, Any]) -> None:
        self._charset = charset
        self._options = options
        self._memory_left: int = options["UPLOAD_MEMORY"]
        self._file_factory: Callable[[Upload], IO[bytes] | None] | None
        self._file_factory = options["UPLOAD_FILE_FACTORY"]
        self._texts: list[tuple[MultipartSegment, list[bytes]]] = []
        self._texts_seen = 0
        self._uploads: list[tuple[MultipartSegment, Upload, str]] = []  # and its names' charset
        self._upload: Upload | None = None  # the part being read, if it is a file
        self._held: list[bytes] | None = None  # its chunks, while they are kept in memory

    def parse(self, chunks: Iterable[bytes], boundary: str) -> tuple[Fields, Fields]:
        """Return the text fields and the uploads; on any failure, close the files and raise."""
        if not boundary:
            raise ParseError("The multipart Content-Type has no boundary.")
        try:
            self._read(chunks, boundary)
            return self._decode()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        for _, upload, _ in self._uploads:
            upload.close()

    def _read(self, chunks: Iterable[bytes], boundary: str) -> None:
        try:
            # Names are read as Latin-1 and decoded at the end, when `_charset_` is known.
            with PushMultipartParser(
                boundary.encode("latin-1", "replace"), header_charset="latin-1"
            ) as parser:
                for chunk in chunks:
                    for event in parser.parse(chunk):
                        if event is None:
                            self._end_part()
                        elif isinstance(event, MultipartSegment):
                            self._start_part(event)
                        else:
                            self._write(event)
        except MultipartError as error:
            status = 413 if isinstance(error, ParserLimitReached) else 400
            raise ParseError(f"The multipart body is not valid: {error.args[0]}.", status) from None

    def _start_part(self, segment: MultipartSegment) -> None:
        self._check_limit(len(self._texts) + len(self._uploads), "parts", "MAX_PARTS")
        self._held = []
        if segment.filename is None and _extended_filename(segment) is None:
            self._check_limit(len(self._texts), "fields", "MAX_FIELDS")
            self._texts.append((segment, self._held))
            self._upload = None
            return
        charset = self._form_charset()
        self._upload = upload = Upload(
            _redecode(segment.name, charset),
            _filename(segment, charset),
            segment.content_type or "application/octet-stream",
        )
        self._uploads.append((segment, upload, charset))
        if upload.filename and self._file_factory is not None:
            file = self._file_factory(upload)
            if file is not None:
                upload.file, self._held = file, None

    def _write(self, chunk: bytes) -> None:
        upload, held = self._upload, self._held
        if held is not None:
            held.append(chunk)
        if upload is None:
            return
        upload.size += len(chunk)
        if held is None:
            upload.file.write(chunk)
        elif upload.size > max(self._memory_left, _ALWAYS_IN_MEMORY):
            upload.file, self._held = TemporaryFile(), None  # noqa: SIM115 - see close()
            upload.file.writelines(held)

    def _end_part(self) -> None:
        upload = self._upload
        if upload is None:
            return
        if self._held is not None:
            upload.file = BytesIO(b"".join(self._held))
            self._memory_left -= upload.size
        else:
            upload.file.flush()
            if upload.file.seekable():
                upload.file.seek(0)

    def _decode(self) -> tuple[Fields, Fields]:
        charset = self._form_charset()
        form, files = Fields(), Fields()
        for segment, chunks in self._texts:
            own = codec_name(segment.charset) if segment.charset else charset
            text = b"".join(chunks).decode(own, "replace")
            form.setdefault(_redecode(segment.name, charset), []).append(text)
        for segment, upload, assumed in self._uploads:
            if assumed != charset:  # `_charset_` came after it
                upload.name = _redecode(segment.name, charset)
                upload.filename = _filename(segment, charset)
            if upload.filename or upload.size:  # otherwise a file input that was left untouched
                files.setdefault(upload.name, []).append(upload)
        return form, files

    def _form_charset(self) -> str:
        """Return the charset in force, taking note of any `_charset_` field read so far."""
        for segment, chunks in self._texts[self._texts_seen :]:
            if segment.name == "_charset_" and chunks:
                self._charset = codec_name(b"".join(chunks).decode("latin-1"))
        self._texts_seen = len(self._texts)
        return self._charset

    def _check_limit(self, count: int, noun: str, option: str) -> None:
        if count >= self._options[option]:
            raise LimitError(f"There are too many {noun}", option, self._options[option])


def _extended_filename(segment: MultipartSegment) -> str | None:
    """Return `filename*`, which the library passes over because of the star."""
    header = segment.header("Content-Disposition")
    if "*" not in header:
        return None
    parameters: dict[str, str] = parse_options_header(header.replace("*=", "-star="))[1]
    return parameters.get("filename-star")


def _filename(segment: MultipartSegment, charset: str) -> str:
    extended = _extended_filename(segment) or ""
    own_charset, *rest = extended.split("'", 2)
    if len(rest) == 2:  # RFC 8187: charset'language'escaped
        name = unquote(rest[1], codec_name(own_charset or "utf-8"), "replace")
    else:
        name = _redecode(segment.filename or extended, charset)
    return name.replace("\\", "/").rpartition("/")[2]


def _redecode(text: str, charset: str) -> str:
    return text if text.isascii() else text.encode("latin-1").decode(charset, "replace")
