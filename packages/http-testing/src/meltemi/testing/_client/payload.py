"""From the arguments of a request to its query and body."""

import re
from json import dumps
from typing import IO, Any

from .._charset import declared_encoding
from .._codecs import to_bytes
from .._forms.body import MULTIPART, URLENCODED, encode_fields, multipart, new_boundary, urlencode
from .._forms.fields import Fields, FormFile, Params, fields_of

_BOUNDARY = re.compile(r';\s*boundary=(?:"([^"]+)"|([^\s;]+))', re.IGNORECASE)


def payload(
    method: str,
    params: Params | None,
    files: Params | None,
    content_type: str,
    stream: IO[bytes] | None,
    content: str | bytes,
    json: Any,
    header: str,
) -> tuple[str, str, bytes]:
    """Return what to add to the query, the content type and the body.

    `header` is a Content-Type that was given among the headers. It decides the charset, and is
    sent even if the body is of another type, so that a test can mislabel one.
    """
    encoding = declared_encoding(header or content_type) or "utf-8"
    bodies = {
        "content": bool(content),
        "stream": stream is not None,
        "json": json is not None,
        "files": bool(files),
    }
    given = [name for name, is_given in bodies.items() if is_given]
    if len(given) > 1:
        raise TypeError(f"A request has one body: give only one of {' and '.join(given)}.")
    fields = fields_of(params or ())
    has_files = bool(files) or any(isinstance(value, FormFile) for _, value in fields)

    if files or not (given or method in ("GET", "HEAD")):
        fields += fields_of(files or (), files=True)
        return "", *_form(fields, has_files, content_type, header, encoding)

    if has_files:
        raise TypeError("A file cannot go in the query: post it, with no other body.")
    if json is not None:
        content, content_type = dumps(json), content_type or "application/json"
    elif stream is not None:
        content = stream.read()
    if isinstance(content, str):
        content = to_bytes(content, encoding, "strict")
    elif not isinstance(content, bytes | bytearray | memoryview):
        raise TypeError(f"content must be text or bytes, not {content!r}: use json= or params=.")
    return urlencode(fields), header or content_type, bytes(content)


def _form(
    fields: Fields, has_files: bool, content_type: str, header: str, encoding: str
) -> tuple[str, bytes]:
    label = header or content_type
    if _media_type(label) == MULTIPART:
        if given := _BOUNDARY.search(label):
            return label, multipart(fields, given[1] or given[2], encoding)
        boundary = new_boundary()
        return f"{label.rstrip('; ')}; boundary={boundary}", multipart(fields, boundary, encoding)
    enctype = MULTIPART if has_files else _media_type(content_type)
    if enctype not in ("", URLENCODED, MULTIPART, "text/plain"):
        raise TypeError(f"params cannot be sent as {content_type}: use json= or content=.")
    computed, body = encode_fields(fields, enctype, encoding)
    return (header if has_files else label) or computed, body


def _media_type(content_type: str) -> str:
    return content_type.partition(";")[0].strip().lower()
