"""Uploaded files."""

import os
import re
from io import BytesIO
from pathlib import Path
from shutil import copyfileobj
from typing import IO
from unicodedata import category, normalize

_RESERVED = re.compile(r'[<>:"/\\|?*]')
_DEVICE = re.compile(r"(?:con|prn|aux|nul|com\d|lpt\d|conin\$|conout\$) *(?:\.|$)", re.IGNORECASE)
_MAX_NAME_BYTES = 200  # file systems take 255; the rest is room for a prefix


class Upload:
    """A file from a multipart form. It is closed when the request ends.

    Attributes:
        name: The form field.
        filename: The client's name for the file, without folders; empty if it gave none.
            Do not trust it as a path.
        type: The media type that the client stated.
        file: The content, open for reading.
        size: The content's length in bytes.
    """

    def __init__(self, name: str, filename: str, type: str = "application/octet-stream") -> None:
        self.name = name
        self.filename = filename
        self.type = type
        self.file: IO[bytes] = BytesIO()
        self.size = 0

    @property
    def safe_filename(self) -> str:
        """`filename` in a form that can be joined to a folder on any system; never empty."""
        name = normalize("NFC", self.filename)
        name = "".join(char for char in name if category(char)[0] != "C")
        name = _RESERVED.sub("_", name).rstrip(". ")
        stem, dot, suffix = name.rpartition(".")
        if dot and not stem.strip(". -") and self.filename.rstrip(". ").rfind(".") > 0:
            name = f"upload.{suffix}"  # there was a stem, and nothing of it is left
        name = name.lstrip(". -")
        if len(name.encode()) > _MAX_NAME_BYTES:
            stem, suffix = os.path.splitext(name)
            suffix = suffix[:16]
            room = _MAX_NAME_BYTES - len(suffix.encode())
            name = (stem.encode()[:room].decode(errors="ignore") + suffix).rstrip(". ")
        return "_" + name if _DEVICE.match(name) else name or "upload"

    @property
    def value(self) -> bytes:
        """The whole content, in memory."""
        self.file.seek(0)
        content = self.file.read()
        self.file.seek(0)
        return content

    def save(self, target: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Copy the content to a path, or into a folder as `safe_filename`; return the path.

        Raises:
            FileExistsError: The file exists and `overwrite` is false.
        """
        path = Path(target)
        if path.is_dir():
            path /= self.safe_filename
        if overwrite and self._is_stored_at(path):
            return path
        with path.open("wb" if overwrite else "xb") as output:
            self.file.seek(0)
            copyfileobj(self.file, output)
        self.file.seek(0)
        return path

    def close(self) -> None:
        """Close the file, which removes it if it is a temporary one."""
        self.file.close()

    def _is_stored_at(self, path: Path) -> bool:
        try:
            return os.path.samestat(os.fstat(self.file.fileno()), path.stat())
        except (OSError, AttributeError):
            return False

    def __repr__(self) -> str:
        return f"<Upload {self.name!r}: {self.filename!r}, {self.size} bytes>"
