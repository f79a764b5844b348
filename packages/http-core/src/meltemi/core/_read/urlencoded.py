"""Queries and form bodies (the WHATWG URL standard's application/x-www-form-urlencoded)."""

from codecs import escape_decode
from itertools import repeat
from typing import Any, TypeVar
from urllib.parse import unquote_to_bytes

from .._errors import LimitError
from .._urls import wire_bytes
from .charset import codec_name
from .fields import Fields

F = TypeVar("F", bound=Fields[Any])

_UTF_8 = frozenset(("UTF-8", "utf-8"))
_ORDINARY = bytes(byte for byte in range(32, 127) if byte not in b"=&\\")
_IN_TURNS = b"=&" * 1000
_NUL_SEPARATED = bytes.maketrans(b"+=&", b" \0\0")


def parse_urlencoded(
    text: str, charset: str = "UTF-8", *, max_fields: int = 1000, comma_lists: bool = False
) -> Fields[str]:
    """Parse a query or a form body. Blank values are kept; undecodable bytes become U+FFFD.

    Args:
        text: The bytes as Latin-1 text, which is how WSGI gives a query.
        charset: What the bytes, escaped or not, are decoded with.
        max_fields: The most values to accept; past it a `LimitError` is raised.
        comma_lists: Whether a literal comma separates values.
    """
    return read_fields(Fields(), text, charset, max_fields, comma_lists, True, False)


def read_fields(
    fields: F,
    text: str,
    charset: str,
    max_fields: int,
    comma_lists: bool,
    blanks: bool,
    declares_charset: bool = True,
) -> F:
    """As `parse_urlencoded`, into the empty `fields`. A `_charset_` field overrules `charset`."""
    if len(text) >= max_fields:
        _check_count(text, max_fields, comma_lists)
    escaped = "%" in text or not text.isascii() or charset not in _UTF_8
    split = comma_lists and "," in text  # only `request.query` does, which keeps blanks
    if split or not (escaped and charset in _UTF_8 and _add_at_once(fields, text, blanks)):
        for pair in (text.replace("+", " ") if "+" in text else text).split("&"):
            name, _, value = pair.partition("=")
            if escaped:
                name = _decode(name, charset)
            if split and "," in value:
                parts = value.split(",")
                fields.setdefault(name, []).extend(map(_decode, parts, repeat(charset)))
            elif value or (blanks and pair):
                if escaped:
                    value = _decode(value, charset)
                if name in fields:
                    fields[name].append(value)
                else:
                    fields[name] = [value]
    if "_charset_" in fields and declares_charset and (named := fields["_charset_"][0]):
        fields.clear()
        return read_fields(fields, text, codec_name(named), max_fields, comma_lists, blanks, False)
    return fields


def _add_at_once(fields: dict[str, list[str]], text: str, blanks: bool) -> bool:
    """PERF: where `=` and `&` take turns, as browsers write them, all is unescaped in one pass."""
    data = text.encode("utf-8", "replace")
    marks = data.translate(None, _ORDINARY)
    if not (len(marks) % 2 and _IN_TURNS.startswith(marks)):
        return False
    texts = _unescape(data.translate(_NUL_SEPARATED)).decode("utf-8", "replace").split("\0")
    if len(texts) != len(marks) + 1:  # one of them holds a NUL
        return False
    pieces = iter(texts)
    for name, value in zip(pieces, pieces):  # noqa: B905
        fields[name] = [value]
    if 2 * len(fields) == len(texts) and (blanks or "" not in texts):
        return True
    fields.clear()
    for name, value in zip(texts[::2], texts[1::2], strict=True):
        if value or blanks:
            fields.setdefault(name, []).append(value)
    return True


def _decode(text: str, charset: str) -> str:
    if "%" in text:
        return _unescape(wire_bytes(text).replace(b"\\", b"%5C")).decode(charset, "replace")
    plain = text.isascii() and "\x1b" not in text  # ISO-2022-JP is ASCII, between escapes
    return text if plain else wire_bytes(text).decode(charset, "replace")


def _unescape(data: bytes) -> bytes:
    """Undo the percent escapes of bytes that hold no backslash."""
    try:
        return escape_decode(data.replace(b"%", b"\\x"))[0]  # in C, as Python's own \xNN
    except ValueError:  # a percent sign that starts no escape stays as it is
        return unquote_to_bytes(data)


def _check_count(text: str, max_fields: int, comma_lists: bool) -> None:
    count = text.count("&") + 1 + (text.count(",") if comma_lists else 0)
    if count > max_fields:
        raise LimitError("There are too many fields", "MAX_FIELDS", max_fields, 400)
