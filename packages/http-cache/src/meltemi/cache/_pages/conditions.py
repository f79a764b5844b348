"""A client's conditions and range: kept from the handler, and answered from what it gives."""

from wsgiref.types import WSGIEnvironment

from meltemi.core import HTTPRequest, HTTPResponse, Stream, format_http_date, parse_http_date

from .._engine.conditions import CONDITIONS, content_range, evaluate
from .bodies import sliced, stated_length

_ASKING = frozenset((*CONDITIONS, "HTTP_RANGE"))


class Withheld(dict[str, str]):
    """Request headers that have been taken out of the environ for the time of a render."""

    def take(self, environ: WSGIEnvironment, *keys: str) -> None:
        for key in keys:
            if key in environ:
                self[key] = environ.pop(key)


def answer(
    request: HTTPRequest, response: HTTPResponse, *, dated: bool, cut_stream: bool = False
) -> HTTPResponse:
    """Turn a 200 into the 304, 206 or 416 that the request asks for, in place.

    Args:
        dated: Whether its Last-Modified can be trusted.
        cut_stream: Take a range from a stream too, which means reading all that comes before.
    """
    environ, stream = request.environ, response.stream
    if environ.keys().isdisjoint(_ASKING) or response.status_code != 200 or request.reply_started:
        return response
    size = sum(map(len, response.buffer)) if stream is None else None
    if cut_stream and stream is not None:
        size = stated_length(response)
    modified = response.get_header("Last-Modified") if dated else None
    response.status_code, part = evaluate(environ, response.get_header("ETag"), modified, size)
    if part is not None and size is not None:
        response.set_header("Content-Range", content_range(part, size))
        response.set_header("Content-Length", str(len(part)))
        if stream is None:
            response.buffer = [b"".join(response.buffer)[part.start : part.stop]]
        else:
            response.stream = Stream(sliced(response.buffer, stream, part), stream)
            response.buffer = []
        if not part:  # no cache further on may keep this in place of the page
            response.set_header("Content-Encoding", None)
            response.set_header("Cache-Control", "no-store")
    return response


def backdate(response: HTTPResponse, life: float) -> None:
    """Date a response that is not stored before any page that is, so that it earns no 304."""
    if rendered := parse_http_date(response.get_header("Last-Modified")):
        response.set_header("Last-Modified", format_http_date(max(rendered - life - 1, 0)))
