"""The headers that say what a file is."""

import mimetypes
import os
import re
from typing import NamedTuple
from unicodedata import normalize
from urllib.parse import quote

_NOT_PLAIN = re.compile(r'[^\x20-\x7e]|["\\%/]')
_SVG = "image/svg+xml"
_TYPES = {  # compressed files are sent as what they are; the rest differ between systems
    ".gz": "application/gzip",
    ".tgz": "application/gzip",
    ".bz2": "application/x-bzip2",
    ".xz": "application/x-xz",
    ".svgz": _SVG,
    ".js": "text/javascript",
    ".mjs": "text/javascript",
    ".md": "text/markdown",
    ".webp": "image/webp",
    ".avif": "image/avif",
    ".woff": "font/woff",
    ".woff2": "font/woff2",
}


class Labels(NamedTuple):
    """How a file is presented. `file_response` explains the arguments that it shares.

    Attributes:
        name: The name that it was asked for by, from which its type follows.
        cache_control: That header, if there is to be one.
        coding: The file is this content coding of another one...
        plain_fingerprint: ...which has this fingerprint.
    """

    name: str
    cache_control: str | None = None
    coding: str | None = None
    plain_fingerprint: str | None = None
    content_type: str | None = None
    download_name: str | None = None
    inline: bool = False

    def headers(self) -> list[tuple[str, str]]:
        """Return the headers that follow from these alone, with Content-Type first."""
        content_type, coding = self.content_type, self.coding
        if not content_type:
            download_name = self.download_name or ""
            content_type = _guess_type(download_name, self.name)
            if _suffix(download_name) == ".svgz" and not self.inline:
                content_type = "application/gzip"  # it is to be saved as it is
            elif content_type == _SVG and ".svgz" in (_suffix(download_name), _suffix(self.name)):
                coding = "gzip"
        headers = [("Content-Type", content_type)]
        if coding:
            headers.append(("Content-Encoding", coding))
        if not self.coding:
            headers.append(("Accept-Ranges", "bytes"))
        if self.download_name:
            headers.append(("Content-Disposition", _disposition(self.download_name, self.inline)))
        if self.cache_control:
            headers.append(("Cache-Control", self.cache_control))
        return headers


def _suffix(name: str) -> str:
    return os.path.splitext(name)[1].lower()


def _guess_type(*names: str) -> str:
    for suffix in map(_suffix, names):
        media_type = _TYPES.get(suffix) or mimetypes.guess_type("file" + suffix)[0]
        if media_type:
            return f"{media_type}; charset=UTF-8" if media_type.startswith("text/") else media_type
    return "application/octet-stream"


def _disposition(name: str, inline: bool) -> str:
    """RFC 6266: a plain name that every client reads, and the exact one if that differs."""
    unaccented = re.sub("[\u0300-\u036f]", "", normalize("NFKD", name))
    plain = _NOT_PLAIN.sub("_", unaccented)
    value = f'{"inline" if inline else "attachment"}; filename="{plain}"'
    if plain != name:
        value += "; filename*=UTF-8''" + quote(name, safe="", errors="replace")
    return value
