"""`req.args` and `req.form`."""

from collections.abc import Callable, Iterator
from io import FileIO
from shutil import copyfileobj
from typing import IO, Any

from meltemi.core import Fields, HTTPRequest, ParseError, Upload
from meltemi.core.plumbing import current_reads, read_fields

_URLENCODED = "application/x-www-form-urlencoded"


class _Form(Fields[str]):
    __slots__ = ()

    def getvalue(self, name: str, default: Any = None) -> Any:
        """Return a field's text or content, or a list of them if it has several."""
        values = [getattr(item, "value", item) for item in self.getlist(name)]
        return values if len(values) > 1 else values[0] if values else default


class EmptyForm(_Form):
    """Stands for `args`, `form` or `json` when there are none, or their parsing is turned off."""

    __slots__ = ()


class Args(_Form):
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
        if reads := current_reads(req):
            reads.note_query(None)
        query, limit = req.environ.get("QUERY_STRING", ""), req.options["MAX_FIELDS"]
        read_fields(self, query, req.encoding, limit, False, bool(keep_blank_values))
        if strict_parsing:
            check_strictly(query)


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


class FieldStorage(_Form):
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
        if reads := current_reads(req):
            reads.note_field()
        if req.media_type not in (_URLENCODED, "multipart/form-data"):
            return
        form, files = req.load_body() if file_callback is None else load_into(req, file_callback)
        self._fill(req, form, files, keep_blank_values, strict_parsing)

    def _fill(
        self,
        req: HTTPRequest,
        form: Fields[str],
        files: Fields[Any] | None,
        keep_blank_values: object,
        strict_parsing: object,
    ) -> None:
        """Share the lists that core has parsed. One becomes a `Field` when it is handed out."""
        if strict_parsing and form and req.media_type == _URLENCODED:
            check_strictly(req.body.decode("latin-1"))
        if keep_blank_values or all(map(all, form.values())):
            self.update(form)
        else:
            self.update({name: [*filter(None, v)] for name, v in form.items() if any(v)})
        if files:
            for name, uploads in files.items():
                self[name] = dict.get(self, name, []) + uploads

    def __getitem__(self, name: str) -> Field:
        values = super().__getitem__(name)
        if not isinstance(values, Field):
            values = self[name] = Field(values)
        return values

    def __iter__(self) -> Iterator[str]:
        return super().__iter__()  # with this, `dict(form)` goes through `__getitem__`

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401

    def pop(self, name: str, *default: Any) -> Any:
        self.get(name)
        return super().pop(name, *default)

    def values(self) -> Any:
        self.update({name: self[name] for name in self})
        return super().values()

    def items(self) -> Any:
        self.values()
        return super().items()

    def _wanted_text(self, name: str, value: object) -> None:
        if isinstance(value, Upload):
            raise ParseError(f"The field {name[:80]!r} must be text, not a file.")


def load_into(req: HTTPRequest, callback: Callable[..., Any]) -> tuple[Fields[str], Fields[Upload]]:
    """Parse the body, with each upload in the file that `callback` opens for its name."""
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


def check_strictly(text: str) -> None:
    for pair in text.split("&") if text else ():
        if "=" not in pair:
            raise ParseError(f"The field {pair[:80]!r} has no equals sign.")
