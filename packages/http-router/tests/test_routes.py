import re
from uuid import UUID

import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.calls import call
from meltemi.core import HTTPResponse, WSGIApplication
from meltemi.router import Application, Router, state


def echo(req, *values):
    return repr(values)


def says(text):
    return lambda req, *values: text


@pytest.mark.parametrize(
    ("route", "path", "values"),
    [
        ("/u/<name>", "/u/Åsa b", ("Åsa b",)),
        ("/u/<name>", "/u/caf%E9", ("caf\ufffd",)),
        ("/<w:word>/<n:int>", "/crêpe/-7", ("crêpe", -7)),
        ("/<x:float>/<y:float>", "/1.5/-2", (1.5, -2.0)),
        ("/<x:hex>", "/aF09", ("aF09",)),
        ("/<x:uuid>", f"/{UUID(int=171)}", (UUID(int=171),)),
        ("/f/<rest:path>/edit", "/f/a/b.txt/edit", ("a/b.txt",)),
        (r"/<n:re:[a-fA-F\d]+>", "/c0", ("c0",)),
        ("/<kind:re:(cat|dog)s>/<n:int>", "/dogs/12", ("dogs", 12)),
        ("/<x:re:a|b>/c", "/b/c", ("b",)),
        ("/<x:re:(?P<c>.)(?P=c)[^>]>/<n:int>", "/aab/1", ("aab", 1)),
        ("/<x:re:(?i)^abc$>/d", "/ABC/d", ("ABC",)),
        (r"/<x:re:\d\$>", "/5$", ("5$",)),
        ("/<a>.<b>", "/x.y", ("x", "y")),
        ("/<n:INT>", "/3", (3,)),
        ("/käse", "/k%C3%A4se", ()),
    ],
)
def test_groups_reach_the_handler_converted_and_in_order(app, route, path, values):
    app.set_route(route, echo)
    assert call(app, path).text == repr(values)


@pytest.mark.parametrize(
    ("route", "path"),
    [
        ("/v1.0/x", "/v1x0/x"),
        ("/v1.0/<x>", "/v1x0/x"),
        ("/a", "/a%0A"),
        ("/<n:int>", "/1%0A"),
        ("/<name>", "/a%0A"),
        ("/<name>", "/a/b"),
        ("/<n:int>", "/" + "9" * 5000),
        ("/<x:re:a|b>/c", "/a"),
    ],
)
def test_a_route_matches_exactly(app, route, path):
    app.set_route(route, echo)
    assert call(app, path).code == 404


def test_groups_are_on_the_request_under_each_registrations_own_names(app):
    app.set_route("/<b:int>/<a>", lambda req, *_: req.groups)
    app.set_route("/<x:int>/<y>", lambda req, *_: req.groups, "POST")
    assert call(app, "/1/z").text == '{"b":1,"a":"z"}'
    assert call(app, "/1/z", "POST").text == '{"x":1,"y":"z"}'


def test_a_converter_that_raises_passes_to_the_next_route(app):
    app.set_filter("colour", "[a-z]+", {"red": 1}.__getitem__)
    app.set_route("/c/<c:colour>", echo)
    assert (call(app, "/c/red").text, call(app, "/c/blue").code) == ("(1,)", 404)
    app.set_route("/c/<other>", echo)
    assert call(app, "/c/blue").text == "('blue',)"


def test_filters_is_a_copy(app):
    app.set_filter("email", r"\w+@\w+")
    app.filters.clear()
    assert app.filters[":email"] == (r"\w+@\w+", str)
    assert app.filters[":int"] == (r"-?\d+", int)
    assert app.filters["none"] == ("[^/]+", str)
    assert ":email" not in Application().filters


