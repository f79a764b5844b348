"""Response headers: checking and editing them."""

import re
from collections.abc import Iterable

from ._answers import Answers
from ._protocols import HeaderList

HTTP_HEADER_CACHE_CONTROL_DEFAULT = ("Cache-Control", "private")
"""Sent with every response that has neither a cache policy nor its own Cache-Control."""

TOKEN = re.compile(r"[!#$%&'*+.^_`|~0-9A-Za-z-]+")
FIELD_VALUE = re.compile(r"[\t\x20-\x7e\x80-\xff]*")  # RFC 9110, section 5.5
OF_A_BODY = frozenset(("content-type", "content-encoding", "content-length"))
_STEERING = OF_A_BODY | {"content-range", "cache-control", "vary"}
_DIRECTIVE = re.compile(r'(?:[^,"]|"[^"]*+"?)++')


def _checked_name(name: str) -> tuple[str, str]:
    if not isinstance(name, str) or not TOKEN.fullmatch(name):
        raise ValueError(f"{name!r} is not a valid header name.")
    return str.__str__(name), name.lower()


CHECKED_NAMES = Answers(_checked_name)
"""A header's name as plain text, and in lower case. It raises for a name that is none."""


def _inert_name(name: str) -> str | None:
    return name.lower() if TOKEN.fullmatch(name) and name.lower() not in _STEERING else None


INERT_NAMES = Answers(_inert_name)
"""A name in lower case, if it is valid and has no say in how a body is encoded, kept or sent."""


def checked_value(name: str, value: object) -> str:
    """Return a header's value as text, or raise if it could not go on the wire as it is."""
    if type(value) is str and value.isascii() and value.isprintable():
        return value
    if not isinstance(value, str | int | float):
        raise TypeError(f"The header {name} needs text or a number, not {type(value).__name__}.")
    text = str.__str__(value) if isinstance(value, str) else str(value)
    if not FIELD_VALUE.fullmatch(text):
        remedy = "percent-encode it"
        if name == "Content-Type":
            remedy = "it is HTTPResponse's first argument, and a body goes to write()"
        raise ValueError(
            f"The header {name} cannot hold control characters or text beyond Latin-1; "
            f"{remedy}: {text!r}"
        )
    return text


def split_header(value: str | None) -> list[str]:
    """Split a header at the commas that are not quoted."""
    return [member for piece in _DIRECTIVE.findall(value or "") if (member := piece.strip())]


def merged_vary(current: str | None, names: Iterable[str]) -> str:
    merged: dict[str, str] = {}
    for name in (*split_header(current), *names):
        merged.setdefault(name.lower(), name)
    return "*" if "*" in merged else ", ".join(merged.values())


def private_cache_control(current: str) -> str:
    """Rewrite a Cache-Control value so that no shared cache keeps the response."""
    shared = ("public", "private", "s-maxage")
    kept = [d for d in split_header(current) if d.partition("=")[0].lower() not in shared]
    return ", ".join(("private", *kept))


def without(headers: Iterable[tuple[str, str]], *lower_names: str) -> HeaderList:
    return [header for header in headers if header[0].lower() not in lower_names]
