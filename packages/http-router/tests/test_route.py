"""The matched route, and changes that come after the first request."""

import gc
import os
import pickle
import threading
import weakref
from abc import ABC
from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy
from unittest.mock import patch

import pytest

from harness.calls import call, make_environ, run
from meltemi.core import HTTPError, WSGIApplication
from meltemi.router import Application, Request, Router, state


def show(req, n):
    return f"shop {n}"


@pytest.fixture
def shops(app):
    api, shops = Router(), Router()
    shops.set_route("/<n:int>", show, ["GET", "PUT"], name="shop")
    api.mount("/shops", shops)
    app.mount("/api", api)
    return shops


def label(app, *args, **kwargs):
    environ = make_environ(*args, **kwargs)
    run(app, environ)
    return environ.get("meltemi.route")


class TestMatchedRoute:
    def test_every_hook_sees_the_route_of_a_mounted_router(self, app, shops):
        seen = []
        for add in (app.add_pre_process, shops.add_pre_process, app.add_post_process):
            add(lambda req: seen.append((req.route, req.groups)))
        assert call(app, "/api/shops/7", "PUT").text == "shop 7"
        (route,) = app.routes
        assert seen == [(route, {"n": 7})] * 3
        assert (route.pattern, route.name) == ("/api/shops/<n:int>", "shop")
        assert (set(route.methods), route.handler) == ({"GET", "PUT"}, show)

    @pytest.mark.parametrize(
        ("method", "path"), [("GET", "/none"), ("GET", "/api/shops/x"), ("POST", "/api/shops/7")]
    )
    def test_without_a_match_there_is_none(self, app, shops, method, path):
        seen = []
        app.add_pre_process(lambda req: seen.append((req.route, req.groups)))
        assert (label(app, path, method), seen) == (None, [(None, {})])

    @pytest.mark.parametrize("hook", [lambda req: None, lambda req: 403, lambda req: 1 / 0])
    @pytest.mark.parametrize("method", ["GET", "HEAD"])
    def test_the_environ_has_the_pattern_however_the_request_ends(self, app, shops, hook, method):
        app.add_pre_process(hook)
        found = label(app, "/api/shops/7", method, environ={"SCRIPT_NAME": "/site"})
        assert found == "/api/shops/<n:int>"

    def test_the_environ_has_the_pattern_when_a_middleware_refuses(self):
        def refuse(request, following):
            raise HTTPError(429)

        app = Application(middleware=[lambda options: refuse])
        app.set_route("/<n:int>", show)
        assert label(app, "/7") == "/<n:int>"

    @pytest.mark.parametrize("kind", [Router, Application])
    @pytest.mark.parametrize("prefix", ["/shops", "/läden"])
    def test_the_pattern_includes_the_prefix_of_a_mount(self, app, kind, prefix):
        inner = kind()
        inner.set_route("/<n:int>", show)
        app.mount(prefix, inner)
        assert label(app, f"{prefix}/7") == f"{prefix}/<n:int>"

    def test_after_a_decline_it_is_the_route_that_answers(self, app, shops):
        app.set_route("/api/<rest:path>", lambda req, rest: state.DECLINED)
        shops.set_route("/<word>", lambda req, word: [req.route.pattern, req.groups])
        assert call(app, "/api/shops/x").text == '["/api/shops/<word>",{"word":"x"}]'
        assert label(app, "/api/shops/x") == "/api/shops/<word>"
        assert label(app, "/api/none") is None

    def test_a_middleware_may_ask_for_it_and_then_change_the_path(self):
        seen = []

        def rewrite(request, following):
            seen.append(request.route.pattern)
            request.update_environ({"PATH_INFO": "/7"})
            seen.append(request.route.pattern)
            return following(request)

        app = Application(middleware=[lambda options: rewrite])
        app.set_route("/old", lambda req: "old")
        app.set_route("/<n:int>", show)
        assert (call(app, "/old").text, seen) == ("shop 7", ["/old", "/<n:int>"])

    def test_each_of_several_routers_has_its_own(self):
        first, second = Router(), Router()
        first.set_route("/a", lambda req: req.route.pattern)
        second.set_route("/<b>", lambda req, b: req.route.pattern)
        app = WSGIApplication([first, second])
        assert [call(app, path).text for path in ("/a", "/x")] == ["/a", "/<b>"]
        assert label(app, "/x") == "/<b>"

    def test_a_router_that_is_mounted_twice_has_a_route_at_each_place(self, app, shops):
        app.mount("/v2", shops)
        app.set_route("/", show)
        patterns = {route.pattern for route in app.routes}
        assert patterns == {"/", "/api/shops/<n:int>", "/v2/<n:int>"}
        assert label(app, "/v2/1") == "/v2/<n:int>"


