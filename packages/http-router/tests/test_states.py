import pytest

from harness.calls import app_of, call
from meltemi.core import HTTPError, HTTPResponse, transform_handler
from meltemi.router import SERVER_RETURN, Application, raise_redirect, redirect, state


def crash(req, *args):
    raise RuntimeError("the cause")


def raising(error):
    def handler(req, *args):
        raise error

    return handler


@pytest.mark.parametrize(
    ("code", "text"),
    [
        (403, "Forbidden"),
        (404, "Not Found"),
        (500, "Internal Server Error"),
        (501, "Not Implemented"),
    ],
)
def test_a_state_without_a_handler_has_a_built_in_page(app, code, text):
    app.set_route("/", lambda req: req.write("lost") or code)
    app.set_route("/raised", raising(SERVER_RETURN(code)))
    assert {(r.code, r.text) for r in (call(app), call(app, "/raised"))} == {(code, text + "\n")}


def test_a_state_handler_makes_the_page_for_its_methods(app):
    @app.http_state(state.HTTP_NOT_FOUND, state.METHOD_GET_POST)
    def missing(req):
        req.write(f"No {req.uri} ({req.status})")
        return state.DONE

    replies = [call(app, "/x", method) for method in ("GET", "POST", "PUT")]
    assert [r.text for r in replies] == ["No /x (404)", "No /x (404)", "Not Found\n"]
    assert {r.code for r in replies} == {404}


def test_a_state_handler_may_choose_another_status_or_state(app):
    app.set_http_state(404, lambda req: setattr(req, "state", 200) or "the app's shell")
    app.set_http_state(403, lambda req: 401)
    app.set_http_state(401, lambda req: 403)
    app.set_http_state(302, lambda req: f"to {req.headers_out['Location']}")
    app.set_route("/loop", lambda req: 403)
    app.set_route("/moved", lambda req: redirect(req, "/x"))
    assert (call(app).code, call(app, "/loop").code) == (200, 403)
    assert (call(app, "/moved").code, call(app, "/moved").text) == (302, "to /x")


def test_200_has_no_state_handler(app):
    with pytest.raises(ValueError, match="200"):
        app.set_http_state(state.HTTP_OK, crash)


def test_a_crash_is_logged_and_shows_nothing(app, caplog):
    app.set_route("/<x>", crash)
    reply = call(app, "/a%0Aforged")
    assert (reply.code, reply.text) == (500, "Internal Server Error\n")
    assert "the cause" in caplog.text
    assert "\nforged" not in caplog.text


def test_a_crashed_state_handler_falls_back_on_the_500_handler_and_then_the_built_in(app):
    app.set_http_state(404, crash)
    app.set_http_state(500, lambda req: f"ours: {req.error}")
    assert (call(app).code, call(app).text) == (500, "ours: the cause")
    app.set_http_state(500, crash)
    assert (call(app).code, call(app).text) == (500, "Internal Server Error\n")


def test_err_headers_out_go_with_states_and_headers_out_with_the_page(app):
    @app.route("/<code:int>")
    def handler(req, code):
        req.headers_out.add("X-Page", 1)
        req.headers_out.add("WWW-Authenticate", "Basic")
        req.err_headers_out.add("X-Error", 1)
        return code or 1 / 0

    names = ("X-Page", "X-Error", "WWW-Authenticate")
    seen = {code: [call(app, f"/{code}")[name] for name in names] for code in (200, 303, 401, 0)}
    assert seen == {
        200: ["1", None, "Basic"],
        303: ["1", "1", "Basic"],
        401: [None, "1", "Basic"],
        0: [None, "1", "Basic"],
    }


def test_bad_input_names_its_cause_or_goes_to_the_state_handler(app):
    app.set_route("/", lambda req: req.args.getfirst("id", fce=int))
    app.set_error_handler(ValueError, lambda req, error: "not for bad input")
    assert (call(app, "/?id=x").code, "'id'" in call(app, "/?id=x").text) == (400, True)
    app.set_http_state(400, lambda req: {"error": req.error.message})
    assert call(app, "/?id=x").text.startswith('{"error":"The field')


