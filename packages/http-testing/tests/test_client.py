import io
import subprocess
import sys

import pytest

from meltemi.testing import DEFAULT_ENVIRON, FormFile, WSGIClient, WSGIClientError


@pytest.mark.parametrize("verb", ["get", "head", "post", "put", "patch", "delete", "options"])
def test_each_verb_returns_the_status_code(client, site, verb):
    site.serve("/", status="418 Teapot")
    assert getattr(client, verb)("/") == client.status_code == 418
    assert client.status == "418 Teapot"
    assert site.last["REQUEST_METHOD"] == verb.upper()


def test_ajax_requests_say_so(client, site):
    client.ajax_get("/")
    client.ajax_post("/", environ={"HTTP_X": "1"})
    client.ajax_go("/", "put", {"a": 1})
    assert [(r["REQUEST_METHOD"], r["HTTP_X_REQUESTED_WITH"]) for r in site.requests] == [
        (method, "XMLHttpRequest") for method in ("GET", "POST", "PUT")
    ]


@pytest.mark.parametrize("method", ["GET", "HEAD"])
def test_params_are_single_values_or_lists(client, site, method):
    params = {"a": "one two", "b": [1, "é"], "c": None, "d": b"\xff", "e": (0, "")}
    client.go("/?x=1", method, params)
    assert site.last["QUERY_STRING"] == "x=1&a=one+two&b=1&b=%C3%A9&d=%FF&e=0&e="


def test_params_of_a_post_are_a_form_in_the_order_given(client, site):
    client.post("/?q=1", params=[("a", 1), ("b", "&\n"), ("a", 3)])
    assert site.last["body"] == b"a=1&b=%26%0A&a=3"
    assert site.last["CONTENT_TYPE"] == "application/x-www-form-urlencoded"
    assert site.last["QUERY_STRING"] == "q=1"


@pytest.mark.parametrize(
    ("arguments", "content_type", "body"),
    [
        ({"json": {"a": [1, None]}}, "application/json", b'{"a": [1, null]}'),
        ({"json": [], "content_type": "x/y+json"}, "x/y+json", b"[]"),
        ({"content": b"\0\xff"}, "", b"\0\xff"),
        ({"content": "é", "content_type": "a/b"}, "a/b", b"\xc3\xa9"),
        ({"content": "é", "content_type": "a/b; charset=latin1"}, "a/b; charset=latin1", b"\xe9"),
        ({"stream": io.BytesIO(b"abc"), "headers": {"content-type": "a/b"}}, "a/b", b"abc"),
    ],
)
def test_with_another_body_params_go_in_the_query(client, site, arguments, content_type, body):
    client.put("/", params={"a": 1}, **arguments)
    assert (site.last["CONTENT_TYPE"], site.last["body"]) == (content_type, body)
    assert site.last["QUERY_STRING"] == "a=1"


def test_files_come_in_several_forms(client, site, tmp_path):
    path = tmp_path / "a.txt"
    path.write_bytes(b"one")
    with path.open("rb") as file:
        files = [path, file, ("b.png", b"two"), ("c", io.BytesIO(b"3"), "x/y"), FormFile("d", "é")]
        client.post("/", params={"title": "t"}, files={"f": files})
    boundary = site.last["CONTENT_TYPE"].removeprefix("multipart/form-data; boundary=")
    parts = site.last["body"].decode().split(f"--{boundary}")
    start = "\r\nContent-Disposition: form-data; name="
    assert parts == [
        "",
        f'{start}"title"\r\n\r\nt\r\n',
        *(
            f'{start}"f"; filename="{name}"\r\nContent-Type: {kind}\r\n\r\n{content}\r\n'
            for name, kind, content in [
                ("a.txt", "text/plain", "one"),
                ("a.txt", "text/plain", "one"),
                ("b.png", "image/png", "two"),
                ("c", "x/y", "3"),
                ("d", "application/octet-stream", "é"),
            ]
        ),
        "--\r\n",
    ]


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        ({"json": 1, "content": "x"}, "only one of content and json"),
        ({"params": "a=1"}, "ready query in the path"),
        ({"params": {"a": {"b": 1}}}, "json="),
        ({"params": {"a": 1}, "content_type": "application/json"}, "json="),
        ({"content": {"a": 1}}, "json="),
        ({"files": {"f": "a.txt"}}, "pathlib.Path"),
        ({"files": {"f": ("a.txt", 1)}}, "FormFile"),
        ({"params": {"f": FormFile("a")}, "json": 1}, "cannot go in the query"),
        ({"headers": {"X": "a\r\nY: b"}}, "line break"),
        ({"files": {"f": ("a", b"", "a/b\r\nX: y")}}, "control characters"),
    ],
)
def test_bad_arguments_name_the_remedy(client, arguments, remedy):
    with pytest.raises((TypeError, ValueError), match=remedy):
        client.post("/", **arguments)