def mounted(router):
    inner = Router()
    inner.set_route("/x", lambda req: "late")
    router.mount("/new", inner)


@pytest.mark.parametrize("where", ["", "/api/shops"])
@pytest.mark.parametrize(
    ("change", "path", "expected"),
    [
        (lambda r: r.set_route("/new", lambda req: "late"), "/new", "late"),
        (mounted, "/new/x", "late"),
        (lambda r: r.set_default(lambda req: "late"), "/new", "late"),
        (lambda r: r.set_http_state(404, lambda req: "late"), "/new", "late"),
        (lambda r: r.set_http_state(None, lambda req: "late"), "/new", "late"),
        (lambda r: r.set_error_handler(KeyError, lambda req, error: "late"), "/crash", "late"),
        (lambda r: r.add_pre_process(lambda req: ("late", 403)), "/args", "late"),
        (lambda r: r.add_post_process(lambda req: req.write("late")), "/args", "{}late"),
        (lambda r: setattr(r, "keep_blank_values", True), "/args?a=", '{"a":[""]}'),
        (lambda r: setattr(r, "auto_args", False), "/args?a=1", "{}"),
        (lambda r: r.static("/files", os.curdir), "/files/a.txt", "file"),
        (lambda r: setattr(r, "document_root", os.curdir), "/a.txt", "file"),
    ],
)
def test_a_change_after_the_first_request_counts(
    app, shops, where, change, path, expected, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.txt").write_text("file")
    router = shops if where else app
    router.set_route("/args", lambda req: dict(req.args))
    router.set_route("/crash", lambda req: {}["key"])
    assert call(app, where + path).text != expected
    change(router)
    assert call(app, where + path).text == expected


def test_a_change_reaches_every_application_that_has_the_router(app, shops):
    apps = {"/api/shops/1": app, "/1": WSGIApplication([shops])}
    for name in (None, "first", "second"):
        shops.powered_by = name
        assert {call(each, path)["X-Powered-By"] for path, each in apps.items()} == {name}


def test_a_late_route_is_listed_and_has_a_url(app, shops):
    assert (app.url_for("shop", n=1), len(app.routes)) == ("/api/shops/1", 1)
    shops.set_route("/new", show, name="new")
    assert (app.url_for("new"), len(app.routes)) == ("/api/shops/new", 2)


def test_so_has_a_late_route_of_a_mounted_application(app, shops):
    inner = Application()
    app.mount("/inner", inner)
    assert app.url_for("shop", n=1) == "/api/shops/1"
    inner.set_route("/new", show, name="new")
    assert app.url_for("new") == "/inner/new"


def test_a_hook_that_changes_the_path_does_not_reroute_the_request(app):
    app.set_route("/page", lambda req: "page")
    app.set_route("/declined", lambda req: state.DECLINED)
    app.add_pre_process(lambda req: req.update_environ({"PATH_INFO": "/page"}))
    assert [call(app, path).code for path in ("/none", "/declined")] == [404, 404]


def test_an_application_may_have_an_attribute_named_routes(app):
    app.routes = ["mine"]
    app.set_route("/", lambda req: app.routes)
    assert call(app).text == '["mine"]'


def test_a_request_that_a_test_has_made_has_no_route_until_it_is_given_one():
    request = Request(make_environ())
    with patch.object(request, "route", "given"):
        assert request.route == "given"
    assert (request.route, request.groups) == (None, {})


def test_a_subclass_that_knows_its_scheme_is_secure():
    class Proxied(Request):
        scheme = "https"

    assert Proxied(make_environ()).secure


def test_a_setting_that_a_test_has_patched_is_restored(app):
    app.set_route("/", lambda req: dict(req.args))
    with patch.object(app, "auto_args", False):
        assert call(app, "/?a=1").text == "{}"
    assert call(app, "/?a=1").text == '{"a":["1"]}'


def test_what_a_hook_sets_up_counts_for_its_own_request(app, shops):
    @app.pre_process()
    def set_up(req):
        shops.keep_blank_values = True
        shops.add_pre_process(lambda req: (dict(req.args), 403))

    assert call(app, "/api/shops/1?a=").text == '{"a":[""]}'


def test_a_route_can_be_added_while_another_thread_makes_the_plan():
    planning, added = threading.Event(), threading.Event()

    class Slow(Application):
        @property
        def auto_args(self):
            planning.set()
            added.wait(0.05)
            return True

    app = Slow()
    with ThreadPoolExecutor() as pool:
        first = pool.submit(call, app)
        assert planning.wait(30)
        app.set_route("/new", lambda req: "new")
        added.set()
        assert (first.result().code, call(app, "/new").text) == (404, "new")


@pytest.mark.parametrize(
    ("before", "expected"),
    [
        (lambda req: None, "/caf%C3%A9/"),
        (lambda req: req.path, "/caf%C3%A9/"),
        (lambda req: setattr(req, "root_path", "/other/"), "/other/"),
    ],
)
def test_a_url_starts_with_the_root_path(app, before, expected):
    app.add_pre_process(before)
    app.set_route("/", lambda req: req.url_for("home"), name="home")
    assert call(app, environ={"SCRIPT_NAME": "/caf\xc3\xa9"}).text == expected


def test_a_late_option_counts(app):
    app.set_route("/", lambda req: req.body, "POST")
    assert call(app, body=b"12345").code == 200
    app.options["MAX_CONTENT_LENGTH"] = 4
    assert call(app, body=b"12345").code == 413


@pytest.mark.parametrize("name", ["user", "app_db", "anything", "route", "session", "args", "json"])
def test_a_hook_can_set_an_attribute_for_its_request_alone(app, shops, name):
    app.add_pre_process(lambda req: req.query and setattr(req, name, "mine"))
    shops.set_route("/read", lambda req: [getattr(req, name, None) == "mine"])
    assert [call(app, f"/api/shops/read{q}").text for q in ("?a=1", "")] == ["[true]", "[false]"]


def test_a_subclass_of_the_request_can_add_kinds_of_results():
    class Own(Request):
        def make_response(self, result):
            return super().make_response(sorted(result) if isinstance(result, set) else result)

    app = Application(options={"REQUEST_CLASS": Own})
    app.set_route("/", lambda req: {2, 1})
    app.set_route("/made", lambda req: ({2, 1}, 201))
    assert [(r.code, r.text) for r in (call(app), call(app, "/made"))] == [
        (200, "[1,2]"),
        (201, "[1,2]"),
    ]


class TestProcessEnvironment:
    def test_a_parsing_switch_is_read_from_it(self, app, monkeypatch):
        monkeypatch.setenv("poor_KeepBlankValues", "On")
        app.set_route("/", lambda req: dict(req.args))
        assert call(app, "/?a=").text == '{"a":[""]}'

    def test_debug_stays_live(self, app, monkeypatch):
        assert call(app, "/debug-info").code == 404
        monkeypatch.setenv("poor_Debug", "On")
        assert call(app, "/debug-info").code == 200


def test_a_request_whose_error_was_answered_is_freed_without_the_collector(app):
    requests = []

    @app.route("/")
    def fail(req):
        requests.append(weakref.ref(req))
        return req.args.getfirst("page", 1, int)

    gc.disable()
    try:
        assert call(app, "/?page=x").code == 400
        assert requests[0]() is None
    finally:
        gc.enable()


def test_a_route_that_declines_runs_once_though_the_plan_changes_meanwhile(app):
    calls = []

    @app.route("/")
    def decline(req):
        calls.append(1)
        app.keep_blank_values = True
        req.url_for("decline")
        return state.DECLINED if len(calls) < 3 else "again"

    assert (call(app).code, calls) == (404, [1])


def test_a_handled_exception_of_ones_own_keeps_its_traceback(app):
    kept = []
    app.set_route("/", lambda req: 1 / 0)
    app.error_handler(ZeroDivisionError)(lambda req, error: kept.append(error) or "sorry")
    assert call(app).text == "sorry"
    assert kept[0].__traceback__ is not None


def test_a_request_class_may_have_a_metaclass():
    class Abstract(Request, ABC):
        pass

    app = Application(options={"REQUEST_CLASS": Abstract})
    app.set_route("/", lambda req: type(req).__name__)
    assert call(app).text == "Abstract"


def hello(req):
    return "hello"


@pytest.mark.parametrize("duplicate", [deepcopy, lambda app: pickle.loads(pickle.dumps(app))])
@pytest.mark.parametrize("served", [False, True])
def test_a_copy_of_an_application_has_its_own_routes(app, duplicate, served):
    app.set_route("/", hello)
    if served:
        call(app)
    twin = duplicate(app)
    twin.set_route("/new", hello)
    assert [call(twin).code, call(twin, "/new").code, call(app, "/new").code] == [200, 200, 404]
