"""The router behind sessions, the CSRF check, the cache and the deployment's middleware."""

import hashlib
import os

import pytest

from harness.calls import MULTIPART, Chunks, call, make_environ, multipart_body, run
from meltemi.cache import CacheProfile, http_cache_middleware_factory, invalidate, response_cache
from meltemi.core import (
    HTTPResponse,
    StreamingResponse,
    WSGIApplication,
    allowed_hosts,
    trusted_proxies,
    wsgi_adapter_middleware_factory,
)
from meltemi.router import Application, Router, state
from meltemi.session import csrf_middleware_factory, session_middleware_factory
from meltemi.transforms import compress_transform, security_headers_transform, transforms_middleware

KEY = {"SECRET_KEY": "the key of the router's tests"}
GUARDS = [session_middleware_factory, csrf_middleware_factory]
MINUTE = CacheProfile("server", duration=60)


def digest(environ, start_response):
    body = environ["wsgi.input"].read(int(environ["CONTENT_LENGTH"]))
    start_response("200 OK", [])
    return [hashlib.sha256(body).hexdigest().encode()]


def behind_csrf(place):
    """An application that hands `/legacy/x` to `digest`."""
    router, inner = Router(), Router()
    router.set_route("/token", lambda req: req.session.csrf_token())
    rest = [wsgi_adapter_middleware_factory] if place == "adapter" else []
    if place == "mount in a mount":
        inner.mount("/x", digest)
        router.mount("/legacy", inner)
    elif not rest:
        router.mount("/legacy", digest)
    if place == "declined":
        router.set_route("/legacy/x", lambda req: req.form and state.DECLINED, "POST")
    return WSGIApplication([*GUARDS, router, *rest], KEY | ({"wsgi_app": digest} if rest else {}))


