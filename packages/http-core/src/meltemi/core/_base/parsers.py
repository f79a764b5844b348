"""Queries and form bodies (the WHATWG URL standard), and the Cookie header (RFC 6265)."""

import re
from typing import Any
from urllib.parse import unquote_to_bytes

from .._charset import codec_name
from .._errors import LimitError
from .._urls import wire_bytes
from .fields import Fields, TextFields
from .scanners import scan_cookies, scan_fields
from .types import Flag, Number, Text, TextsByName

_ESCAPE = re.compile(rb'\\(?:([0-3][0-7][0-7])|(["\\]))')


def parse_urlencoded(
    text: Text, charset: Text = "UTF-8", *, max_fields: Number = 1000, comma_lists: Flag = False
) -> TextFields:
    """Parse a query or a form body. Blank values are kept; undecodable bytes become U+FFFD.

    Args:
        text: The bytes as Latin-1 text, which is how WSGI gives a query.
        charset: What the bytes, escaped or not, are decoded with.
        max_fields: The most values to accept; past it a `LimitError` is raised.
        comma_lists: Whether a literal comma separates values.
    """
    return read_fields(Fields(), text, charset, max_fields, comma_lists, True, False)


def read_fields(
    fields: Any,
    text: Text,
    charset: Text,
    max_fields: Number,
    comma_lists: Flag,
    blanks: Flag,
    declares_charset: Flag = True,
) -> Any:
    """As `parse_urlencoded`, into the empty `fields`. A `_charset_` field overrules `charset`."""
    split = comma_lists and "," in text
    if len(text) >= max_fields and text.count("&") + split * text.count(",") >= max_fields:
        raise LimitError("There are too many fields", "MAX_FIELDS", max_fields, 400)
    if split or charset not in ("UTF-8", "utf-8") or not scan_fields(fields, text, blanks):
        for pair in filter(None, wire_bytes(text).replace(b"+", b" ").split(b"&")):
            name, _, rest = pair.partition(b"=")
            for value in rest.split(b",") if split else (rest,):
                if value or blanks:
                    fields.setdefault(_decode(name, charset), []).append(_decode(value, charset))
    if "_charset_" in fields and declares_charset and fields["_charset_"][0]:
        charset = codec_name(fields["_charset_"][0])
        fields.clear()
        return read_fields(fields, text, charset, max_fields, comma_lists, blanks, False)
    return fields


def _decode(data: bytes, charset: Text) -> Text:
    return (unquote_to_bytes(data) if b"%" in data else data).decode(charset, "replace")


def parse_cookie(cookie: Text | None) -> TextsByName:
    """Return the cookies of a header by name, read as leniently as browsers write them.

    A piece that is not a cookie is skipped and spoils no other. Of two cookies with one name
    the first wins, since browsers put the one with the longer path first.
    """
    return (scan_cookies(cookie) or _any_cookies(wire_bytes(cookie))) if cookie else {}


def _any_cookies(header: bytes) -> TextsByName:
    cookies: dict[str, str] = {}
    for pair in header.split(b";"):
        name, equals, value = pair.partition(b"=")
        name = name.strip(b" \t")
        if equals and name:
            text = _unquote(value.strip(b" \t")).decode("utf-8", "replace")
            cookies.setdefault(name.decode("utf-8", "replace"), text)
    return cookies


def _unquote(value: bytes) -> bytes:
    if len(value) < 2 or not value.startswith(b'"') or not value.endswith(b'"'):
        return value
    return _ESCAPE.sub(lambda match: match[2] or bytes((int(match[1], 8),)), value[1:-1])
