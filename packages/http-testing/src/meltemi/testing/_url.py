"""HTTP URLs. ada resolves them, by the WHATWG URL standard."""

import re
from functools import lru_cache
from typing import NamedTuple
from urllib.parse import quote

from ._codecs import to_bytes
from ._errors import WSGIClientError

_DEFAULT_PORTS = {"http": "80", "https": "443"}
_STAND_IN_HOST = "host.invalid"
_PATH_SAFE = "!$%&'()*+,/:;=@[]\\^|"
_QUERY_SAFE = "!$%&()*+,/:;=?@[]\\^`{|}"
_NON_ASCII = re.compile(r"[^\0-\x7f]+")
_ENCODED_REFERENCE = re.compile(rb"&#(\d+);")
# Of a URL that ada has written. The user's name and the fragment are never sent.
_parts = re.compile(r"(https?)://(?:[^/@]*@)?([^/]+)([^?#]*)\??([^#]*)").match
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
        if not reference:
            return self
        if encoding != "utf-8":  # which holds for the query alone, and ada knows only UTF-8
            start, mark, query = reference.partition("?")
            reference = start + mark + _NON_ASCII.sub(lambda m: quote_query(m[0], encoding), query)
        if url := _resolve(reference, str(self)):
            return url
        # A test may have given a Host that no URL can hold. Relative references still work.
        if url := _resolve(reference, str(self._replace(host=_STAND_IN_HOST))):
            return url._replace(host=self.host) if url.host == _STAND_IN_HOST else url
        raise WSGIClientError(
            f"{reference!r} is not an HTTP URL with a valid host and port, so the client cannot "
            "request it. Assert on the page or on client.headers instead."
        )


def _resolve(reference: str, base: str) -> URL | None:
    import ada_url

    try:
        match = _parts(ada_url.join_url(base, reference))
    except ValueError:
        return None
    return URL._make(match.groups()) if match else None


@lru_cache(maxsize=64)
def normal_host(scheme: str, host: str) -> str:
    """Return `host` in lower-case ASCII, without the scheme's default port."""
    if not host.isascii() and (url := _resolve("/", f"{scheme}://{host}")):
        return url.host
    return host.lower().removesuffix(":443" if scheme == "https" else ":80")


def quote_path(path: str) -> str:
    """Escape what cannot stand in a path, and keep the escapes that are there."""
    return path if is_plain(path) else quote(path, _PATH_SAFE)


def quote_query(query: str, encoding: str = "utf-8") -> str:
    """Escape what cannot stand in a query, and keep the escapes that are there."""
    if is_plain(query):
        return query
    if encoding == "utf-8":
        return quote(query, _QUERY_SAFE)
    # A character that the encoding lacks becomes &#NNN;, which must not split the query.
    return quote(_ENCODED_REFERENCE.sub(rb"%26%23\1%3B", to_bytes(query, encoding)), _QUERY_SAFE)
