"""Quoting for URLs that go into headers."""

import re
from urllib.parse import quote

_PATH_SAFE = "/:@!$&'()*+,;="
_STRAY_PERCENT = re.compile(r"%(?![0-9A-Fa-f]{2})")


def quote_url(url: str) -> str:
    """Escape what a URL may not hold, and leave its structure and its escapes as they are."""
    return quote(_STRAY_PERCENT.sub("%25", url), _PATH_SAFE + "%?#[]", errors="replace")


def quote_target(path: str, query: str) -> str:
    """Rebuild a request's path and query from their WSGI forms, byte for byte."""
    target = quote(wire_bytes(path), _PATH_SAFE) or "/"
    return f"{target}?{quote(wire_bytes(query), _PATH_SAFE + '%?[]')}" if query else target


def wire_bytes(text: str) -> bytes:
    """Return the bytes behind an environ string, which PEP 3333 decodes as Latin-1."""
    try:
        return text.encode("latin-1")
    except UnicodeEncodeError:  # a hand-made environ that holds real text
        return text.encode("utf-8", "replace")