def test_a_405_handler_keeps_allow(app):
    app.set_route("/", crash)
    app.set_http_state(405, lambda req: "no")
    reply = call(app, method="POST")
    assert (reply.code, reply.text, reply["Allow"]) == (405, "no", "GET, HEAD, OPTIONS")


def test_the_nearest_class_handles_an_exception(app):
    for path, error in {"/key": KeyError(), "/index": IndexError(), "/429": HTTPError(429)}.items():
        app.set_route(path, raising(error))
    app.set_route("/crash", crash)
    app.error_handler(LookupError)(lambda req, error: type(error).__name__)
    app.set_error_handler(KeyError, lambda req, error: state.HTTP_NOT_FOUND)
    app.set_error_handler(HTTPError, lambda req, error: {"status": error.status_code})
    app.set_error_handler(RuntimeError, crash)
    seen = [(r.code, r.text) for r in (call(app, p) for p in ("/key", "/index", "/429", "/crash"))]
    assert seen == [
        (404, "Not Found\n"),
        (500, "IndexError"),
        (429, '{"status":429}'),
        (500, "Internal Server Error\n"),
    ]


@pytest.mark.parametrize(
    ("error", "code"), [(RuntimeError(), 500), (HTTPError(403), 403), (SERVER_RETURN(403), 403)]
)
def test_what_a_middleware_raises_reaches_the_state_handlers(error, code):
    app = Application(middleware=[lambda options: raising(error)])
    app.set_http_state(code, lambda req: "ours")
    assert (call(app).code, call(app).text) == (code, "ours")


def test_the_raising_redirect_works_without_a_router():
    reply = call(app_of(lambda request: raise_redirect(request, "/x", text="go")))
    assert (reply.code, reply["Location"], reply.text) == (302, "/x", "go")


class TestHooks:
    def test_they_run_in_order_around_every_request_and_other_results_are_ignored(self, app):
        seen = []
        app.pre_process()(lambda req: seen.append("a") or "ignored")
        app.add_pre_process(lambda req: seen.append(req.groups))
        app.post_process()(lambda req: seen.append(req.status) or 403)
        app.add_post_process(lambda req: req.headers_out.add("X-After", 1))
        app.set_route("/<n:int>", lambda req, n: str(1 / n))
        replies = [call(app, path) for path in ("/1", "/0", "/x")]
        assert seen == ["a", {"n": 1}, 200, "a", {"n": 0}, 500, "a", {}, 404]
        assert [(r.code, r["X-After"]) for r in replies] == [(200, "1"), (500, "1"), (404, "1")]

    @pytest.mark.parametrize("kind", ["pre_process", "post_process"])
    @pytest.mark.parametrize(
        ("hook", "code", "text"),
        [
            (crash, 500, "ours"),
            (lambda req: redirect(req, "/x"), 302, ""),
            (raising(SERVER_RETURN("instead")), 200, "instead"),
            (raising(SERVER_RETURN(HTTPResponse())), 200, ""),
        ],
    )
    def test_they_can_end_the_request(self, app, kind, hook, code, text):
        getattr(app, kind)()(hook)
        app.set_route("/", lambda req: req.headers_out.add("ETag", '"page"') or "page")
        app.set_http_state(500, lambda req: "ours")
        reply = call(app)
        assert (reply.code, reply.text, reply["ETag"]) == (code, text, None)

    def test_a_hook_cannot_corrupt_a_compressed_reply(self, app, caplog):
        def encode(request, response):
            response.set_header("Content-Encoding", "gzip")
            return response

        app.set_route("/", transform_handler(encode)(lambda req: "page"))
        app.add_post_process(lambda req: req.write("footer"))
        reply = call(app)
        assert (reply.code, reply["Content-Encoding"]) == (500, None)
        assert "compressed" in caplog.text


def test_an_error_page_keeps_the_cors_headers(app):
    app.add_pre_process(lambda req: req.headers_out.add("Access-Control-Allow-Origin", "*"))
    reply = call(app, "/nowhere")
    assert (reply.code, reply["Access-Control-Allow-Origin"]) == (404, "*")
