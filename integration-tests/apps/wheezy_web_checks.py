"""The library's functional tests, on Meltemi. Run this file as a program."""

import sys
from pathlib import Path

import pytest

from meltemi.http import compat

if __name__ == "__main__":
    sys.exit(pytest.main([__file__, "-q", "-p", "no:cacheprovider"]))
else:
    compat.install()

import wheezy_web_library
from wheezy.http.functional import PageMixin, WSGIClient

import meltemi.core
import meltemi.testing

GZIP = {"HTTP_ACCEPT_ENCODING": "gzip"}
FILE = "/files/wheezy_web_library.py"


class SignInPage(PageMixin):
    def __init__(self, client):
        assert client.get("/signin") == 200
        self.client = client


@pytest.fixture
def app():
    return wheezy_web_library.make_app()


@pytest.fixture
def client(app):
    return WSGIClient(app)


def member(app, user):
    client = WSGIClient(app)
    assert SignInPage(client).submit(user=user) == []
    return client


def page(client, path, **arguments):
    assert client.get(path, **arguments) == 200
    return client.content


def test_it_is_meltemi_that_runs(app):
    assert type(app) is meltemi.core.WSGIApplication
    assert issubclass(WSGIClient, meltemi.testing.WSGIClient)


def test_routes_are_matched_and_built_under_a_prefix(app):
    client = WSGIClient(app, {"SCRIPT_NAME": "/town"})
    assert client.get("/books/7") == 200
    assert client.json == ["http://localhost:8080/town/books/8"]
    assert (client.get("/stacks"), client.follow()) == (301, 200)
    assert client.url == "http://localhost:8080/town/shelf"


def test_a_member_signs_in_and_out(client):
    assert SignInPage(client).submit(user="eve") == ["user"]
    assert list(client.cookies) == ["_x"]
    assert SignInPage(client).submit(user="ann") == []
    assert (client.follow(), client.content) == (200, "loans of ann")
    assert list(client.cookies) == ["_a"]
    client.get("/signout")
    assert not client.cookies
    assert (client.get("/loans"), client.follow()) == (302, 401)


def test_signing_in_by_ajax_gets_a_207(client):
    assert SignInPage(client).ajax_submit(user="ann") == 207
    assert (client.follow(), client.content) == (200, "loans of ann")


def test_a_wrong_xsrf_token_signs_nobody_in(client):
    SignInPage(client).submit(user="ann", _x="another")
    assert client.status_code == 302
    assert "_a" not in client.cookies


def test_a_damaged_auth_cookie_is_removed(app):
    client = member(app, "ann")
    client.cookies["_a"] = client.cookies["_a"][::-1]
    assert page(client, "/own-greeting") == "render 1 for None"
    assert "_a" not in client.cookies


def test_a_role_is_required(app):
    client = member(app, "bob")
    assert (client.post("/shelf", params={"title": "Iliad"}), client.follow()) == (302, 403)


def test_secure_leads_to_https(client):
    assert (client.get("/fines?year=1"), client.follow()) == (301, 200)
    assert client.url == "https://localhost:8080/fines?year=1"


@pytest.mark.parametrize(
    ("path", "code"), [("/nowhere", 404), ("/files/no", 404), ("/broken", 500)]
)
def test_errors_lead_to_their_pages(client, caplog, path, code):
    assert (client.get(path), client.follow(), client.content) == (302, code, f"trouble {code}")
    assert ("the card index fell over" in caplog.text) == (code == 500)


def test_the_error_middleware_takes_a_malformed_body_for_a_crash(client):
    assert client.post("/signin", content="{", content_type="application/json") == 302
    assert client.follow() == 500


def test_a_file_is_served_compressed_and_revalidated(client):
    assert client.get(FILE, environ=GZIP) == 200
    assert client.body == Path(wheezy_web_library.__file__).read_bytes()
    assert client.headers["Content-Encoding"] == ["gzip"]
    [etag] = client.headers["ETag"]
    assert client.get(FILE, environ={**GZIP, "HTTP_IF_NONE_MATCH": etag}) == 304


def test_a_head_does_not_empty_the_stored_file(client):
    assert (client.head(FILE), client.body) == (200, b"")
    assert page(client, FILE).startswith('"""A lending library')


def test_a_page_is_compressed_cached_and_invalidated(app, client):
    for _ in range(2):
        assert page(client, "/shelf", environ=GZIP).startswith("render 1: Odyssey, Odyssey")
        assert client.headers["Content-Encoding"] == ["gzip"]
    assert page(client, "/shelf?page=2", environ=GZIP).startswith("render 2")
    assert member(app, "ann").post("/shelf", params={"title": "Iliad"}) == 303
    assert page(client, "/shelf", environ=GZIP).startswith("render 3: Odyssey, Iliad")


def test_a_page_that_reads_the_auth_cookie_is_each_members_own(app):
    ann, bob = member(app, "ann"), member(app, "bob")
    assert [page(client, "/greeting") for client in (ann, bob)] == [
        "render 1 for ann",
        "render 2 for bob",
    ]
    own = [page(client, "/own-greeting") for client in (ann, bob, ann)]
    assert own == ["render 3 for ann", "render 4 for bob", "render 3 for ann"]
