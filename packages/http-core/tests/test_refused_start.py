"""A server's `start_response` that raises is called again only with `exc_info`."""

from contextlib import suppress

import pytest

from harness.calls import Chunks, make_environ
from meltemi.core import (
    HTTPError,
    HTTPResponse,
    Respond,
    StreamingResponse,
    WSGIApplication,
    internal_error,
)


class Forgiving(WSGIApplication):
    def handle_error(self, request, error):
        return internal_error()


def raising(error):
    raise error


def early(request):
    request.start_reply(HTTPResponse())
    return HTTPResponse()


def plain(start_response):
    start_response("200 OK", [])
    return [b"plain"]


def starts(handler, method="GET", refusals=1):
    """The `exc_info` of each call, on a server that refuses the first `refusals` of them."""
    calls = []

    def start_response(status, headers, exc_info=None):
        calls.append(exc_info and exc_info[0])
        if len(calls) <= refusals:
            raise ConnectionError("refused")
        return len

    app = Forgiving([lambda options: lambda request, following: handler(request)])
    with suppress(ConnectionError):
        list(app(make_environ("/", method), start_response))
    return calls


@pytest.mark.parametrize("refusals", [1, 9])
@pytest.mark.parametrize("method", ["GET", "HEAD"])
@pytest.mark.parametrize(
    "handler",
    [
        lambda request: HTTPResponse(),
        lambda request: None,
        lambda request: plain,
        lambda request: StreamingResponse(["a"]),
        lambda request: raising(HTTPError(403)),
        lambda request: raising(Respond(HTTPResponse())),
        early,
    ],
)
def test_every_later_call_has_exc_info(handler, method, refusals):
    first, *later = starts(handler, method, refusals)
    assert (first, set(later)) == (None, {ConnectionError})


def test_the_refused_stream_is_closed():
    chunks = Chunks("a")
    starts(lambda request: StreamingResponse(chunks))
    assert (chunks.read, chunks.closed) == (0, 1)


def test_a_response_that_never_reached_the_server_needs_no_exc_info():
    response = HTTPResponse()
    response.headers.append(("X-A", "a\nb"))
    assert starts(lambda request: response, refusals=0) == [None]
