"""Verbs, tuples and models as results, typed bodies, and the URLs of functions."""

import json
import subprocess
import sys
from dataclasses import dataclass
from http import HTTPStatus

import msgspec
import pydantic
import pytest

from harness.calls import call
from meltemi.core import HTTPResponse, json_response
from meltemi.router import SERVER_RETURN, Router

VERBS = ["get", "post", "put", "patch", "delete"]


@dataclass
class Plain:
    name: str
    size: int


class Model(pydantic.BaseModel):
    name: str
    size: int


class Struct(msgspec.Struct):
    name: str
    size: int


models = pytest.mark.parametrize("model", [Plain, Model, Struct])


@pytest.mark.parametrize("verb", VERBS)
@pytest.mark.parametrize("prefix", ["", "/api"])
def test_a_verb_takes_its_method_alone(app, verb, prefix):
    def handler(req, n):
        return [n]

    router = Router() if prefix else app
    if prefix:
        app.mount(prefix, router)
    assert getattr(router, verb)("/<n:int>", name="item")(handler) is handler
    url = app.url_for("item", n=7)
    codes = {other: call(app, url, other.upper()).code for other in [*VERBS, "head"]}
    taken = {"get", "head"} if verb == "get" else {verb}
    assert codes == {other: 200 if other in taken else 405 for other in codes}


class TestTuples:
    @pytest.mark.parametrize(
        ("make", "body", "media_type"),
        [
            (lambda: "é", "é", "text/html"),
            (lambda: b"raw", "raw", "text/html"),
            (lambda: None, "", "text/html"),
            (dict, "{}", "application/json"),
            (lambda: [1], "[1]", "application/json"),
            (lambda: Plain("a", 1), '{"name":"a","size":1}', "application/json"),
            (lambda: json_response(1), "1", "application/json"),
            (lambda: iter("ab"), "ab", "text/html"),
            (lambda: (c for c in "ab"), "ab", "text/html"),
            (lambda: (c for c in ""), "", "text/html"),
        ],
    )
    @pytest.mark.parametrize("status", [200, HTTPStatus.CREATED, 404])
    def test_any_body_goes_with_its_status_and_headers(self, app, make, body, media_type, status):
        app.set_http_state(404, lambda req: "the error handler")
        app.set_route("/two", lambda req: (make(), status))
        app.set_route("/three", lambda req: (make(), status, {"X-A": "1"}))
        for path, header in (("/two", None), ("/three", "1")):
            reply = call(app, path)
            assert (reply.code, reply.text, reply["X-A"]) == (status, body, header)
            assert [t.partition(";")[0] for t in reply.all("Content-Type")] == [media_type]

    @pytest.mark.parametrize("body", ["text", HTTPResponse()])
    def test_headers_replace_those_of_the_request_but_cookies_and_vary_add_up(self, app, body):
        names = ("X-A", "Set-Cookie", "Vary")

        @app.get("/")
        def page(req):
            for name in names:
                req.headers_out[name] = "old"
            return body, 200, [*((name, "new") for name in names), ("X-A", "newer"), ("X-N", 7)]

        reply = call(app)
        assert (reply.all("X-A"), reply["X-N"]) == (["new", "newer"], "7")
        assert reply.all("Set-Cookie") == ["old", "new"]
        assert sorted(reply["Vary"].split(", ")) == ["new", "old"]

    @pytest.mark.parametrize(
        ("body", "given", "sent", "content"),
        [
            ("é", "text/csv", "text/csv; charset=utf-8", "é".encode()),
            ("é", "text/csv; charset=latin-1", "text/csv; charset=latin-1", b"\xe9"),
            (b"\xe9", "text/csv", "text/csv", b"\xe9"),
            ({}, "application/problem+json", "application/problem+json", b"{}"),
        ],
    )
    def test_a_content_type_among_the_headers_counts(self, app, body, given, sent, content):
        app.set_route("/", lambda req: (body, 200, {"content-type": given}))
        assert (call(app).all("Content-Type"), call(app).body) == ([sent], content)

    def test_a_tuple_can_be_raised_and_returned_by_an_error_handler(self, app):
        @app.get("/")
        def page(req):
            raise SERVER_RETURN(("raised", 202))

        app.set_http_state(404, lambda req: ("gone", 410))
        replies = call(app), call(app, "/none")
        assert [(r.code, r.text) for r in replies] == [(202, "raised"), (410, "gone")]

    @pytest.mark.parametrize(
        "result", [(), ("a",), ("a", "b"), ("a", 99), (404, "a"), (404, 404), ("a", 200, {}, 1)]
    )
    def test_another_tuple_is_an_error(self, app, result, caplog):
        app.set_route("/", lambda req: result)
        assert call(app).code == 500
        assert "TypeError: A handler returned" in caplog.text

    def test_a_line_break_in_a_header_is_never_sent(self, app):
        app.set_route("/", lambda req: ("a", 200, {"X-A": "1\r\nX-B: 2"}))
        assert (call(app).code, call(app)["X-A"]) == (500, None)


