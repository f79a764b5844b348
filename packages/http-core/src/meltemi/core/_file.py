"""Files as responses."""

import os
from collections.abc import Callable, Iterable, Iterator
from typing import IO, Any

from ._base.chunks import Stream
from ._base.head import Head
from ._conditional import conditional_status, held_etag, requested_range
from ._files.labels import Labels
from ._files.version import FileVersion, file_version, open_version, regular_status
from ._request import HTTPRequest
from ._response.response import HTTPResponse, new_response
from ._response.snapshot import Snapshot
from ._response.stream import StreamingResponse

_BLOCK = 256 * 1024
_OF_THE_BODY = ("Cache-Control", "Content-Encoding", "Content-Disposition")
_STOP_AT_LENGTH = ("gunicorn.", "waitress.")  # the modules of file wrappers that are known to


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
    if isinstance(file, (str, os.PathLike)):
        path = os.fspath(file)
        labels = Labels(path, None, None, None, content_type, download_name, inline)
        return send_file(request, file_version(path, regular_status(path)), labels)
    name = str(getattr(file, "name", ""))
    sent = _Representation(Labels(name, None, None, None, content_type, download_name, inline))
    if unsent := sent.without_body(request):
        file.close()
        return unsent
    start = file.tell()
    return sent.streamed(request, file, start, max(file.seek(0, os.SEEK_END) - start, 0))


def send_file(
    request: HTTPRequest, version: FileVersion, labels: Labels, from_memory: bool = False
) -> HTTPResponse:
    """Answer with a version of a file; `from_memory` lets a small one be a buffered response."""
    sent: _Representation = version.derived.get(labels) or _represent(version, labels)
    if unsent := sent.without_body(request):
        return unsent
    if from_memory and version.content is not None and "HTTP_RANGE" not in request.environ:
        return (sent.whole or sent.keep(version.content)).response()
    file, opened = open_version(version)
    if opened.fingerprint != version.fingerprint:  # just replaced: what was promised may be off
        unsure = labels.cache_control and "no-cache"
        sent = _Representation(labels._replace(cache_control=unsure), opened)
    return sent.streamed(request, file, 0, opened.size, _wrapper(request))


def _represent(version: FileVersion, labels: Labels) -> "_Representation":
    sent = _Representation(labels, version)
    version.remember(labels, sent)
    return sent


class _Representation:
    """A file's headers, and the responses that have them."""

    __slots__ = ("_date", "_etag", "_headers", "_not_modified", "whole")

    def __init__(self, labels: Labels, version: FileVersion | None = None) -> None:
        self._headers = labels.headers()
        self._etag = self._date = None
        self._not_modified: dict[str | None, Head] = {}  # by the tag that the client holds
        self.whole: Snapshot | None = None
        if version is not None:
            coded = labels.coding and f"{labels.plain_fingerprint}-{labels.coding}"
            self._etag, self._date = f'"{coded or version.fingerprint}"', version.validating_date
            self._headers.append(("ETag", self._etag))
            if version.last_modified:
                self._headers.append(("Last-Modified", version.last_modified))

    def without_body(self, request: HTTPRequest) -> HTTPResponse | None:
        """Return the 304 or 412 that the request's conditions ask for, if they do."""
        if request.method not in ("GET", "HEAD"):  # it has had its effect by now
            return None
        status = conditional_status(request, self._etag, self._date)
        if status != 304:
            return None if status == 200 else self._refusal(status)
        held = request.environ.get("HTTP_IF_NONE_MATCH")
        if held not in self._not_modified:
            held = held_etag(request, self._etag)
            if held not in self._not_modified:
                # Type and coding are not sent, but tell transforms what the 304 stands for.
                headers = dict(self._headers)
                headers.pop("Content-Disposition", None)
                if held and held != "*":
                    headers["ETag"] = held
                self._not_modified[held] = Head([*headers.items()])
        response = new_response(self._not_modified[held], b"")
        response.status_code = 304
        return response

    def keep(self, content: bytes) -> Snapshot:
        self.whole = Snapshot(new_response(Head(self._headers), content))
        return self.whole

    def streamed(
        self,
        request: HTTPRequest,
        file: IO[bytes],
        start: int,
        size: int,
        wrapper: "_Wrapper | None" = None,
    ) -> HTTPResponse:
        """Return the `size` bytes from `start` on, or the range of them that is asked for."""
        part = requested_range(request, self._etag, self._date, size)
        response: HTTPResponse
        if part is None:
            response = StreamingResponse(_FileStream(_Slice(file, start, size), wrapper))
            response.headers = [*self._headers, ("Content-Length", f"{size}")]
        elif part:  # servers' wrappers disagree on offsets, so they get whole files only
            response = StreamingResponse(_FileStream(_Slice(file, start + part[0], len(part))))
            response.status_code = 206
            response.headers = [
                *self._headers,
                ("Content-Length", f"{len(part)}"),
                ("Content-Range", f"bytes {part[0]}-{part[-1]}/{size}"),
            ]
        else:
            file.close()
            response = self._refusal(416)
            response.set_header("Content-Range", f"bytes */{size}")
        return response

    def _refusal(self, status: int) -> HTTPResponse:
        response = HTTPResponse()
        response.status_code = status
        response.headers = [header for header in self._headers if header[0] not in _OF_THE_BODY]
        return response


class _Slice:
    """So many bytes of a file and no more, even if it grows. It shows no descriptor."""

    __slots__ = ("_left", "close", "file")

    def __init__(self, file: IO[bytes], start: int, length: int) -> None:
        file.seek(start)
        self.file, self._left, self.close = file, length, file.close

    def read(self, size: int = -1) -> bytes:
        wanted = self._left if size < 0 else min(size, self._left)
        block = self.file.read(wanted) if wanted else b""
        if wanted and not block:
            raise OSError(f"The file shrank by {self._left} bytes while it was being sent.")
        self._left -= len(block)
        return block

    def __iter__(self) -> Iterator[bytes]:
        while self._left:
            yield self.read(_BLOCK)


_Wrapper = Callable[[Any, int], Iterable[bytes]]


def _wrapper(request: HTTPRequest) -> _Wrapper | None:
    """uWSGI's is of no use: it sends all that a descriptor has, whatever the Content-Length."""
    if request.method != "GET" or "uwsgi.version" in request.environ:
        return None
    return request.environ.get("wsgi.file_wrapper")


class _FileStream(Stream):
    def __init__(self, body: _Slice, wrapper: _Wrapper | None = None) -> None:
        super().__init__(body)
        self._body = body
        self._wrapper = wrapper

    def _for_server(self) -> Iterable[bytes]:
        if self._wrapper is None:
            return self
        stops = (getattr(self._wrapper, "__module__", None) or "").startswith(_STOP_AT_LENGTH)
        wrapped = self._wrapper(self._body.file if stops else self._body, _BLOCK)
        self._closers.clear()  # the server closes the wrapper, and that closes the file
        return wrapped
