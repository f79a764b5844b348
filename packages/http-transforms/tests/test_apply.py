import gzip
from functools import partial

import pytest

from harness.calls import app_of, call
from meltemi.core import HTTPError, HTTPResponse, Respond, WSGIApplication, redirect
from meltemi.transforms import (
    compress_transform,
    etag_transform,
    gzip_transform,
    response_transforms,
    security_headers_transform,
    transforms_middleware,
)


def add(text, request, response):
    response.write(text)
    return response


def adding(text):
    return partial(add, text)


def hello(request):
    """Say hello."""
    return add("hello", request, HTTPResponse())


def raising(error):
    def handler(request):
        raise error

    return handler


def test_transforms_run_from_first_to_last_and_from_the_handler_outwards():
    handler = response_transforms(adding(" a"), adding(" b"))(hello)
    outer, inner = (
        transforms_middleware(adding(" d"), adding(" e")),
        transforms_middleware(adding(" c")),
    )
    assert call(app_of(handler, outer, inner)).text == "hello a b c d e"


def test_the_handler_keeps_its_name_and_its_arguments():
    class Page:
        @response_transforms(adding("!"))
        def get(self, request, name):
            """Greet."""
            return add(name, request, HTTPResponse())

    assert (Page.get.__name__, Page.get.__doc__) == ("get", "Greet.")
    assert call(app_of(lambda request: Page().get(request, name="Åsa"))).text == "Åsa!"


def test_a_transform_is_any_callable_and_may_return_another_response():
    class Moved:
        def __call__(self, request, response):
            return shared

    shared = redirect("/new")
    app = app_of(response_transforms(Moved(), adding("see /new"))(hello))
    for _ in range(2):
        reply = call(app)
        assert (reply.code, reply.text) == (302, "see /new")


def test_a_shared_response_is_transformed_afresh_each_time():
    shared = hello(None)
    app = app_of(response_transforms(adding("!"))(lambda request: shared))
    assert [call(app).text, call(app).text] == ["hello!", "hello!"]


def test_a_response_of_another_class_can_be_transformed():
    class Foreign:
        status_code = 200

        def __call__(self, start_response):
            start_response("200 OK", [("Content-Type", "text/plain"), ("Content-Length", "2000")])
            yield b"a" * 2000

    app = app_of(lambda request: Foreign(), transforms_middleware(gzip_transform()))
    reply = call(app, headers={"Accept-Encoding": "gzip"})
    assert (gzip.decompress(reply.body), reply["Content-Length"]) == (b"a" * 2000, None)


@pytest.mark.parametrize(
    ("handler", "status"),
    [
        (hello, 200),
        (lambda request: None, 404),
        (raising(HTTPError(409)), 409),
        (raising(Respond(redirect("/"))), 302),
    ],
)
def test_the_middleware_sees_every_reply_once(handler, status):
    reply = call(app_of(handler, transforms_middleware(adding("#"))))
    assert (reply.code, reply.text.count("#")) == (status, 1)


@pytest.mark.parametrize("apply", [response_transforms, transforms_middleware])
class TestSlips:
    @pytest.mark.parametrize(
        "maker", [gzip_transform, compress_transform, etag_transform, security_headers_transform]
    )
    def test_a_maker_that_was_not_called(self, apply, maker):
        with pytest.raises(TypeError, match=rf"call it: {maker.__name__}\(\)"):
            apply(maker)

    @pytest.mark.parametrize(("given", "name"), [([gzip_transform()], "list"), (hello, "hello")])
    def test_something_that_is_no_transform(self, apply, given, name):
        with pytest.raises(TypeError, match=rf"function of \(request, response\), not {name}"):
            apply(given)


def test_the_middleware_listed_uncalled_is_refused_without_showing_the_options():
    with pytest.raises(TypeError, match="not dict") as refusal:
        WSGIApplication([transforms_middleware], {"SECRET_KEY": "must stay out of the logs"})
    assert "must stay" not in str(refusal.value)


def test_a_transform_that_returns_nothing_is_named():
    def forgetful(request, response):
        response.write("!")

    with pytest.raises(TypeError, match="forgetful returned None"):
        call(app_of(response_transforms(forgetful)(hello)))
