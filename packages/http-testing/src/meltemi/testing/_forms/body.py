"""The three encodings of form data in the HTML standard."""

import os
import re

from .._codecs import to_bytes
from .fields import Fields, FormFile, Value

URLENCODED = "application/x-www-form-urlencoded"
MULTIPART = "multipart/form-data"

_NEWLINE = re.compile(r"\r\n?|\n")
_is_unreserved = re.compile(r"[\w*.-]*", re.ASCII).fullmatch
_ESCAPES = [
    chr(byte) if _is_unreserved(chr(byte)) else "+" if byte == 0x20 else f"%{byte:02X}"
    for byte in range(256)
]


def encode_fields(fields: Fields, enctype: str, encoding: str = "utf-8") -> tuple[str, bytes]:
    """Return the content type and the body. An unknown `enctype` means URL encoding."""
    if enctype == MULTIPART:
        boundary = new_boundary()
        return f"{MULTIPART}; boundary={boundary}", multipart(fields, boundary, encoding)
    if enctype == "text/plain":
        return enctype, b"".join(
            b"%s=%s\r\n" % (_bytes(name, encoding), _bytes(value, encoding))
            for name, value in fields
        )
    return URLENCODED, urlencode(fields, encoding).encode()


def urlencode(fields: Fields, encoding: str = "utf-8") -> str:
    """Return `fields` as a query. A file is represented by its name."""
    return "&".join(
        [f"{_escape(name, encoding)}={_escape(value, encoding)}" for name, value in fields]
    )


def with_crlf(text: str) -> str:
    """Return `text` with every line break as CR LF, which is how forms send them."""
    return _NEWLINE.sub("\r\n", text) if "\n" in text or "\r" in text else text


def _escape(value: Value, encoding: str) -> str:
    if type(value) is str and value.isascii():
        return value if value.isalnum() else value.translate(_ESCAPES)
    # PERF: one table look-up a byte, in C; urllib's quote_plus also differs on "*" and "~".
    return _bytes(value, encoding).decode("latin-1").translate(_ESCAPES)


def _bytes(value: Value, encoding: str) -> bytes:
    if isinstance(value, bytes):
        return value
    return to_bytes(value if isinstance(value, str) else value.filename, encoding)


def new_boundary() -> str:
    """Return a boundary that no content holds."""
    return "MeltemiBoundary" + os.urandom(12).hex()


def multipart(fields: Fields, boundary: str, encoding: str) -> bytes:
    """Return `fields` as a `multipart/form-data` body."""
    delimiter = b"--" + boundary.encode()
    parts = []
    for name, value in fields:
        head = b"Content-Disposition: form-data; name=" + _quoted(name, encoding)
        if isinstance(value, FormFile):
            head += b"; filename=" + _quoted(value.filename, encoding)
            head += b"\r\nContent-Type: " + _media_type(value).encode()
            content = value.content.encode() if isinstance(value.content, str) else value.content
        else:
            content = _bytes(value, encoding)
        parts += [delimiter, head, b"", content]
    return b"\r\n".join([*parts, delimiter + b"--", b""])


def _quoted(text: str, encoding: str) -> bytes:
    text = text.replace("\r", "%0D").replace("\n", "%0A").replace('"', "%22")
    return b'"%s"' % to_bytes(text, encoding)


def _media_type(file: FormFile) -> str:
    if file.content_type:
        if not file.content_type.isprintable():
            raise ValueError(f"Remove the control characters from the type {file.content_type!r}.")
        return file.content_type
    import mimetypes

    guess, compression = mimetypes.guess_type("file" + os.path.splitext(file.filename)[1])
    return guess if guess and not compression else "application/octet-stream"
