"""Queries and form bodies (the WHATWG URL standard's application/x-www-form-urlencoded)."""

from codecs import escape_decode
from urllib.parse import unquote_to_bytes

from .._errors import LimitError
from .._urls import wire_bytes
from .fields import Fields

_UTF_8 = frozenset(("UTF-8", "utf-8"))
_PERCENT = ord("%")
_ORDINARY = bytes(byte for byte in range(33, 127) if byte not in b"=&\\")
_IN_TURNS = b"=&" * 1000
_NUL_SEPARATED = bytes.maketrans(b"+=&", b" \0\0")


def parse_urlencoded(
    text: str, charset: str = "UTF-8", *, max_fields: int = 1000, comma_lists: bool = False
) -> Fields:
    """Parse a query or a form body. Blank values are kept; undecodable bytes become U+FFFD.

    Args:
        text: The bytes as Latin-1 text, which is how WSGI gives a query.
        charset: What the bytes, escaped or not, are decoded with.
        max_fields: The most values to accept; past it a `LimitError` is raised.
        comma_lists: Whether a literal comma separates values.
    """
    return parse_fields(wire_bytes(text), charset, max_fields, comma_lists and "," in text)


def parse_fields(data: bytes, charset: str, max_fields: int, comma_lists: bool) -> Fields:
    if len(data) >= max_fields:
        _check_count(data, max_fields, comma_lists)
    # PERF: where `=` and `&` take turns, as browsers write them, all names and values are decoded
    # in one pass, which costs about as much as decoding one.
    marks = data.translate(None, _ORDINARY)
    if len(marks) % 2 and _IN_TURNS.startswith(marks) and charset in _UTF_8 and not comma_lists:
        whole = data.translate(_NUL_SEPARATED)
        if _PERCENT in whole:
            whole = _unescape(whole)
        texts = whole.decode("utf-8", "replace").split("\0")
        if len(texts) == len(marks) + 1:  # otherwise one of them holds a NUL
            fields, pieces = Fields(), iter(texts)
            for name in pieces:
                fields[name] = [next(pieces)]
            return fields if 2 * len(fields) == len(texts) else _with_repeats(texts)
    return _one_by_one(data, charset, comma_lists)


def _with_repeats(texts: list[str]) -> Fields:
    fields = Fields()
    for name, value in zip(texts[::2], texts[1::2], strict=True):
        fields.setdefault(name, []).append(value)
    return fields


def _one_by_one(data: bytes, charset: str, comma_lists: bool) -> Fields:
    fields = Fields()
    for pair in filter(None, data.replace(b"+", b" ").split(b"&")):
        name, _, rest = pair.partition(b"=")
        values = fields.setdefault(_decode(name, charset), [])
        for value in rest.split(b",") if comma_lists else (rest,):
            values.append(_decode(value, charset))
    return fields


def _decode(data: bytes, charset: str) -> str:
    if _PERCENT in data:
        data = _unescape(data.replace(b"\\", b"%5C"))
    elif data.isascii():
        return data.decode()
    return data.decode(charset, "replace")


def _unescape(data: bytes) -> bytes:
    """Undo the percent escapes of bytes that hold no backslash."""
    try:
        return escape_decode(data.replace(b"%", b"\\x"))[0]  # PERF: in C, as Python's own \xNN
    except ValueError:  # a percent sign that starts no escape stays as it is
        return unquote_to_bytes(data)


def _check_count(data: bytes, max_fields: int, comma_lists: bool) -> None:
    count = data.count(b"&") + 1 + (data.count(b",") if comma_lists else 0)
    if count > max_fields:
        raise LimitError("There are too many fields", "MAX_FIELDS", max_fields, 400)