@pytest.mark.parametrize(
    ("route", "cause"),
    [
        ("/taken/<other>", "duplicate"),
        ("/<a>/<a>", "twice"),
        ("/<a:nope>", "filter 'nope'"),
        ("/<a", "group is written"),
        ("/<a:re:(>", "closing"),
        ("/<a:re:*>", "not a regular expression"),
        (r"/<a:re:(.)\1>", "by number"),
        ("/<a:re:(?P<n>.)>/<b:re:(?P<n>.)>", "redefinition"),
        ("plain", "slash"),
    ],
)
def test_a_bad_route_is_refused_by_name(app, route, cause):
    app.set_route("/taken/<one>", echo)
    with pytest.raises(ValueError, match=cause) as caught:
        app.set_route(route, echo)
    assert repr(route) in str(caught.value)


@pytest.mark.parametrize(
    "spelling",
    [
        state.METHOD_POST | state.METHOD_PUT,
        "post, PUT",
        ["POST", "put"],
        (state.METHOD_POST, "PUT"),
    ],
)
@pytest.mark.parametrize("keyword", ["method", "methods"])
def test_methods_are_flags_or_names(app, keyword, spelling):
    app.route("/", **{keyword: spelling})(echo)
    assert [call(app, "/", method).code for method in ("POST", "PUT", "GET")] == [200, 200, 405]


@pytest.mark.parametrize("methods", [0, 1024, "", [], "G/T"])
def test_other_methods_are_refused(app, methods):
    with pytest.raises(ValueError, match="'/x'"):
        app.set_route("/x", echo, methods)


def test_allow_lists_the_methods_of_every_route_that_has_the_path(app):
    app.set_route("/a/1", echo)
    app.set_route("/a/<n:int>", echo, "PROPFIND")
    app.set_route("/<x>/<y>", echo, "DELETE")
    allow = "DELETE, GET, HEAD, OPTIONS, PROPFIND"
    refused, asked = call(app, "/a/1", "PUT"), call(app, "/a/1", "OPTIONS")
    assert (refused.code, refused["Allow"], asked.code, asked["Allow"]) == (405, allow, 204, allow)
    assert call(app, "/a/1", "DELETE").text == "('a', '1')"
    assert call(app, "/", "OPTIONS").code == 404


@pytest.mark.parametrize("order", [1, -1])
def test_head_is_get_without_the_body_unless_it_has_a_handler(app, order):
    app.set_route("/a", says("page"), "GET")
    for method, text in [("GET", "page"), ("HEAD", "own head")][::order]:
        app.set_route("/b", says(text), method)
    plain, own = call(app, "/a", "HEAD"), call(app, "/b", "HEAD")
    assert (plain["Content-Length"], plain.body, own["Content-Length"]) == ("4", b"", "8")


def test_a_plain_route_comes_first_and_then_the_order_of_registration(app):
    app.set_route("/<a>/x", says("first"))
    app.set_route("/y/<b>", says("second"))
    assert call(app, "/y/x").text == "first"
    app.set_route("/y/x", says("plain"))
    assert (call(app, "/y/x").text, call(app, "/y/z").text) == ("plain", "second")


SEGMENTS = {
    "a": "a",
    "b": "b",
    "1": "1",
    "": "",
    "<@>": "[^/]+",
    "<@:int>": r"-?\d+",
    "a<@:word>": r"a\w+",
    "<@:path>": ".+",
    "<@:re:b?/?a>": "b?/?a",
}


@given(
    st.lists(
        st.lists(st.sampled_from([*SEGMENTS]), min_size=1, max_size=4).map(tuple), unique=True
    ),
    st.lists(st.lists(st.sampled_from(["a", "b", "1", "", "ab"]), min_size=1, max_size=5)),
)
def test_the_search_agrees_with_a_plain_scan(routes, paths):
    app = Application()
    for number, route in enumerate(routes):
        parts = (part.replace("@", f"g{index}") for index, part in enumerate(route))
        app.set_route("/" + "/".join(parts), says(str(number)))
    ranked = sorted(enumerate(routes), key=lambda pair: "<" in "".join(pair[1]))
    for path in ("/" + "/".join(parts) for parts in paths):
        found = (n for n, r in ranked if re.fullmatch("/" + "/".join(map(SEGMENTS.get, r)), path))
        reply = call(app, path)
        assert (int(reply.text) if reply.code == 200 else None) == next(found, None)


