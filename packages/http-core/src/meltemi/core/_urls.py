"""Quoting for URLs that go into headers."""

import re
from urllib.parse import quote

_PATH_SAFE = "/:@!$&'()*+,;="
_is_quoted_path = re.compile(rf"[\w.~{_PATH_SAFE}-]+", re.ASCII).fullmatch
_is_quoted_query = re.compile(rf"[\w.~{_PATH_SAFE}%?\[\]-]*", re.ASCII).fullmatch
_STRAY_PERCENT = re.compile(r"%(?![0-9A-Fa-f]{2})")
_needs_quoting = re.compile(r"[^!#$&-;=?-\[\]_a-z~](?!(?<=%)[0-9A-Fa-f]{2})").search
_URL_HOST = re.compile(r"(?:[A-Za-z][A-Za-z0-9+.-]*+:)?//(?:[^/?#@]*+@)*+([^/?#:]++)")
_ASCII_HOST = re.compile(r"[a-z0-9._~-]+")
_LONGEST_HOST = 254


def quote_url(url: str) -> str:
    """Escape what a URL may not hold, and leave its structure and its escapes as they are.

    A host beyond ASCII is written in IDNA.
    """
    if _needs_quoting(url) is None:
        return url if type(url) is str else str.__str__(url)
    if not url.isascii() and (host := _URL_HOST.match(url)):
        url = url[: host.start(1)] + ascii_host(host[1]) + url[host.end(1) :]
    return quote(_STRAY_PERCENT.sub("%25", url), _PATH_SAFE + "%?#[]", errors="replace")


def ascii_host(name: str) -> str:
    """Return a host's name as browsers send it (UTS #46), or as it is if it has no such form."""
    if name.isascii() or len(name) > _LONGEST_HOST:
        return name
    # The standard library has the IDNA of 2003, which makes straße.de another site, strasse.de.
    from idna import uts46_remap

    try:
        labels = uts46_remap(name, std3_rules=False).split(".")
    except ValueError:
        return name
    written = ".".join(
        label if label.isascii() else "xn--" + label.encode("punycode").decode() for label in labels
    )
    return written if _ASCII_HOST.fullmatch(written) else name  # some signs map to / or @


def quote_target(path: str, query: str) -> str:
    """Rebuild a request's path and query from their WSGI forms, byte for byte."""
    if not _is_quoted_path(path):
        path = quote(wire_bytes(path), _PATH_SAFE) or "/"
    if not _is_quoted_query(query):
        query = quote(wire_bytes(query), _PATH_SAFE + "%?[]")
    return f"{path}?{query}" if query else path


def wire_bytes(text: str) -> bytes:
    """Return the bytes behind an environ string, which PEP 3333 decodes as Latin-1."""
    try:
        return text.encode("latin-1")
    except UnicodeEncodeError:  # a hand-made environ that holds real text
        return text.encode("utf-8", "replace")
