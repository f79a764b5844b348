import sys
from contextlib import suppress

import pytest

from harness.calls import Chunks, app_of, call, make_environ
from meltemi.core import (
    HTTPError,
    HTTPResponse,
    StreamingResponse,
    WSGIApplication,
    transform_handler,
    wsgi_adapter_middleware_factory,
)


def after(action):
    def middleware(request, following):
        return action(following(request))

    return lambda options: middleware


def fail(*args):
    raise HTTPError(400)


def adapted(wsgi_app, *before):
    return WSGIApplication([*before, wsgi_adapter_middleware_factory], {"wsgi_app": wsgi_app})


def test_a_stream_sends_text_and_bytes_after_the_buffer():
    response = StreamingResponse(["é", b"!"], "text/plain")
    response.write(">")
    reply = call(app_of(lambda request: response))
    assert (reply.text, reply["Content-Length"]) == (">é!", None)


@pytest.mark.parametrize(
    ("method", "status", "header", "middleware"),
    [
        ("GET", 200, "ok", []),
        ("HEAD", 200, "ok", []),
        ("GET", 304, "ok", []),
        ("GET", 200, "bad\n", []),
        ("GET", 200, "ok", [after(fail)]),
        ("GET", 200, "ok", [after(lambda response: HTTPResponse())]),
        ("GET", 200, "ok", [after(lambda response: response)]),
    ],
)
@pytest.mark.parametrize("last", [b"b", ValueError()])
def test_a_stream_is_closed_exactly_once(method, status, header, middleware, last):
    chunks = Chunks(b"a", last)
    response = StreamingResponse(chunks)  # held here, so that collection cannot close it
    response.status_code = status
    response.headers.append(("X-A", header))
    with suppress(ValueError):
        call(app_of(lambda request: response, *middleware), method=method)
    assert chunks.closed == 1
    response.close()
    assert chunks.closed == 1


def test_a_stream_is_closed_when_a_transform_fails():
    chunks = Chunks(b"a")
    response = StreamingResponse(chunks)
    assert call(app_of(transform_handler(fail)(lambda request: response))).code == 400
    assert chunks.closed == 1


def test_a_client_that_leaves_stops_the_stream():
    chunks = Chunks(b"a", b"b")
    body = app_of(lambda request: StreamingResponse(chunks))(make_environ(), lambda s, h: None)
    assert next(iter(body)) == b"a"
    body.close()
    assert (chunks.read, chunks.closed) == (1, 1)


def test_the_adapter_streams_and_closes():
    chunks = Chunks(b"a", b"b", b"c")

    def wsgi_app(environ, start_response):
        start_response("201 Created", [("Set-Cookie", "a=1"), ("Set-Cookie", "b=2")])
        return chunks

    started = []
    body = adapted(wsgi_app)(make_environ(), lambda *args: started.extend(args))
    assert (started[0], started[1][:2]) == (
        "201 Created",
        [("Set-Cookie", "a=1"), ("Set-Cookie", "b=2")],
    )
    assert chunks.read == 1
    assert b"".join(body) == b"abc"
    body.close()
    assert chunks.closed == 1


def test_the_adapter_keeps_written_and_yielded_bytes_in_order():
    def wsgi_app(environ, start_response):
        write = start_response("200 OK", [])
        write(b"1")
        yield b"2"
        write(b"3")
        yield b"4"
        write(b"5")

    assert call(adapted(wsgi_app)).body == b"12345"


@pytest.mark.parametrize("first", [b"", b"sent"])
def test_exc_info_replaces_the_headers_until_the_body_has_begun(first):
    def wsgi_app(environ, start_response):
        start_response("200 OK", [("X-Old", "1")])
        yield first
        try:
            raise KeyError("late")
        except KeyError:
            start_response("503 Service Unavailable", [], sys.exc_info())
        yield b"sorry"

    if first:
        with pytest.raises(KeyError, match="late"):
            call(adapted(wsgi_app))
    else:
        reply = call(adapted(wsgi_app))
        assert (reply.code, reply["X-Old"], reply.body) == (503, None, b"sorry")


def test_the_adapter_closes_an_application_that_fails_at_once():
    chunks = Chunks(KeyError())
    with pytest.raises(KeyError):
        call(adapted(lambda environ, start_response: chunks))
    assert chunks.closed == 1


def test_the_adapted_application_gets_a_body_that_middleware_has_read():
    def wsgi_app(environ, start_response):
        start_response("200 OK", [])
        return [environ["wsgi.input"].read(int(environ["CONTENT_LENGTH"]))]

    def reader(request, following):
        return request.form and following(request)

    assert call(adapted(wsgi_app, lambda options: reader), body=b"a=1").body == b"a=1"


@pytest.mark.parametrize("decorate", [lambda f: f, transform_handler(lambda request, r: r)])
def test_a_stream_that_is_sent_again_is_an_error_and_not_an_empty_page(decorate):
    response = StreamingResponse(["a", "b"])
    app = app_of(decorate(lambda request: response))
    assert call(app).text == "ab"
    with pytest.raises(RuntimeError, match="can be sent once"):
        call(app)


def test_a_stream_cannot_start_a_second_reply():
    def chunks(request):
        yield request.start_reply(HTTPResponse())

    with pytest.raises(RuntimeError, match="can be started only while"):
        call(app_of(lambda request: StreamingResponse(chunks(request))))


def test_closing_a_stream_ends_the_iterator_of_its_chunks():
    ended = []

    class Rows:
        def __iter__(self):
            try:
                yield from "ab"
            finally:
                ended.append(True)

    body = StreamingResponse(Rows())(lambda status, headers: None)
    assert (next(iter(body)), ended) == (b"a", [])
    body.close()
    assert ended
