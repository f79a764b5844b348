"""The Cookie header (RFC 6265), read as leniently as browsers write it."""

import re

from .._urls import wire_bytes

_ESCAPE = re.compile(rb'\\(?:([0-3][0-7][0-7])|(["\\]))')


def parse_cookie(cookie: str) -> dict[str, str]:
    """Return the cookies of a header by name.

    A piece that is not a cookie is skipped and spoils no other. Of two cookies with one name
    the first wins, since browsers put the one with the longer path first.
    """
    cookies: dict[str, str] = {}
    plain = '"' not in cookie and cookie.isascii()
    for pair in cookie.split(";"):
        name, equals, value = pair.partition("=")
        if not equals:
            continue
        if plain:
            cookies.setdefault(name.strip(" \t"), value.strip(" \t"))
        else:
            name = wire_bytes(name).strip(b" \t").decode("utf-8", "replace")
            value = _unquote(wire_bytes(value).strip(b" \t")).decode("utf-8", "replace")
            cookies.setdefault(name, value)
    cookies.pop("", None)
    return cookies


def _unquote(value: bytes) -> bytes:
    if len(value) < 2 or not value.startswith(b'"') or not value.endswith(b'"'):
        return value
    return _ESCAPE.sub(lambda match: match[2] or bytes((int(match[1], 8),)), value[1:-1])
