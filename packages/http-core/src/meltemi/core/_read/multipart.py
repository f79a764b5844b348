"""multipart/form-data (RFC 7578): the parts of a body as text fields and uploads."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from io import BytesIO
from tempfile import TemporaryFile
from typing import IO, Any

from .._answers import Answers
from .._base.fields import Fields
from .._charset import codec_name
from .._errors import LimitError, excerpt
from .part_headers import Name, Part, decode_transfer, parse_part
from .parts import PartReader, malformed
from .upload import Upload

# A file this small stays in memory whatever the budget, or each would cost a descriptor.
_ALWAYS_IN_MEMORY = 8 * 1024

_parts = Answers(parse_part)  # a form's fields have the same headers every time


class MultipartForm:
    """Collects the parts of one body as text fields and uploads."""

    __slots__ = ("_charset", "_memory_left", "_options", "_parts_left", "_texts", "_uploads")

    def __init__(self, charset: str, options: Mapping[str, Any]) -> None:
        self._charset = charset  # until a `_charset_` field names another
        self._options = options
        self._memory_left: int = options["UPLOAD_MEMORY"]
        self._parts_left: int = options["MAX_PARTS"]
        self._texts: list[tuple[Part, bytes]] = []
        self._uploads: list[tuple[Part, Upload, str]] = []  # and the charset of its names

    def parse(self, chunks: Iterable[bytes], boundary: str) -> tuple[Fields, Fields]:
        """Return the text fields and the uploads; on any failure, close the files and raise."""
        try:
            self._read(PartReader(chunks, boundary), None)
            return self._decode()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        for _, upload, _ in self._uploads:
            upload.close()

    def _read(self, reader: PartReader, outer: Part | None) -> None:
        """Read a form's parts, or those of the multipart/mixed field `outer`."""
        while (head := reader.next_head()) is not None:
            self._parts_left -= 1
            if self._parts_left < 0:
                raise LimitError(
                    "There are too many parts", "MAX_PARTS", self._options["MAX_PARTS"]
                )
            part = _parts[head]
            if outer is not None:
                part = part._replace(name=outer.name)
            elif part.disposition != "form-data":
                raise malformed("a part has no Content-Disposition of the type form-data")
            content = reader.content()
            if part.transfer_encoding:
                content = decode_transfer(content, part.transfer_encoding)
            if not part.is_file:
                self._add_text(part, b"".join(content))
            elif part.filename is not None or not part.media_type.startswith("multipart/"):
                self._add_upload(part, content)
            elif outer is None:  # several files in one field, as curl can send them
                self._read(PartReader(content, part.parameters.get("boundary", "")), part)
            else:
                raise malformed(f"the field {excerpt(part.name)} nests multipart bodies twice")

    def _add_text(self, part: Part, data: bytes) -> None:
        if len(self._texts) >= self._options["MAX_FIELDS"]:
            raise LimitError("There are too many fields", "MAX_FIELDS", self._options["MAX_FIELDS"])
        self._texts.append((part, data))
        if part.name == "_charset_" and data:
            self._charset = codec_name(data.decode("latin-1"))

    def _add_upload(self, part: Part, content: Iterator[bytes]) -> None:
        upload = Upload(*self._names(part), part.media_type or "application/octet-stream")
        self._uploads.append((part, upload, self._charset))
        factory: Callable[[Upload], IO[bytes] | None] | None = self._options["UPLOAD_FILE_FACTORY"]
        file = factory(upload) if factory and (upload.filename or part.filename is None) else None
        held: list[bytes] = []
        if file is None:
            for piece in content:
                held.append(piece)
                upload.size += len(piece)
                if upload.size > self._memory_left and upload.size > _ALWAYS_IN_MEMORY:
                    break
            else:
                upload.file = BytesIO(b"".join(held))
                self._memory_left -= upload.size
                return
            file = TemporaryFile()  # noqa: SIM115 - see close()
        upload.file = file
        if held:
            file.writelines(held)
            held.clear()
        for piece in content:
            upload.size += len(piece)
            file.write(piece)
        file.flush()
        if file.seekable():
            file.seek(0)

    def _decode(self) -> tuple[Fields, Fields]:
        charset = self._charset
        form, files = Fields(), Fields()
        for part, data in self._texts:
            own = part.parameters.get("charset")
            text = data.decode(codec_name(own) if own else charset, "replace")
            form.setdefault(_decoded(part.name, charset), []).append(text)
        for part, upload, assumed in self._uploads:
            if assumed != charset:  # `_charset_` came after it
                upload.name, upload.filename = self._names(part)
            if upload.filename or upload.size or part.filename is None:  # not an untouched input
                files.setdefault(upload.name, []).append(upload)
        return form, files

    def _names(self, part: Part) -> tuple[str, str]:
        """Return an upload's field, and its file's name without folders."""
        path = _decoded(part.filename or "", self._charset)
        return _decoded(part.name, self._charset), path.replace("\\", "/").rpartition("/")[2]


def _decoded(name: Name, charset: str) -> str:
    return name if isinstance(name, str) else name.decode(charset, "replace")
