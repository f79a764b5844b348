import pytest

from harness.calls import app_of, call, make_environ
from meltemi.core import (
    HTTPError,
    HTTPRequest,
    HTTPResponse,
    Respond,
    StreamingResponse,
    WSGIApplication,
    accept_method,
    bootstrap_http_defaults,
    forbidden,
    secure,
    transform_chain,
    transform_handler,
)


def text(content):
    response = HTTPResponse()
    response.write(content)
    return response


def raising(error):
    def handler(request):
        raise error

    return handler


def stamp(value):
    def transform(request, response):
        response.headers.append(("X-Stamp", value))
        return response

    return transform


def test_factories_run_once_in_order_and_none_stays_out_of_the_chain():
    events = []

    def factory(name, joins=True):
        def middleware(request, following):
            events.append(name)
            return following(request) if following else text(request.options["word"])

        return lambda options: events.append(f"make {name}") or (middleware if joins else None)

    app = WSGIApplication([factory("a"), factory("b", False), factory("c")], {"word": "end"})
    assert call(app).text == call(app).text == "end"
    assert events == ["make a", "make b", "make c", "a", "c", "a", "c"]


@pytest.mark.parametrize("chain", [[], [bootstrap_http_defaults], [lambda o: lambda r, f: None]])
def test_a_chain_without_an_answer_is_a_404(chain):
    assert call(WSGIApplication(chain)).status == "404 Not Found"


def test_defaults_fill_the_callers_own_options():
    options = {"ENCODING": "latin-1"}
    WSGIApplication([], options)
    assert (options["ENCODING"], options["MAX_CONTENT_LENGTH"]) == ("latin-1", 4 * 1024 * 1024)


def test_an_http_error_is_plain_text_and_other_errors_reach_the_server():
    reply = call(app_of(raising(HTTPError(429, "<slow> down", [("Retry-After", "3")]))))
    assert (reply.code, reply.text, reply["Retry-After"]) == (429, "<slow> down\n", "3")
    assert reply["Content-Type"] == "text/plain; charset=UTF-8"
    with pytest.raises(ZeroDivisionError):
        call(app_of(raising(ZeroDivisionError())))


def test_respond_ends_the_request_with_its_result():
    assert call(app_of(raising(Respond(forbidden())))).code == 403


def test_any_callable_with_a_status_code_is_a_response():
    class Own:
        status_code = 201

        def __call__(self, start_response):
            start_response("201 Created", [("X-Own", "1")])
            return [b"made"]

    reply = call(app_of(lambda request: Own()))
    assert (reply.code, reply["X-Own"], reply.body) == (201, "1", b"made")
    assert call(app_of(lambda request: Own()), method="HEAD").body == b""


def test_a_result_that_is_no_response_says_what_to_return():
    with pytest.raises(TypeError, match="returned str; return a response"):
        call(app_of(lambda request: "hello"))


@pytest.mark.parametrize("result", [text("x"), None, HTTPError(400), ZeroDivisionError()])
def test_on_close_runs_once_however_the_request_ends(result):
    closed = []

    def handler(request):
        request.on_close(lambda: closed.append("first"))
        request.on_close(lambda: closed.append("second"))
        return raising(result)(request) if isinstance(result, Exception) else result

    try:
        call(app_of(handler))
    except ZeroDivisionError as error:
        closed.append(error)
    assert closed[:2] == ["second", "first"]
    assert len(closed) == 2 + isinstance(result, ZeroDivisionError)


def test_accept_method_answers_405_with_allow():
    app = app_of(accept_method(("GET", "post"))(lambda request: text("in")))
    assert call(app).text == call(app, method="POST").text == "in"
    refused = call(app, method="PUT")
    assert (refused.code, refused["Allow"]) == (405, "GET, POST")
    assert call(app_of(accept_method("POST")(text)), method="OS").code == 405


