"""Answering conditional and range requests for a response that is at hand (RFC 9110, 13 and 14)."""

from wsgiref.types import WSGIEnvironment

from meltemi.core import HTTPRequest, conditional_status
from meltemi.core._conditional import parse_range

CONDITIONS = ("HTTP_IF_NONE_MATCH", "HTTP_IF_MODIFIED_SINCE")
RANGES = ("HTTP_RANGE", "HTTP_IF_RANGE")


def evaluate(
    environ: WSGIEnvironment, etag: str | None, last_modified: str | None, size: int | None
) -> tuple[int, range | None]:
    """Return the status that a 200 becomes for this request, and the bytes to send of a 206.

    That is 200, 206, 304 or 416. Without a `size` there are no ranges.
    """
    request = HTTPRequest(environ)
    status = conditional_status(request, etag, last_modified)
    if status == 304:
        return 304, None
    # If-Match is not for a cache to refuse. But a part of another version would spoil a download.
    if status != 200 or size is None or request.method != "GET" or "HTTP_RANGE" not in environ:
        return 200, None
    condition = environ.get("HTTP_IF_RANGE")
    if condition and (condition.startswith("W/") or condition not in (etag, last_modified)):
        return 200, None
    part = parse_range(environ["HTTP_RANGE"], size)
    return (200 if part is None else 206 if part else 416), part


def content_range(part: range, size: int) -> str:
    """Return the Content-Range of a 206, or of a 416 if `part` is empty."""
    return f"bytes {part[0]}-{part[-1]}/{size}" if part else f"bytes */{size}"