@given(
    st.dictionaries(
        st.sampled_from(["", "/a", "/a/b", "/b", "/b/1"]),
        st.lists(
            st.lists(st.sampled_from([*SEGMENTS]), min_size=1, max_size=2).map(tuple),
            max_size=3,
            unique=True,
        ),
    ),
    st.lists(st.lists(st.sampled_from(["a", "b", "1", "ab"]), min_size=1, max_size=4)),
)
def test_a_path_goes_to_an_own_route_or_else_to_the_longest_prefix(routes_by_prefix, paths):
    def router_of(prefix, router):
        for number, route in enumerate(routes_by_prefix.get(prefix, ())):
            parts = (part.replace("@", f"g{index}") for index, part in enumerate(route))
            router.set_route("/" + "/".join(parts), lambda r, *v, n=number: [prefix, n, r.uri, *v])
        return router

    app = router_of("", Application())
    for prefix in routes_by_prefix.keys() - {""}:
        app.mount(prefix, router_of(prefix, Router()))
    for path in ("/" + "/".join(parts) for parts in paths):
        expected = call(router_of("", Application()), path)
        under = [prefix for prefix in routes_by_prefix if f"{path}/".startswith(prefix + "/")]
        if under and expected.code == 404:
            prefix = max(under, key=len)
            if path == prefix:
                continue  # it may be redirected
            expected = call(router_of(prefix, Application()), path.removeprefix(prefix))
        assert call(app, path).body == expected.body


@pytest.mark.parametrize(
    ("prefix", "target", "location"),
    [
        ("", "/orders?src=app", "/orders/?src=app"),
        ("/store", "/orders?q=%2F+é", "/store/orders/?q=%2F+%C3%A9"),
        ("/store", "", "/store/"),
        ("", "//evil.example/x", "/%2Fevil.example/x/"),
        ("", "/\\evil.example/x", "/%5Cevil.example/x/"),
        ("", "/a%3Fb/x", "/a%3Fb/x/"),
    ],
)
def test_a_missing_slash_is_added_on_this_host(app, prefix, target, location):
    for route in ("/", "/orders/", "/<rest:path>/x/"):
        app.set_route(route, echo, "POST")
    reply = call(app, target, "POST", environ={"SCRIPT_NAME": prefix})
    assert (reply.code, reply["Location"]) == (308, location)


def test_an_empty_path_at_the_root_is_the_root(app):
    app.set_route("/", says("home"))
    assert call(app, environ={"PATH_INFO": None}).text == "home"


def test_declined_passes_to_the_next_route_and_then_the_default(app):
    def picky(req, *values):
        req.write("lost")
        return state.DECLINED

    app.set_route("/a", picky)
    app.set_route("/<w:word>", picky)
    assert call(app, "/a").code == 404
    app.set_default(says("default"))
    assert call(app, "/a").text == "default"
    app.set_route("/<any>", echo)
    assert call(app, "/a").text == "('a',)"


def test_a_default_handler_has_methods_and_the_others_get_404(app):
    app.default()(says("default"))
    app.set_default(says("put"), state.METHOD_PUT)
    replies = [call(app, "/x", method) for method in ("GET", "PUT", "POST")]
    assert (replies[0].text, replies[1].text, replies[2].code) == ("default", "put", 404)