def test_headers_become_environ_keys(client, site):
    client.get("/", headers={"X-Count": 3, "x-name": "日本", "Host": "shop.test"})
    assert site.last["HTTP_X_COUNT"] == "3"
    assert site.last["HTTP_X_NAME"].encode("latin-1").decode() == "日本"
    assert client.url == "http://shop.test/"


@pytest.mark.parametrize(
    ("target", "path", "query"),
    [
        ("/café?q=é#top", "/caf\xc3\xa9", "q=%C3%A9"),
        ("/caf%E9/a%2Fb c", "/caf\xe9/a/b c", ""),
        ("/static/../x", "/static/../x", ""),
        ("//x", "//x", ""),
        ("sibling", "/dir/sibling", ""),
        ("?b=2", "/dir/page", "b=2"),
        (None, "/dir/page", "a=1"),
    ],
)
def test_the_path_arrives_as_from_a_server(client, site, target, path, query):
    client.get("/dir/page?a=1")
    client.get(target)
    assert (site.last["PATH_INFO"], site.last["QUERY_STRING"]) == (path, query)


def test_a_whole_url_sets_the_scheme_and_host(client, site):
    client.get("HTTPS://Bücher.test:443/a%2Fb")
    keys = "wsgi.url_scheme", "HTTP_HOST", "SERVER_NAME", "SERVER_PORT"
    host = "xn--bcher-kva.test"
    assert [site.last[key] for key in keys] == ["https", host, host, "443"]
    assert client.url == f"https://{host}/a%2Fb"


def test_nothing_leaks_into_the_next_request(client):
    defaults = dict(DEFAULT_ENVIRON)
    before = client.build_environ("/")
    client.ajax_post("https://a.test/x%20?q", json=1, headers={"X": "1"}, environ={"my.key": 1})
    after = client.build_environ("/")
    assert before.pop("wsgi.input").read() == after.pop("wsgi.input").read() == b""
    assert before == after
    assert defaults == DEFAULT_ENVIRON


def test_what_the_application_does_to_its_environ_stays_there():
    def application(environ, start_response):
        start_response("200 OK", [("Seen", environ.get("mark", "no"))])
        environ.update(mark="yes", PATH_INFO="/elsewhere")
        return []

    client = WSGIClient(application)
    client.get("/a")
    client.get()
    assert (client.headers["Seen"], client.url) == (["no"], "http://localhost:8080/a")


def test_the_clients_environ_goes_with_every_request(client, site):
    client.environ["REMOTE_ADDR"] = "192.0.2.1"
    client.get("/a?b")
    assert site.last["REMOTE_ADDR"] == "192.0.2.1"
    assert (client.environ["PATH_INFO"], client.environ["QUERY_STRING"]) == ("/a", "b")


def test_an_environ_can_be_built_changed_and_run(client, site):
    environ = client.build_environ("/a%20b", "POST", {"a": 1})
    environ["PATH_INFO"] = "/c d"
    assert client.run(environ) == 200
    assert (client.url, site.last["body"]) == ("http://localhost:8080/c%20d", b"a=1")


