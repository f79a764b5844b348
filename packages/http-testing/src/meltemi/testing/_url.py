"""URLs, resolved and escaped as in the WHATWG URL standard."""

import re
from functools import lru_cache
from typing import NamedTuple
from urllib.parse import quote

from ._charset import encode
from ._errors import WSGIClientError

_DEFAULT_PORTS = {"http": "80", "https": "443"}
_BLANKS = "".join(map(chr, range(0x21)))
_PATH_SAFE = "!$%&'()*+,/:;=@[]\\^|"
_QUERY_SAFE = "!$%&()*+,/:;=?@[]\\^`{|}"
_ENCODED_REFERENCE = re.compile(rb"&#(\d+);")
_SCHEME = re.compile(r"([a-zA-Z][a-zA-Z0-9+.-]*):")
is_plain = re.compile(r"[\w/.~%=&+,-]*", re.ASCII).fullmatch


class URL(NamedTuple):
    """An HTTP URL. `host` includes any port; `path` and `query` are percent-encoded."""

    scheme: str
    host: str
    path: str
    query: str

    def __str__(self) -> str:
        return f"{self.origin}{self.path}{'?' if self.query else ''}{self.query}"

    @property
    def origin(self) -> str:
        return f"{self.scheme}://{self.host}"

    @property
    def address(self) -> tuple[str, str]:
        """The host's name and its port."""
        name, colon, port = self.host.rpartition(":")
        if not colon or port.endswith("]"):
            return self.host, _DEFAULT_PORTS.get(self.scheme, "80")
        return name, port

    def join(self, reference: str, encoding: str = "utf-8") -> "URL":
        """Return where `reference` leads from here, on a page that is in `encoding`."""
        if not is_plain(reference):
            reference = re.sub("[\t\n\r]", "", reference.strip(_BLANKS)).partition("#")[0]
        path, mark, query = reference.partition("?")
        scheme, host = self.scheme, self.host
        query = quote_query(query, encoding)
        if not path:
            return URL(scheme, host, self.path, query if mark else self.query)

        path = path.replace("\\", "/")
        if ":" in path and (match := _SCHEME.match(path)):
            scheme, path = match[1].lower(), path[match.end() :]
            if scheme not in _DEFAULT_PORTS:
                raise WSGIClientError(
                    f"{reference!r} is not an HTTP URL, so the client cannot request it. "
                    "Assert on the page or on client.headers instead."
                )
        if scheme != self.scheme or path.startswith("//"):
            authority, _, path = path.lstrip("/").partition("/")
            host, path = normal_host(scheme, authority.rpartition("@")[2]), "/" + path
            if not host:
                raise WSGIClientError(f"The URL {reference!r} has no host: write //host/path.")
        elif not path.startswith("/"):
            path = self.path[: self.path.rfind("/") + 1] + path
        return URL(scheme, host, quote_path(_without_dot_segments(path)), query)


@lru_cache(maxsize=64)
def normal_host(scheme: str, host: str) -> str:
    """Return `host` in lower-case ASCII, without the scheme's default port."""
    if not host.isascii():
        name, colon, port = host.partition(":")
        host = name.encode("idna").decode() + colon + port
    return host.lower().removesuffix(":443" if scheme == "https" else ":80")


def quote_path(path: str) -> str:
    """Escape what a browser escapes in a path, and keep the escapes that are there."""
    return path if is_plain(path) else quote(path, _PATH_SAFE)


def quote_query(query: str, encoding: str = "utf-8") -> str:
    """Escape what a browser escapes in a query, and keep the escapes that are there."""
    if not query or is_plain(query):
        return query
    # A character that the encoding lacks becomes &#NNN;, which must not split the query.
    return quote(_ENCODED_REFERENCE.sub(rb"%26%23\1%3B", encode(query, encoding)), _QUERY_SAFE)


def _without_dot_segments(path: str) -> str:
    if "/." not in path and "%2" not in path:
        return path
    kept: list[str] = []
    dots = ""
    for segment in path.split("/")[1:]:
        dots = segment.lower().replace("%2e", ".")
        if dots == "..":
            del kept[-1:]
        elif dots != ".":
            kept.append(segment)
    if dots in (".", ".."):
        kept.append("")
    return "/" + "/".join(kept)