class TestModels:
    @models
    @pytest.mark.parametrize("nest", [lambda m: m, lambda m: [m], lambda m: {"all": [{"one": m}]}])
    def test_a_model_is_sent_as_json(self, app, model, nest):
        app.set_route("/", lambda req: nest(model(name="é", size=1)))
        for reply in (call(app), call(app)):
            assert json.loads(reply.body) == nest({"name": "é", "size": 1})
            assert reply["Content-Type"].startswith("application/json")

    @models
    def test_the_class_of_a_model_is_no_result(self, app, model):
        app.set_route("/", lambda req: model)
        assert call(app).code == 500

    @models
    @pytest.mark.parametrize(
        ("body", "media_type", "code", "said"),
        [
            ('{"name": "é", "size": 1}', "application/json", 200, "é"),
            ('\ufeff{"name": "é", "size": 1}', "Application/Vnd.Api+JSON", 200, "é"),
            ('{"name": "é", "size": "big"}', "application/json", 422, "size"),
            ('{"size": 1}', "application/json", 422, "name"),
            ("[]", "application/json", 422, ""),
            ("{", "application/json", 400, "JSON"),
            ("", "application/json", 400, "JSON"),
            ('{"name": "é", "size": 1}', "text/plain", 415, "text/plain"),
            ("name=a&size=1", "application/x-www-form-urlencoded", 415, "application/json"),
        ],
    )
    def test_json_as_gives_the_model_or_says_why_not(
        self, app, model, body, media_type, code, said
    ):
        @app.post("/")
        def create(req):
            item = req.json_as(model)
            assert item == model(**req.json)
            return item.name

        reply = call(app, body=body.encode(), headers={"Content-Type": media_type})
        assert reply.code == code
        assert said in reply.text

    def test_a_dataclass_is_sent_without_importing_a_library_of_models(self):
        program = """if True:
            import dataclasses, sys
            from meltemi.router import Application
            app = Application()
            app.set_route("/", lambda req: dataclasses.make_dataclass("Point", ["x"])(1))
            body = app({"REQUEST_METHOD": "GET", "PATH_INFO": "/"}, lambda *args: None)
            print(*body, {"pydantic", "msgspec"} & sys.modules.keys())
        """
        output = subprocess.check_output([sys.executable, "-c", program], text=True, timeout=60)
        assert output == "b'{\"x\":1}' set()\n"


def index(req):
    return req.url_for("index")


class TestUrlFor:
    def test_a_route_is_known_by_its_function(self, app):
        @app.get("/items/<n:int>")
        @app.put("/items/<n:int>")
        def item(req, n):
            return req.url_for("item", n=n + 1, q="a b")

        assert call(app, "/items/1", environ={"SCRIPT_NAME": "/s"}).text == "/s/items/2?q=a+b"

    def test_a_function_of_two_paths_is_ambiguous(self, app):
        app.set_route("/a", index)
        app.set_route("/b", index)
        with pytest.raises(LookupError, match=r"/a and /b.*name="):
            app.url_for("index")

    def test_a_given_name_comes_first(self, app):
        app.set_route("/named", print, name="index")
        app.set_route("/function", index)
        assert app.url_for("index") == "/named"

    def test_each_mounted_router_finds_its_own_function(self, app):
        for prefix in ("/a", "/b"):
            router = Router()
            router.set_route("/", index)
            app.mount(prefix, router)
        assert [call(app, path).text for path in ("/a/", "/b/")] == ["/a/", "/b/"]
        with pytest.raises(LookupError, match="name="):
            app.url_for("index")

    def test_the_url_of_a_static_file_follows_its_content(self, app, tmp_path):
        router = Router()
        router.static("/files", tmp_path)
        app.mount("/site", router)
        urls = set()
        for content in ("one", "other"):
            (tmp_path / "é a.css").write_text(content)
            url = app.url_for("static", filename="é a.css", theme="dark")
            assert url.startswith("/site/files/%C3%A9%20a.css?")
            assert url.endswith("&theme=dark")
            assert call(app, url).text == content
            assert "immutable" in call(app, url)["Cache-Control"]
            urls.add(url)
        assert len(urls) == 2

    def test_a_static_file_is_looked_for_in_each_folder_of_the_name(self, app, tmp_path):
        for folder, name in (("a", "static"), ("b", "static"), ("c", "media")):
            (tmp_path / folder).mkdir()
            (tmp_path / folder / f"{folder}.txt").write_text(folder)
            app.static(f"/{folder}", tmp_path / folder, name=name)
        assert app.url_for("static", filename="b.txt").startswith("/b/b.txt?")
        assert app.url_for("media", filename="c.txt").startswith("/c/c.txt?")
        with pytest.raises(ValueError, match=r"c\.txt"):
            app.url_for("static", filename="c.txt")
        with pytest.raises(ValueError, match="filename="):
            app.url_for("static")
