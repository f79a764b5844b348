"""`req.args` and `req.form`."""

from collections.abc import Callable
from io import FileIO
from shutil import copyfileobj
from typing import IO, Any

from meltemi.core import Fields, HTTPRequest, ParseError, Upload, parse_urlencoded

_URLENCODED = "application/x-www-form-urlencoded"


class EmptyForm(Fields):
    """Stands for `args`, `form` or `json` when there are none, or their parsing is turned off."""

    __slots__ = ()


class Args(Fields):
    """The query, as a dictionary of lists with `getfirst` and `getlist`. Commas never split.

    Args:
        req: The request.
        keep_blank_values: Keep values that are empty.
        strict_parsing: Raise a `ParseError`, which is a `ValueError`, for a field without `=`.
    """

    __slots__ = ()

    def __init__(
        self, req: HTTPRequest, keep_blank_values: object = False, strict_parsing: object = False
    ) -> None:
        query = req.environ.get("QUERY_STRING", "")
        fields = parse_urlencoded(query, req.encoding, max_fields=req.options["MAX_FIELDS"])
        if strict_parsing:
            _check_strictly(query)
        super().__init__(fields if keep_blank_values else _without_blanks(fields))


class Field(list[Any]):
    """The values of one form field: text, or `Upload`s. Its attributes describe the first."""

    __slots__ = ()

    @property
    def value(self) -> str | bytes:
        """The text, or the upload's content."""
        value: str | bytes = getattr(self[0], "value", self[0])
        return value

    @property
    def filename(self) -> str | None:
        """The client's name for the upload; `None` for text."""
        return getattr(self[0], "filename", None)

    @property
    def file(self) -> IO[bytes] | None:
        """The upload's content as a file; `None` for text."""
        return getattr(self[0], "file", None)

    @property
    def type(self) -> str | None:
        """The upload's media type; `None` for text."""
        return getattr(self[0], "type", None)


class FieldStorage(Fields):
    """A form body's text and uploads, as a dictionary of `Field`s with `getfirst` and `getlist`.

    Args:
        req: The request.
        keep_blank_values: Keep values that are empty.
        strict_parsing: Raise a `ParseError`, which is a `ValueError`, for a field without `=`.
        file_callback: Takes an upload's `safe_filename`, and returns the open binary file to
            write it into. `FileIO` and `open` create that file, and never overwrite one.
    """

    __slots__ = ()

    def __init__(
        self,
        req: HTTPRequest,
        keep_blank_values: object = False,
        strict_parsing: object = False,
        file_callback: Callable[[str], Any] | None = None,
    ) -> None:
        if req.media_type not in (_URLENCODED, "multipart/form-data"):
            return
        form, files = req.load_body() if file_callback is None else _load_into(req, file_callback)
        if strict_parsing and form and req.media_type == _URLENCODED:
            _check_strictly(req.body.decode("latin-1"))
        for fields in (form if keep_blank_values else _without_blanks(form), files):
            for name, values in fields.items():
                self.setdefault(name, Field()).extend(values)

    def getvalue(self, name: str, default: Any = None) -> Any:
        """Return a field's text or content, or a list of them if it has several."""
        values = [getattr(item, "value", item) for item in self.get(name, ())]
        return values if len(values) > 1 else values[0] if values else default


def _load_into(req: HTTPRequest, callback: Callable[..., Any]) -> tuple[Fields, Fields]:
    served: set[Upload] = set()
    mode = ("x+b",) if callback is FileIO or callback is open else ()

    def make_file(upload: Upload) -> Any:
        served.add(upload)
        return callback(upload.safe_filename, *mode)

    req.override_options(UPLOAD_FILE_FACTORY=make_file)
    form, files = req.load_body()
    for upload in (upload for uploads in files.values() for upload in uploads):
        # A middleware may have had the body parsed before there was a callback.
        if upload.filename and upload not in served and (file := make_file(upload)) is not None:
            with upload.file as first:
                upload.file = file
                first.seek(0)
                copyfileobj(first, file)
            file.flush()
            if file.seekable():
                file.seek(0)
    return form, files


def _without_blanks(fields: Fields) -> dict[str, list[str]]:
    kept = ((name, [*filter(None, values)]) for name, values in fields.items())
    return {name: values for name, values in kept if values}


def _check_strictly(text: str) -> None:
    for pair in text.split("&") if text else ():
        if "=" not in pair:
            raise ParseError(f"The field {pair[:80]!r} has no equals sign.")