def test_a_mounted_application(site):
    site.redirect("/a", "/store/b")
    site.redirect("/b", "/storeroom")
    client = WSGIClient(site, {"SCRIPT_NAME": "/store"})
    client.get("/a")
    client.follow()
    assert (site.last["PATH_INFO"], client.url) == ("/b", "http://localhost:8080/store/b")
    with pytest.raises(WSGIClientError, match="mounted at '/store'"):
        client.follow()


def test_misuse_of_the_client_is_explained(client, site):
    with pytest.raises(WSGIClientError, match="Make a request first"):
        _ = client.content
    with pytest.raises(TypeError, match="WSGI application"):
        WSGIClient("app:main")
    with pytest.raises(ValueError, match="'lxml', 'stdlib'"):
        WSGIClient(site, parser="html5lib")


def test_without_lxml_forms_are_read_and_importing_is_light():
    program = """
import sys
sys.modules["lxml"] = None
from meltemi.testing import WSGIClient
heavy = {"pytest", "wheezy.core", "http", "email", "meltemi.core", "selectolax", "ada_url"}
assert not heavy & set(sys.modules)
def app(environ, start_response):
    start_response("200 OK", [])
    return [b"<form><input name=a value=1></form>"]
client = WSGIClient(app)
client.get("/")
print(client.form.a)
WSGIClient(app, parser="lxml")
"""
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert result.stdout == "1\n"
    assert "pip install 'meltemi-http-testing[lxml]'" in result.stderr


@pytest.mark.parametrize("parser", ["lxml", "stdlib"])
def test_a_parser_can_still_be_named(site, parser):
    site.serve("/", "<form><input name=a value=1>")
    client = WSGIClient(site, parser=parser)
    client.get("/")
    assert client.form.a == "1"


LATIN_FORM = "application/x-www-form-urlencoded; charset=latin1"


@pytest.mark.parametrize(
    ("arguments", "content_type", "body"),
    [
        ({"content": "é€"}, "text/plain; charset=ISO-8859-1", b"\xe9\x80"),
        ({"content": "㈱"}, 'text/plain;CHARSET="Shift_JIS"', b"\x87\x8a"),
        ({"stream": io.StringIO("é")}, "text/plain; charset=latin1", b"\xe9"),
        ({"json": 1}, "application/json; charset=utf-16be", b"\x001"),
        ({"params": {"a": "é"}}, LATIN_FORM, b"a=%E9"),
        ({"params": {"a": "é"}}, "application/json", b"a=%C3%A9"),
    ],
)
def test_a_content_type_among_the_headers_gives_the_charset(
    client, site, arguments, content_type, body
):
    client.post("/", headers={"content-type": content_type}, **arguments)
    assert (site.last["CONTENT_TYPE"], site.last["body"]) == (content_type, body)


def test_a_content_type_gives_the_charset_of_a_submission(page, site):
    page("<form method=post><input name=a value=é>").submit(headers={"Content-Type": LATIN_FORM})
    assert site.last["body"] == b"a=%E9"


@pytest.mark.parametrize("boundary", ["", "; boundary=mine"])
def test_a_multipart_content_type_keeps_its_charset_and_has_the_boundary(client, site, boundary):
    given = "multipart/form-data; charset=latin1" + boundary
    client.post("/", params={"a": "é"}, headers={"Content-Type": given})
    assert site.last["CONTENT_TYPE"].startswith(given)
    delimiter = "--" + site.last["CONTENT_TYPE"].partition("boundary=")[2]
    assert site.last["body"].endswith(f"\r\né\r\n{delimiter}--\r\n".encode("latin-1"))


def test_a_subclass_can_have_attributes_of_the_same_names(site):
    class Client(WSGIClient):
        def __init__(self, application):
            self.url, self.body, self.status = "/mine", "body", "status"
            super().__init__(application)

    client = Client(site)
    assert client.get(client.url + "/a") == 200
    assert (client.url, client.body, client.content) == ("/mine", "body", "ok")


def test_redirects_work_under_a_host_that_no_url_can_hold(client, site):
    site.redirect("/a/b", "c")
    client.get("/a/b", headers={"Host": "bad host:x"}, follow=True)
    assert (site.last["HTTP_HOST"], site.last["PATH_INFO"]) == ("bad host:x", "/a/c")
