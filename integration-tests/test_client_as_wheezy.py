"""The same test programs run on wheezy.http's client and on `meltemi.http.functional`."""

import pytest
import wheezy.http.functional

import meltemi.http.functional

FORM = b"""<form id=f method=post action=/done><input name=z class="big error">
<input name=b class=has-error><input name=c class=fine><button name=go class=error></button></form>
<a href=next>Next</a>"""


def application(environ, start_response):
    path = environ["PATH_INFO"].lstrip("/")
    if path == "dir/moved":
        start_response("302 Found", [("Location", environ["QUERY_STRING"])])
        return []
    start_response("200 OK", [("Seen", path), ("Token", environ.get("HTTP_TOKEN", ""))])
    return [b"" if path == "done" else FORM]


@pytest.fixture(params=[wheezy.http.functional, meltemi.http.functional], ids=["wheezy", "ours"])
def functional(request):
    return request.param


@pytest.mark.parametrize("mount", ["", "/shop"])
@pytest.mark.parametrize("path", ["api/tasks", "tasks?a=1", "?a=1", "tasks:search", "a/../b"])
def test_a_bare_path_counts_from_the_root(functional, path, mount):
    client = functional.WSGIClient(application, {"SCRIPT_NAME": mount})
    client.get("/dir/page")
    for request in (client.get, client.post, client.ajax_get, client.go):
        request(path)
        assert client.headers["Seen"] == [path.partition("?")[0]]


def test_links_and_redirects_stay_relative():
    client = meltemi.http.functional.WSGIClient(application, {"SCRIPT_NAME": "/shop"})
    client.get("dir/moved?page", follow=True)
    assert client.url == "http://localhost:8080/shop/dir/page"
    client.click("Next")
    assert client.url == "http://localhost:8080/shop/dir/next"
    client.get("dir/moved?https://other.test/shop/a", follow=True)
    assert client.url == "https://other.test/shop/a"


def test_errors_are_sorted_and_match_a_part_of_a_class(functional):
    client = functional.WSGIClient(application)
    client.get("/")
    assert isinstance(client.form, functional.Form)
    assert (client.form.errors(), client.form.errors("fin")) == (["b", "z"], ["c"])


def test_one_condition_of_form_by_is_enough(functional):
    client = functional.WSGIClient(application)
    client.get("/")
    assert client.form_by(id="f", action="/other") is client.form
    assert client.form_by(lambda attrs: True, id="other") is client.form
    assert client.form_by(id="other") is None


def test_a_page_gives_none_when_its_form_is_gone(functional):
    class FirstForm(functional.PageMixin):
        def __init__(self):
            self.client = functional.WSGIClient(application)
            self.client.get("/")

    class NamedForm(FirstForm):
        def form(self):
            return self.client.form_by(id="f")

    assert (NamedForm().submit(z="1"), FirstForm().submit(z="1")) == (None, [])


def test_a_subclass_sets_attributes_and_sees_every_request(functional):
    class Client(functional.WSGIClient):
        def __init__(self):
            super().__init__(application)
            self.url, self.status_code, self.response = "dir/moved?/done", None, None

        def go(self, path=None, method="GET", params=None, environ=None, *args, **kwargs):
            environ = {**(environ or {}), "HTTP_TOKEN": "t"}
            return super().go(path, method, params, environ, *args, **kwargs)

    client = Client()
    assert client.get(client.url) == client.status_code == 302
    client.follow()
    assert (client.headers["Token"], client.url) == (["t"], "dir/moved?/done")
    client.get("/")
    client.submit()
    assert (client.headers["Token"], client.headers["Seen"]) == (["t"], ["done"])