class TestUrlFor:
    @pytest.fixture(autouse=True)
    def routes(self, app):
        app.set_route("/ü/<name>/<n:int>", echo, name="user")
        app.set_route("/<rest:path>", echo, name="file")

    def test_values_are_quoted_and_come_back(self, app):
        url = app.url_for("user", name="a b?#%é'\"", n=3, tag=["x", "y&"], unset=None)
        assert url == "/%C3%BC/a%20b%3F%23%25%C3%A9%27%22/3?tag=x&tag=y%26"
        assert call(app, url).text == repr(("a b?#%é'\"", 3))

    def test_it_never_leaves_the_host(self, app):
        assert app.url_for("file", rest="/evil.example") == "/%2Fevil.example"

    def test_the_requests_has_the_prefix(self, app):
        app.set_route("/", lambda req: req.url_for("file", rest="a/b"))
        assert call(app, environ={"SCRIPT_NAME": "/my store"}).text == "/my%20store/a/b"

    @pytest.mark.parametrize(
        "values",
        [{"n": 1}, {"name": "a/b", "n": 1}, {"name": "..", "n": 1}, {"name": "a", "n": "x"}],
    )
    def test_a_value_that_would_not_come_back_is_refused(self, app, values):
        with pytest.raises(ValueError, match="/ü/<name>"):
            app.url_for("user", **values)

    def test_names_must_exist_and_differ(self, app):
        with pytest.raises(LookupError, match="nope"):
            app.url_for("nope")
        with pytest.raises(ValueError, match="already the name"):
            app.set_route("/other", echo, name="user")


class TestMounts:
    def test_a_router_shares_hooks_state_handlers_and_names(self, app):
        admin, seen = Router(), []
        admin.set_route("/", lambda req: [req.url_for("in", n=1), req.url_for("out"), req.uri])
        admin.set_route("/<n:int>", lambda req, n: 1 / n, name="in")
        admin.add_pre_process(lambda req: seen.append("inner"))
        app.add_pre_process(lambda req: seen.append("outer"))
        app.add_post_process(lambda req: seen.append(req.uri))
        app.set_route("/out", echo, name="out")
        app.set_http_state(404, says("our 404"))
        app.set_error_handler(ZeroDivisionError, says("our error"))
        app.mount("/ädmin/", admin)
        store = {"SCRIPT_NAME": "/store"}
        assert (
            call(app, "/ädmin/", environ=store).text == '["/store/%C3%A4dmin/1","/store/out","/"]'
        )
        assert seen == ["outer", "inner", "/ädmin/"]
        assert call(app, "/ädmin", environ=store)["Location"] == "/store/%C3%A4dmin/"
        assert (call(app, "/ädmin/x").text, call(app, "/ädmin/0").text) == ("our 404", "our error")
        assert app.url_for("in", n=2) == "/%C3%A4dmin/2"

    def test_a_wsgi_application_gets_its_prefix_and_the_body(self, app):
        def legacy(environ, start_response):
            start_response("201 Created", [("X-From", "legacy")])
            yield environ["wsgi.input"].read()
            yield f" {environ['SCRIPT_NAME']} {environ['PATH_INFO']}".encode()

        app.mount("/old", legacy)
        app.mount("/old/new", inner := Application())
        inner.set_route("/x", lambda req: req.root_path)
        app.set_route("/old/own", says("own"))
        app.add_pre_process(lambda req: req.form)
        reply = call(app, "/old/a/b", body=b"x=1")
        assert (reply.code, reply["X-From"], reply.text) == (201, "legacy", "x=1 /old /a/b")
        assert (call(app, "/old/new/x").text, call(app, "/old/own").text) == ("/old/new/", "own")
        assert call(app, "/older").code == 404

    def test_a_prefix_is_taken_once(self, app):
        app.mount("/a", Router())
        with pytest.raises(ValueError, match="taken"):
            app.mount("/a/", Router())


def test_a_router_is_a_middleware_that_passes_on_what_it_lacks():
    def rest(request, following):
        if request.path == "/core":
            response = HTTPResponse()
            response.write(repr(request.form))
            return response
        return None

    router = Router()
    router.set_route("/routed", lambda req: repr(req.form), "POST")
    app = WSGIApplication([router, lambda options: rest])
    assert call(app, "/routed", body=b"a=&b=1").text == "{'b': ['1']}"
    assert call(app, "/core", body=b"a=&b=1").text == "{'a': [''], 'b': ['1']}"
    assert call(app, "/neither").code == 404


@pytest.mark.parametrize("number", [0.00005, 1e20, -1.5])
def test_url_for_writes_a_float_as_its_route_reads_it(app, number):
    app.set_route("/<x:float>", echo, name="f")
    assert call(app, app.url_for("f", x=number)).text == repr((number,))
