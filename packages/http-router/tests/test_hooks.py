"""A before hook that refuses a request ends it."""

from http import HTTPStatus

import pytest

from harness.calls import Chunks, call
from meltemi.core import (
    HTTPError,
    HTTPResponse,
    StreamingResponse,
    forbidden,
    json_response,
    see_other,
)
from meltemi.router import SERVER_RETURN, Application, Router, state


class Refusal(HTTPResponse):
    status_code = 451


REFUSALS = [
    (forbidden(), 403),
    (see_other("/sign-in"), 303),
    (json_response({"closed": True}), 200),
    (Refusal(), 451),
    (300, 300),
    (304, 304),
    (state.HTTP_FORBIDDEN, 403),
    (HTTPStatus.UNAUTHORIZED, 401),
    (599, 599),
    (("no", 403), 403),
    (("closed", 200), 200),
    ((None, 401), 401),
    (({"error": "no"}, HTTPStatus.FORBIDDEN, {"X-Why": "no"}), 403),
]


@pytest.fixture
def served():
    return []


@pytest.fixture
def inner(app, served, tmp_path):
    """Mounts a router, and gives `app` every kind of thing that can answer a request."""

    def secret(req, *values):
        served.append(req.path)
        return "secret"

    def foreign(environ, start_response):
        served.append("foreign")
        start_response("200 OK", [])
        return [b"secret"]

    (tmp_path / "a.txt").write_text("secret")
    router, deep, other = Router(), Router(), Application()
    for target in (app, router, deep, other):
        target.set_route("/page", secret)
    app.set_route("/inner/declined", lambda req: state.DECLINED)
    router.set_route("/declined", secret)
    router.mount("/deep", deep)
    app.mount("/inner", router)
    app.mount("/other", other)
    app.mount("/foreign", foreign)
    app.static("/static", tmp_path)
    app.set_default(secret)
    return router


INNER_PATHS = ["/inner/page", "/inner/deep/page", "/inner/declined"]
PATHS = [*INNER_PATHS, "/page", "/other/page", "/foreign/x", "/static/a.txt", "/default"]


@pytest.mark.parametrize(("result", "code"), REFUSALS)
def test_a_refusal_ends_the_request_whatever_would_answer_it(app, inner, served, result, code):
    assert {call(app, path).text for path in PATHS} == {"secret"}
    served.clear()
    app.add_pre_process(lambda req: result)
    app.add_pre_process(served.append)
    app.add_post_process(lambda req: req.headers_out.add("X-Seen", req.status))
    for path in PATHS:
        reply = call(app, path)
        assert (reply.code, reply["X-Seen"], served) == (code, str(code), [])
        assert "secret" not in reply.text


@pytest.mark.parametrize(("result", "code"), REFUSALS)
def test_a_mounted_router_refuses_only_its_own_requests(app, inner, served, result, code):
    inner.add_pre_process(lambda req: result)
    inner.add_post_process(lambda req: req.headers_out.add_header("X-After", "inner"))
    app.add_post_process(lambda req: req.headers_out.add_header("X-After", "outer"))
    for path in INNER_PATHS:
        reply = call(app, path)
        assert (reply.code, reply["X-After"], served) == (code, "inner, outer", [])
    assert call(app, "/page").text == "secret"


@pytest.mark.parametrize(
    "result",
    [
        *(None, True, False, "text", b"bytes", {"user": "ann"}, ["no", 403], object(), print),
        *(state.OK, state.DONE, state.DECLINED, 200, 204, 299, 600),
        *((), ("a", "b"), ("ann", 7), ("ann", True), ("no", 403, {}, "more")),
    ],
)
def test_any_other_result_is_ignored(app, inner, result):
    app.add_pre_process(lambda req: result)
    assert {(r.code, r.text) for r in (call(app, path) for path in PATHS)} == {(200, "secret")}


@pytest.mark.parametrize(
    ("error", "code"),
    [
        (HTTPError(401), 401),
        (SERVER_RETURN(403), 403),
        (SERVER_RETURN(state.DECLINED), 404),
        (KeyError("user"), 500),
    ],
)
def test_a_hook_that_raises_ends_the_request(app, inner, served, error, code):
    @app.pre_process()
    def check(req):
        raise error

    assert ({call(app, path).code for path in PATHS}, served) == ({code}, [])


def test_a_status_goes_to_its_error_handler_and_a_tuple_is_sent_as_it_is(app, inner):
    app.set_http_state(401, lambda req: "Sign in")
    app.add_pre_process(lambda req: req.headers_out.add("WWW-Authenticate", "Basic"))
    app.add_pre_process(lambda req: ({"a": 1}, 401, {"X-Why": "no"}) if req.args else 401)
    page, document = call(app, "/page"), call(app, "/page?json=1")
    assert (page.code, page.text, page["WWW-Authenticate"]) == (401, "Sign in", "Basic")
    assert (document.text, document["X-Why"]) == ('{"a":1}', "no")
    assert document["WWW-Authenticate"] == "Basic"


def test_an_error_handler_that_declines_does_not_undo_a_refusal(app, inner, served):
    app.set_http_state(403, lambda req: state.DECLINED)
    app.add_pre_process(lambda req: 403)
    assert (call(app, "/page").code, served) == (403, [])


def test_a_refusal_keeps_the_request_from_a_router_that_follows():
    gate = Router()
    gate.add_pre_process(lambda req: 404)
    app = Application(middleware=[gate])
    app.set_route("/", lambda req: "secret")
    assert call(app).text == "Not Found\n"


@pytest.mark.parametrize(("method", "body"), [("GET", b"later"), ("HEAD", b"")])
def test_a_streamed_refusal_is_sent_and_closed(app, inner, method, body):
    chunks = Chunks("later")
    app.add_pre_process(lambda req: StreamingResponse(chunks))
    assert (call(app, "/page", method).body, chunks.closed) == (body, 1)


def test_a_stream_is_closed_when_an_after_hook_aborts_the_response(app):
    chunks = Chunks("rest")
    response = StreamingResponse(chunks)
    app.set_route("/", lambda req: req.flush() or response)
    app.add_post_process(lambda req: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        call(app)
    assert chunks.closed == 1


def test_an_async_hook_never_lets_a_request_through(app, inner, served, caplog):
    async def check(req):
        return 403

    with pytest.raises(TypeError, match="check is `async def`"):
        app.add_pre_process(check)
    app.add_pre_process(lambda req: check(req))
    assert (call(app, "/page").code, served) == (500, [])
    assert "`async def`" in caplog.text


@pytest.mark.parametrize("body", [{"error": "no"}, '{"error":"no"}'])
def test_a_body_ends_the_request_once_the_hook_has_set_a_refusing_status(app, body):
    app.add_pre_process(lambda req: setattr(req, "status", 401) or body)
    app.set_route("/", lambda req: "secret")
    assert (call(app).code, call(app).text) == (401, '{"error":"no"}')


@pytest.mark.parametrize(
    ("result", "code"),
    [(HTTPError(403), 403), *((("no", s), 500) for s in ("403 Forbidden", "403 FORBIDDEN", "403"))],
)
def test_a_refusal_in_another_spelling_never_lets_the_request_through(app, result, code):
    app.add_pre_process(lambda req: result)
    app.set_route("/", lambda req: "secret")
    assert call(app).code == code


def test_a_hook_that_wants_the_response_is_told_where_it_is(caplog):
    Application("site").post_process()(lambda req, response: response)
    assert "must take (req) alone" in caplog.text
    assert "req.headers_out" in caplog.text
