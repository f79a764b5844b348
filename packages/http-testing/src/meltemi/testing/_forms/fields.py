"""Names and values on their way to the application: text and files."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias


@dataclass(frozen=True, slots=True)
class FormFile:
    """A file to upload, as the value of a form's field or in the `files` argument.

    Attributes:
        filename: The name that the application is told.
        content: The file's bytes; text is sent as UTF-8.
        content_type: The media type. By default it is guessed from `filename`.
    """

    filename: str
    content: bytes | str = b""
    content_type: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.content, bytes | bytearray | str):
            raise TypeError(f"The content of a FormFile is bytes or text, not {self.content!r}.")


Value: TypeAlias = str | bytes | FormFile
Fields: TypeAlias = list[tuple[str, Value]]
Params: TypeAlias = Mapping[str, Any] | Iterable[tuple[str, Any]]


def fields_of(params: Params, *, files: bool = False) -> Fields:
    """Flatten a mapping or pairs, whose values are single or lists, into one pair a value."""
    if isinstance(params, str | bytes):
        raise TypeError(
            f"Expected a mapping or (name, value) pairs, not {params!r}. "
            "Put a ready query in the path, and a ready body in content=."
        )
    pairs = params.items() if isinstance(params, Mapping) else params
    convert = files_of if files else values_of
    return [(str(name), value) for name, given in pairs for value in convert(given)]


def values_of(given: object) -> list[Value]:
    """Return the values that `given` stands for: none for None, several for a collection."""
    if isinstance(given, (str, bytes, FormFile)):
        return [given]
    if type(given) is list:  # PERF: spares the slow checks against abstract classes below
        return [value for item in given for value in values_of(item)]
    if given is None:
        return []
    if isinstance(given, bytearray | memoryview):
        return [bytes(given)]
    if hasattr(given, "read"):
        return files_of(given)
    if isinstance(given, Mapping):
        raise TypeError(f"A field cannot hold the mapping {given!r}. Send nested data with json=.")
    if isinstance(given, Iterable):
        return values_of(list(given))
    return [str(given)]


def files_of(given: Any) -> list[Value]:
    """Return the files that `given` stands for."""
    match given:
        case FormFile():
            return [given]
        case None | "":
            return []
        case list():
            return [file for item in given for file in files_of(item)]
        case os.PathLike():
            return [FormFile(Path(given).name, Path(given).read_bytes())]
        case (str(filename), content, *content_type) if len(content_type) < 2:
            content = content.read() if hasattr(content, "read") else content
            return [FormFile(filename, content, *content_type)]
        case _ if hasattr(given, "read"):
            name = getattr(given, "name", None)
            return [FormFile(Path(name).name if isinstance(name, str) else "blob", given.read())]
    raise TypeError(
        f"{given!r} is not a file to upload. Give a FormFile(filename, content), a pathlib.Path, "
        "an open file or a (filename, content) tuple."
    )
