"""The Cookie header (RFC 6265), read as leniently as browsers write it."""

import re

from .._urls import wire_bytes

_ESCAPE = re.compile(rb'\\(?:([0-3][0-7][0-7])|(["\\]))')


def parse_cookie(cookie: str | None) -> dict[str, str]:
    """Return the cookies of a header by name.

    A piece that is not a cookie is skipped and spoils no other. Of two cookies with one name
    the first wins, since browsers put the one with the longer path first.
    """
    cookies: dict[str, str] = {}
    if not cookie:
        return cookies
    if cookie.isascii() and '"' not in cookie and "\t" not in cookie:
        # As browsers write it, there is nothing to strip, unquote, decode or skip.
        pairs = cookie.split("; ")
        for pair in pairs:
            name, equals, value = pair.partition("=")
            if not (name and equals) or " " in pair or ";" in pair:
                break
            cookies[name] = value
        if len(cookies) == len(pairs):
            return cookies
    return _with_care(wire_bytes(cookie))


def _with_care(header: bytes) -> dict[str, str]:
    cookies: dict[str, str] = {}
    for pair in header.split(b";"):
        name, equals, value = pair.partition(b"=")
        if equals and (name := name.strip(b" \t")):
            text = _unquote(value.strip(b" \t")).decode("utf-8", "replace")
            cookies.setdefault(name.decode("utf-8", "replace"), text)
    return cookies


def _unquote(value: bytes) -> bytes:
    if len(value) < 2 or not value.startswith(b'"') or not value.endswith(b'"'):
        return value
    return _ESCAPE.sub(lambda match: match[2] or bytes((int(match[1], 8),)), value[1:-1])
