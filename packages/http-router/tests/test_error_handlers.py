"""One handler for every error, and crashes that reach the server."""

import gc
import weakref

import pytest

from harness.calls import call
from meltemi.core import HTTPError, HTTPResponse
from meltemi.router import Application, Router


def as_json(req):
    return {"status": req.status, "message": req.error_message}


def crash(*args):
    raise RuntimeError("the password")


def refuse(req):
    raise HTTPError(429, "Slow down.", [("Retry-After", "5")])


def unsendable(req):
    response = HTTPResponse()
    response.headers.append(("X-A", "a\nb"))
    return response


def with_routes(router):
    router.set_route("/crash", crash)
    router.set_route("/refuse", refuse)
    router.set_route("/unsendable", unsendable)
    router.set_route("/number", lambda req: [req.args.getfirst("n", 0, int)])
    router.set_route("/status/<code:int>", lambda req, code: code)
    return router


@pytest.mark.parametrize("method", ["GET", "POST", "PUT", "PATCH", "DELETE", "OPTIONS", "PROPFIND"])
@pytest.mark.parametrize("code", [404, None])
def test_an_error_handler_is_for_every_method_unless_some_are_given(app, method, code):
    app.http_state(code)(lambda req: "any")
    app.http_state(code, methods=["PUT"])(lambda req: "put")
    reply = call(app, "/none", method)
    assert (reply.code, reply.text) == (404, "put" if method == "PUT" else "any")


class TestEveryError:
    @pytest.mark.parametrize("place", ["application", "parent", "mounted"])
    @pytest.mark.parametrize(
        ("method", "path", "code", "message", "header"),
        [
            ("GET", "/none", 404, "Not Found", None),
            ("PUT", "/crash", 405, "Method Not Allowed", "Allow"),
            ("GET", "/number?n=x", 400, "The field 'n' is not a valid int: 'x'.", None),
            ("GET", "/refuse", 429, "Slow down.", "Retry-After"),
            ("GET", "/status/403", 403, "Forbidden", None),
            ("GET", "/crash", 500, "Internal Server Error", None),
            ("GET", "/unsendable", 500, "Internal Server Error", None),
        ],
    )
    def test_one_function_answers_them_all(self, app, place, method, path, code, message, header):
        router = with_routes(app if place == "application" else Router())
        if router is not app:
            app.mount("/api", router)
            path = "/api" + path
        (router if place == "mounted" else app).http_state()(as_json)
        reply = call(app, path, method)
        assert (reply.code, reply.text) == (code, f'{{"status":{code},"message":"{message}"}}')
        assert reply["Content-Type"].startswith("application/json")
        assert header is None or reply[header]

    def test_a_handler_of_the_status_or_the_exception_comes_first(self, app):
        with_routes(app).set_http_state(404, lambda req: "status")
        app.set_error_handler(RuntimeError, lambda req, error: "exception")
        app.http_state()(as_json)
        assert [call(app, path).text for path in ("/none", "/crash")] == ["status", "exception"]

    @pytest.mark.parametrize("code", [201, 204, 302, 304])
    def test_it_is_not_for_other_statuses(self, app, code):
        with_routes(app).http_state()(crash)
        assert call(app, f"/status/{code}").code == code

    def test_that_of_a_mounted_router_stays_under_its_prefix(self, app):
        api = Router()
        api.http_state()(lambda req: "api")
        app.mount("/api", api)
        app.set_http_state(404, lambda req: "site")
        assert [call(app, p).text for p in ("/api/x", "/apis", "/x")] == ["api", "site", "site"]

    @pytest.mark.parametrize("handler", [crash, refuse, lambda req: req.status])
    def test_one_that_fails_still_ends_in_an_error_page(self, app, handler):
        app.http_state()(handler)
        reply = call(app, "/none")
        assert reply.code >= 400
        assert "password" not in reply.text


def passing(request, following):
    return following(request)


class TestPropagation:
    @pytest.mark.parametrize("place", ["handler", "mounted", "before", "after", "error handler"])
    @pytest.mark.parametrize("switch", [True, "yes"])
    def test_a_crash_reaches_the_server_and_ends_the_request(self, place, switch, caplog):
        closed = []
        app = Application("test", [lambda options: passing], {"PROPAGATE_EXCEPTIONS": switch})
        app.add_pre_process(lambda req: req.on_close(lambda: closed.append(True)))
        app.http_state()(as_json)
        app.mount("/api", with_routes(Router()))
        {
            "handler": lambda: app.set_route("/api/crash", crash),
            "mounted": lambda: None,
            "before": lambda: app.add_pre_process(crash),
            "after": lambda: app.add_post_process(crash),
            "error handler": lambda: app.set_http_state(404, crash),
        }[place]()
        with pytest.raises(RuntimeError, match="the password") as caught:
            call(app, "/api/crash" if place in ("handler", "mounted") else "/none")
        assert (caught.traceback[-1].name, closed, caplog.text) == ("crash", [True], "")

    def test_so_does_that_of_a_middleware(self):
        app = Application("test", [lambda options: crash], {"PROPAGATE_EXCEPTIONS": True})
        with pytest.raises(RuntimeError, match="the password"):
            call(app)

    def test_refusals_and_handled_exceptions_are_still_answered(self, app):
        app.options["PROPAGATE_EXCEPTIONS"] = True
        with_routes(app).set_error_handler(RuntimeError, lambda req, error: ("handled", 503))
        paths = ("/none", "/refuse", "/number?n=x", "/status/500", "/crash")
        assert [call(app, path).code for path in paths] == [404, 429, 400, 500, 503]

    @pytest.mark.parametrize("switch", [None, False, "false", "Off"])
    def test_otherwise_a_crash_is_logged_and_a_500(self, app, switch, caplog):
        with_routes(app).options["PROPAGATE_EXCEPTIONS"] = switch
        assert call(app, "/crash").text == "Internal Server Error\n"
        assert caplog.text.count("RuntimeError: the password") == 1


@pytest.mark.parametrize(("kind", "status"), [(HTTPError, 403), (KeyError, 410)])
def test_a_request_whose_error_was_answered_is_freed_at_once(kind, status):
    app, seen = Application("site"), []
    app.set_error_handler(KeyError, lambda req, error: ("Gone.", 410))

    @app.get("/")
    def page(req):
        seen.append(weakref.ref(req))
        raise kind(status)

    gc.disable()
    try:
        assert call(app).code == status
        assert seen[0]() is None
    finally:
        gc.enable()
