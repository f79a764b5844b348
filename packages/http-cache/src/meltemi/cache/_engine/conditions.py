"""Answering conditional and range requests for a response that is at hand (RFC 9110, 13 and 14)."""

from wsgiref.types import WSGIEnvironment

from meltemi.core import HTTPRequest, conditional_status
from meltemi.core.plumbing import requested_range

CONDITIONS = ("HTTP_IF_NONE_MATCH", "HTTP_IF_MODIFIED_SINCE")
RANGES = ("HTTP_RANGE", "HTTP_IF_RANGE")


def evaluate(
    environ: WSGIEnvironment, etag: str | None, last_modified: str | None, size: int | None
) -> tuple[int, range | None]:
    """Return the status that a 200 becomes for this request, and the bytes to send of a 206.

    That is 200, 206, 304 or 416. Without a `size` there are no ranges.
    """
    request = HTTPRequest(environ)
    if conditional_status(request, etag, last_modified) == 304:  # If-Match is not for a cache
        return 304, None
    part = None if size is None else requested_range(request, etag, last_modified, size)
    return (200 if part is None else 206 if part else 416), part


def content_range(part: range, size: int) -> str:
    """Return the Content-Range of a 206, or of a 416 if `part` is empty."""
    return f"bytes {part[0]}-{part[-1]}/{size}" if part else f"bytes */{size}"