def test_secure_redirects_with_the_same_quoting_and_keeps_the_method():
    app = app_of(secure(lambda request: text("in")))
    reply = call(app, "/tag/naïve%3F?ref=a%2Fb", headers={"Host": "shop.test:80"})
    assert (reply.code, reply["Location"]) == (301, "https://shop.test/tag/na%C3%AFve%3F?ref=a%2Fb")
    assert call(app, method="POST").code == 308
    assert call(app, environ={"wsgi.url_scheme": "https"}).text == "in"
    assert call(app_of(secure(enabled=False)(lambda request: text("in")))).text == "in"


def test_decorators_work_on_methods_and_keep_the_name():
    class View:
        request = HTTPRequest(make_environ(method="PUT"))

        @accept_method("GET")
        def with_argument(self, request): ...

        @accept_method("GET")
        def with_attribute(self): ...

    assert View().with_argument(View.request).status_code == 405
    assert View().with_attribute().status_code == 405
    assert View.with_attribute.__name__ == "with_attribute"


def test_transforms_run_inside_out_and_leave_a_shared_response_alone():
    shared = text("x")
    handler = transform_handler(stamp("a"), stamp("b"))(lambda request: shared)
    app = app_of(handler, lambda options: transform_chain(stamp("c")))
    assert call(app)["X-Stamp"] == call(app)["X-Stamp"] == "a, b, c"
    assert shared.get_header("X-Stamp") is None


@pytest.mark.parametrize("handler", [lambda request: None, raising(HTTPError(400))])
def test_a_chains_transforms_reach_the_applications_own_replies(handler):
    assert call(app_of(handler, lambda options: transform_chain(stamp("c"))))["X-Stamp"] == "c"


def early(request):
    write = request.start_reply(HTTPResponse("text/plain"))
    write(b"one ")
    request.environ["log"].append("handler ends")
    return StreamingResponse(["two"])


def test_a_reply_started_early_is_sent_at_once_with_its_transforms():
    log = []
    app = app_of(early, lambda options: transform_chain(stamp("c")))
    body = app(make_environ(environ={"log": log}), lambda s, h: log.append(dict(h)) or log.append)
    assert log[0]["X-Stamp"] == "c"
    assert [*log[1:], *body] == [b"one ", "handler ends", b"two"]
    body.close()


def test_an_early_reply_waits_on_a_server_without_write_and_has_no_body_on_head():
    body = app_of(early)(make_environ(environ={"log": []}), lambda status, headers: None)
    assert b"".join(body) == b"one two"
    body.close()
    assert call(app_of(early), method="HEAD", environ={"log": []}).body == b""


def test_an_error_after_an_early_start_goes_to_the_server():
    def handler(request):
        request.start_reply(HTTPResponse())
        raise HTTPError(400)

    with pytest.raises(HTTPError):
        call(app_of(handler))


def test_a_personal_reply_is_private_to_proxies():
    def handler(request):
        request.mark_personal()
        response = text("mine")
        response.headers.append(("Cache-Control", "public, max-age=5, s-maxage=60"))
        return response

    assert call(app_of(handler))["Cache-Control"] == "private, max-age=5"


@pytest.mark.parametrize(
    ("name", "value"), [("MAX_CONTENT_LENGTH", "100"), ("MAX_FIELDS", None), ("ENCODING", "nope")]
)
def test_an_unfit_option_is_refused_at_start_up(name, value):
    with pytest.raises(ValueError, match=f"{name} .*{value}"):
        WSGIApplication([], {name: value})


def test_a_foreign_reply_does_not_share_its_dependencies_with_the_response():
    def foreign(start_response):
        start_response("200 OK", [])
        return []

    foreign.status_code, foreign.cache_dependency = 200, ["a"]
    response = HTTPRequest(make_environ()).make_response(foreign)
    response.cache_dependency.append("b")
    assert (foreign.cache_dependency, response.cache_dependency) == (["a"], ["a", "b"])


def test_a_factory_may_build_another_application_with_the_same_options():
    def nested(options):
        inner = WSGIApplication([lambda options: lambda request, following: text("in")], options)
        return lambda request, following: inner.middleware(request)

    assert call(WSGIApplication([nested], {})).text == "in"
