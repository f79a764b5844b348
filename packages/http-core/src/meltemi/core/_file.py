"""Files as replies."""

import mimetypes
import os
import re
import stat
from collections.abc import Callable, Iterable, Iterator
from time import time
from typing import IO
from unicodedata import normalize
from urllib.parse import quote

from ._conditional import conditional_response, emptied, parse_range
from ._dates import format_http_date
from ._errors import HTTPError
from ._request import HTTPRequest
from ._response.response import HTTPResponse
from ._response.stream import Stream, StreamingResponse

_BLOCK = 256 * 1024
_NOT_PLAIN = re.compile(r'[^\x20-\x7e]|["\\%/]')
_TYPES = {  # compressed files are sent as what they are; the rest differ between systems
    ".gz": "application/gzip",
    ".tgz": "application/gzip",
    ".svgz": "application/gzip",
    ".bz2": "application/x-bzip2",
    ".xz": "application/x-xz",
    ".js": "text/javascript",
    ".mjs": "text/javascript",
    ".md": "text/markdown",
    ".webp": "image/webp",
    ".avif": "image/avif",
    ".woff": "font/woff",
    ".woff2": "font/woff2",
}


def file_response(
    request: HTTPRequest,
    file: str | os.PathLike[str] | IO[bytes],
    *,
    content_type: str | None = None,
    download_name: str | None = None,
    inline: bool = False,
) -> HTTPResponse:
    """Answer with a file, honouring conditional and range requests.

    Args:
        request: The request being answered.
        file: A path that you trust, or a seekable binary file, which is sent from where it
            stands and then closed. Only a path has an ETag and a Last-Modified.
        content_type: The default follows from the name's suffix.
        download_name: Offer the file for saving under this name.
        inline: With `download_name`: let the browser show the file instead.

    Raises:
        HTTPError: 404 if the path is not a regular file, 403 if it may not be read.
    """
    headers = [("Accept-Ranges", "bytes")]
    wrapper = None
    if isinstance(file, str | os.PathLike):
        name = os.fspath(file)
        file = _open(name)
        status = os.fstat(file.fileno())
        start, size = 0, status.st_size
        headers.append(("ETag", f'"{status.st_mtime_ns:x}-{size:x}"'))
        headers.append(("Last-Modified", format_http_date(min(status.st_mtime, time()))))
        wrapper = request.environ.get("wsgi.file_wrapper") if request.method == "GET" else None
    else:
        name = str(getattr(file, "name", ""))
        start = file.tell()
        size = max(file.seek(0, os.SEEK_END) - start, 0)
    if download_name:
        headers.append(("Content-Disposition", _disposition(download_name, inline)))

    part = _requested_part(request, dict(headers), size)
    span = range(size) if part is None else part
    # Servers' wrappers disagree on offsets and lengths, so they get whole files only.
    body = _FileStream(file, start + span.start, len(span), wrapper if part is None else None)
    streamed = StreamingResponse(body, content_type or _guess_type(download_name or "", name))
    streamed.headers += [*headers, ("Content-Length", str(len(span)))]
    response = conditional_response(request, streamed)
    if part is None or response.status_code != 200:
        return response
    if part:
        response.status_code = 206
        response.headers.append(("Content-Range", f"bytes {part[0]}-{part[-1]}/{size}"))
    else:
        response = emptied(response, 416)
        response.headers.append(("Content-Range", f"bytes */{size}"))
    return response


class _FileStream(Stream):
    def __init__(
        self,
        file: IO[bytes],
        start: int,
        length: int,
        wrapper: Callable[[IO[bytes], int], Iterable[bytes]] | None,
    ) -> None:
        super().__init__(_blocks(file, start, length), file)
        self._file = file
        self._wrapper = wrapper

    def _for_server(self) -> Iterable[bytes]:
        if self._wrapper is None:
            return self
        wrapped = self._wrapper(self._file, _BLOCK)
        self._closers.clear()  # the server closes the wrapper, and that closes the file
        return wrapped


def _blocks(file: IO[bytes], start: int, length: int) -> Iterator[bytes]:
    file.seek(start)
    while length:
        block = file.read(min(length, _BLOCK))
        if not block:
            raise OSError(f"The file shrank by {length} bytes while it was being sent.")
        length -= len(block)
        yield block


def _open(path: str) -> IO[bytes]:
    try:
        if stat.S_ISREG(os.stat(path).st_mode):  # opening a pipe would block
            return open(path, "rb")
    except PermissionError as error:
        raise HTTPError(403) from error
    except (OSError, ValueError) as error:
        if os.path.isfile(path):  # it is there, so the fault is ours: no descriptors left, say
            raise
        raise HTTPError(404) from error
    raise HTTPError(404)


def _requested_part(request: HTTPRequest, headers: dict[str, str], size: int) -> range | None:
    wanted = request.environ.get("HTTP_RANGE")
    if not wanted or request.method != "GET":
        return None
    condition = request.environ.get("HTTP_IF_RANGE")
    if condition and condition not in (headers.get("ETag"), headers.get("Last-Modified")):
        return None
    return parse_range(wanted, size)


def _guess_type(*names: str) -> str:
    for name in names:
        suffix = os.path.splitext(name)[1].lower()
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
