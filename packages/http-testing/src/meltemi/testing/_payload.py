"""From the arguments of a request to its query and body."""

from json import dumps
from typing import IO, Any

from ._body import MULTIPART, URLENCODED, encode_fields, urlencode
from ._charset import declared_encoding
from ._fields import FormFile, Params, fields_of


def payload(
    method: str,
    params: Params | None,
    files: Params | None,
    content_type: str,
    stream: IO[bytes] | None,
    content: str | bytes,
    json: Any,
) -> tuple[str, str, bytes]:
    """Return what to add to the query, the content type and the body."""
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
        enctype = MULTIPART if has_files else content_type.partition(";")[0].strip().lower()
        if enctype not in ("", URLENCODED, MULTIPART, "text/plain"):
            raise TypeError(f"params cannot be sent as {content_type}: use json= or content=.")
        computed, body = encode_fields(fields, enctype, declared_encoding(content_type) or "utf-8")
        return "", computed if enctype == MULTIPART else content_type or computed, body

    if has_files:
        raise TypeError("A file cannot go in the query: post it, with no other body.")
    if json is not None:
        content, content_type = dumps(json), content_type or "application/json"
    elif stream is not None:
        content = stream.read()
    if isinstance(content, str):
        content = content.encode(declared_encoding(content_type) or "utf-8")
    elif not isinstance(content, bytes | bytearray | memoryview):
        raise TypeError(f"content must be text or bytes, not {content!r}: use json= or params=.")
    return urlencode(fields), content_type, bytes(content)
