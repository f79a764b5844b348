"""Keeping secrets off the debug pages."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress

from meltemi.core import HTTPRequest

MASK = "••••••"
_SECRET_WORD = (
    r"secret|pass|pwd|token|key|auth|cookie|credential|session|csrf|xsrf|sign|salt|private|dsn"
    r"|jwt|bearer|cert"
)
_is_secret = re.compile(_SECRET_WORD, re.IGNORECASE).search
_IN_URL = re.compile(r"(?<=://)[^/\s]{1,500}(?=@)")
_ASSIGNED = re.compile(rf"((?:{_SECRET_WORD})[\w%\]-]{{0,40}}=)[^&;\s]+", re.IGNORECASE)
# As in `API_KEY: str = "..."` and `config["password"] = b'...'`.
_LITERAL = re.compile(
    rf"""((?:{_SECRET_WORD})[\w"'\]-]{{0,40}}(?:: \w+)? *(?::|[=!]?=) *[a-z]?(["']))"""
    r"(?:\\.|(?!\2).)*",
    re.IGNORECASE,
)
_OF_THE_REQUEST = re.compile(
    r"(?:HTTP|CONTENT|SERVER|REQUEST|REMOTE|SCRIPT|QUERY|app|poor)_|PATH_I"
)
_HARMLESS = frozenset(("poor_KeepBlankValues",))
_SHORTEST = 6  # to hide a shorter value wherever it occurs would garble the page


class Masker:
    """Hides values by their name, and those same values wherever else they turn up."""

    def __init__(self, request: HTTPRequest) -> None:
        known = {text for text in _secrets(request) if len(text) >= _SHORTEST}
        self._known = sorted(known, key=len, reverse=True)

    def value(self, name: str, value: object) -> str:
        if _is_secret(name) and name not in _HARMLESS:
            return MASK
        # Some servers copy the process's environment, where a secret can have any name.
        if name in os.environ and not _OF_THE_REQUEST.match(name):
            return MASK
        plain = value is None or isinstance(value, str | int | float | os.PathLike)
        return self.text(str(value) if plain or name == "wsgi.version" else _kind(value))

    def text(self, text: str) -> str:
        for secret in self._known:
            text = text.replace(secret, MASK)
        return _ASSIGNED.sub(rf"\1{MASK}", _IN_URL.sub(MASK, text))

    def source(self, text: str) -> str:
        """Mask lines of a program, where a secret may be written out."""
        return self.text(_LITERAL.sub(rf"\1{MASK}", text))


def _kind(value: object) -> str:
    return f"<{type(value).__qualname__}>"  # an object's own text could hold anything


def _secrets(request: HTTPRequest) -> Iterator[str]:
    yield from request.cookies.values()
    for source in (os.environ, request.environ, request.options):
        for name, value in source.items():
            if isinstance(name, str) and _is_secret(name) and name not in ("PWD", "OLDPWD"):
                for item in value if isinstance(value, list | tuple) else (value,):
                    yield from _spellings(item)


def _spellings(value: object) -> Iterator[str]:
    if isinstance(value, bytes):
        yield repr(value)[2:-1]
        with suppress(UnicodeDecodeError):
            yield value.decode()
    elif isinstance(value, str):
        yield from (value, repr(value)[1:-1], value.rpartition(" ")[2])  # "Bearer ..."
