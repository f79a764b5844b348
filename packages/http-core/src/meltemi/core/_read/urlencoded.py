"""Queries and form bodies (the WHATWG URL standard's application/x-www-form-urlencoded)."""

from codecs import escape_decode
from urllib.parse import unquote_to_bytes

from .._errors import LimitError
from .._urls import wire_bytes
from .fields import Fields

_UTF_8 = frozenset(("UTF-8", "utf-8"))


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
    comma_lists = comma_lists and "," in text
    if len(text) > max_fields:
        _check_count(text, max_fields, comma_lists)
    text = text.replace("+", " ")
    escaped = "%" in text or not text.isascii()
    if escaped and charset in _UTF_8 and not _hides_separators(text, comma_lists):
        # PERF: one pass over the whole text costs about as much as decoding a single value.
        text = _decode(text, charset)
        escaped = False
    fields = Fields()
    for pair in text.split("&"):
        if pair:
            name, _, value = pair.partition("=")
            values = value.split(",") if comma_lists else [value]
            if escaped:
                name = _decode(name, charset)
                values = [_decode(value, charset) for value in values]
            if name in fields:
                fields[name] += values
            else:
                fields[name] = values
    return fields


def _hides_separators(text: str, comma_lists: bool) -> bool:
    return (
        "%26" in text
        or "%3D" in text
        or "%3d" in text
        or (comma_lists and ("%2C" in text or "%2c" in text))
    )


def _decode(text: str, charset: str) -> str:
    if "%" not in text and text.isascii():
        return text
    try:
        # PERF: as Python's own \xNN escapes, percent escapes are undone in C.
        data = escape_decode(text.replace("\\", "\\\\").replace("%", "\\x").encode("latin-1"))[0]
    except ValueError:  # a percent sign that starts no escape stays as it is
        data = unquote_to_bytes(wire_bytes(text))
    return data.decode(charset, "replace")


def _check_count(text: str, max_fields: int, comma_lists: bool) -> None:
    count = text.count("&") + 1 + (text.count(",") if comma_lists else 0)
    if count > max_fields:
        raise LimitError("There are too many fields", "MAX_FIELDS", max_fields, 400)