@pytest.mark.parametrize("place", ["mount", "mount in a mount", "declined", "adapter"])
@pytest.mark.parametrize("size", [10, 3 * 2**20])
@pytest.mark.parametrize("chunked", [False, True])
def test_a_wsgi_application_gets_all_of_an_upload_that_the_csrf_check_read(place, size, chunked):
    app = behind_csrf(place)
    token = call(app, "/token")
    upload = 'name="file"; filename="a.bin"', b"\r\n-x" * (size // 4)
    body = multipart_body([upload, ('name="csrf_token"', token.body)])
    headers = {"Content-Type": MULTIPART, "Cookie": token["Set-Cookie"].partition(";")[0]}
    environ = {"CONTENT_LENGTH": None, "wsgi.input_terminated": True} if chunked else {}
    reply = call(app, "/legacy/x", "POST", body, headers, environ)
    assert reply.text == hashlib.sha256(body).hexdigest()


@pytest.mark.parametrize("method", ["GET", "HEAD"])
def test_a_mounted_application_streams(method):
    app, inner, chunks = Application(), Application(), Chunks("a", "b")
    inner.set_route("/", lambda req: StreamingResponse(chunks))
    app.mount("/inner", inner)
    reply = call(app, "/inner/", method)
    assert (reply.code, reply.text, chunks.closed) == (200, "ab" if method == "GET" else "", 1)


@pytest.mark.parametrize(
    ("path", "answerer"),
    [("/", "site"), ("/api/items", "api"), ("/api/none", "api"), ("/api/v2/items", "api")],
)
def test_a_refusal_by_middleware_goes_to_the_nearest_error_handler(path, answerer):
    app, api, inner = Application(middleware=GUARDS, options={**KEY}), Router(), Router()
    for router, route in ((app, "/"), (api, "/items"), (inner, "/items")):
        router.set_route(route, lambda req: "done", "POST")
    api.mount("/v2", inner)
    app.mount("/api", api)
    app.http_state()(lambda req: f"site: {req.error_message}")
    api.http_state()(lambda req: f"api: {req.error_message}")
    reply = call(app, path, body=b"a=1")
    assert (reply.code, reply.text.split(": ")[:2]) == (403, [answerer, "CSRF"])


class TestCache:
    @pytest.fixture(params=["plain", "hooked"])
    def app(self, request):
        app, shops = Application(middleware=[http_cache_middleware_factory]), Router()
        app.renders = 0

        @shops.get("/<n:int>")
        @response_cache(MINUTE)
        def shop(req, n):
            req.add_cache_tags("shops", f"shop:{n}")
            app.renders += 1
            return {"render": app.renders}

        app.mount("/shops", shops)
        if request.param == "hooked":
            app.add_pre_process(lambda req: None)
        return app

    def test_a_hit_has_its_route_in_the_environ(self, app):
        for _ in range(4):
            environ = make_environ("/shops/1")
            assert run(app, environ).text == '{"render":1}'
            assert environ["meltemi.route"] == "/shops/<n:int>"

    def test_a_tag_on_the_request_drops_its_page_alone(self, app):
        def renders():
            return [call(app, f"/shops/{n}").text[-2] for n in (1, 2)]

        assert renders() == renders() == ["1", "2"]
        invalidate(app.options["http_cache"], "shop:2")
        assert renders() == ["1", "3"]
        invalidate(app.options["http_cache"], "shops")
        assert renders() == ["4", "5"]

    def test_a_hook_that_is_added_late_guards_a_stored_page(self, app):
        assert {call(app, "/shops/1").text for _ in range(4)} == {'{"render":1}'}
        app.add_pre_process(lambda req: 403)
        assert call(app, "/shops/1").code == 403


class Watched(dict):
    """Stands for the process's environment, and records what is asked of it."""

    def __init__(self, variables):
        super().__init__(variables)
        self.asked = []

    def __getitem__(self, name):
        self.asked.append(name)
        return super().__getitem__(name)


@pytest.mark.parametrize("path", ["/read?a=1", "/api/read", "/write", "/session", "/refuse"])
def test_an_ordinary_request_does_not_read_the_environment_of_the_process(path, monkeypatch):
    middleware = [
        trusted_proxies(),
        allowed_hosts("localhost"),
        http_cache_middleware_factory,
        transforms_middleware(security_headers_transform(), compress_transform()),
        session_middleware_factory,
    ]
    app, api = Application(middleware=middleware, options={**KEY}), Router()
    app.mount("/api", api)
    for router in (app, api):
        router.post("/read")(lambda req: [req.args, req.form, req.json, req.cookies])
    app.post("/write")(lambda req: req.write("text"))
    app.post("/session")(lambda req: req.session.update(user="ann"))
    app.post("/refuse")(lambda req: 403)
    expected = call(app, path, body=b"a=1").code
    watched = Watched(os.environ._data)
    with monkeypatch.context() as patch:
        patch.setattr(os.environ, "_data", watched)
        code = call(app, path, body=b"a=1").code
        os.environ.get("THE_CHECK")
    assert code == expected < 404
    assert [*map(os.fsdecode, watched.asked)] == ["THE_CHECK"]


class TestSlips:
    @pytest.mark.parametrize(("route", "remedy"), [("/{id}", "<id>"), ("/a/{n:int}/b", "<n:int>")])
    def test_a_path_parameter_in_braces(self, route, remedy):
        with pytest.warns(UserWarning, match=f"write {remedy}") as caught:
            Application().get(route)(print)
        assert caught[0].filename == __file__

    @pytest.mark.parametrize(
        ("route", "remedy"),
        [("/<int:id>", "<id:int>"), ("/<path:rest>", "<rest:path>"), ("/<string:s>", "<s>")],
    )
    def test_a_converter_before_its_name(self, route, remedy):
        with pytest.raises(ValueError, match=f"write {remedy}"):
            Application().get(route)(print)

    @pytest.mark.parametrize("body", ["hello", "<p>a/b</p>", "héllo", b"hello"])
    def test_a_body_in_place_of_the_content_type(self, body):
        with pytest.warns(UserWarning, match=r"content type.*write\(\)") as caught:
            HTTPResponse(body)
        assert caught[0].filename == __file__

    def test_a_body_of_several_lines_in_its_place(self, caplog):
        app = Application()
        app.get("/")(lambda req: HTTPResponse("two\nlines"))
        assert call(app).code == 500
        assert "a body goes to write()" in caplog.text

    def test_an_async_handler(self):
        async def page(req):
            return "text"

        async def events(req):
            yield "text"

        app = Application()
        for register in (app.get("/"), app.default(), app.http_state(), app.post_process()):
            for handler in (page, events):
                with pytest.raises(TypeError, match=r"`async def`.*Write it with `def`"):
                    register(handler)

    def test_a_session_without_its_middleware(self, caplog):
        app = Application()
        app.get("/")(lambda req: req.session["user"])
        assert call(app).code == 500
        assert "Add session_middleware_factory" in caplog.text

    @pytest.mark.parametrize("make", [WSGIApplication, lambda m: Application(middleware=m)])
    @pytest.mark.parametrize(
        "cache",
        [http_cache_middleware_factory, http_cache_middleware_factory()],
        ids=["", "called"],
    )
    def test_trusted_proxies_behind_the_cache(self, make, cache):
        make([trusted_proxies(), cache])
        with pytest.warns(UserWarning, match="List trusted_proxies first") as caught:
            make([cache, trusted_proxies()])
        assert caught[0].filename == __file__


def test_a_page_that_reads_the_content_type_is_not_shared_with_those_who_send_one():
    app = Application(middleware=[http_cache_middleware_factory])
    app.get("/")(response_cache(CacheProfile("server", 60))(lambda req: f"<{req.media_type}>"))
    sent = [{"Content-Type": "application/json"}, {}, {"Content-Type": "text/csv"}, {}]
    texts = [call(app, headers=headers).text for headers in sent]
    assert texts == ["<application/json>", "<>", "<text/csv>", "<>"]
