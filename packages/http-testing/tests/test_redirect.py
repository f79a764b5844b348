import pytest

from meltemi.testing import WSGIClientError


@pytest.mark.parametrize(
    ("location", "url"),
    [
        ("next", "http://localhost:8080/a/b/next"),
        ("../up/./x/..", "http://localhost:8080/a/up/"),
        ("../../../..", "http://localhost:8080/"),
        ("x//y#part", "http://localhost:8080/a/b/x//y"),
        ("?", "http://localhost:8080/a/b/c"),
        ("#part", "http://localhost:8080/a/b/c?q=1"),
        ("//0x7f.1:080", "http://127.0.0.1/"),
        ("//[0:0::1]", "http://[::1]/"),
        ("//fa%C3%9F.test", "http://xn--fa-hia.test/"),
        ("//other.test", "http://other.test/"),
        ("https://user@[::1]:8443/x?y", "https://[::1]:8443/x?y"),
        ("/caf\xc3\xa9?r=a%2Fb c", "http://localhost:8080/caf%C3%A9?r=a%2Fb%20c"),
    ],
)
def test_a_location_is_resolved_against_the_current_url(client, site, location, url):
    site.redirect("/a/b/c", location)
    client.get("/a/b/c?q=1")
    client.follow()
    assert (len(site.requests), client.url) == (2, url)


@pytest.mark.parametrize(
    ("code", "method", "then"),
    [
        (207, "PUT", "GET"),
        (301, "POST", "GET"),
        (302, "POST", "GET"),
        (302, "PUT", "PUT"),
        (303, "DELETE", "GET"),
        (307, "POST", "POST"),
        (308, "PATCH", "PATCH"),
    ],
)
def test_the_method_changes_as_in_a_browser(client, site, code, method, then):
    site.redirect("/", "/next", code)
    client.go("/", method, {"a": 1})
    client.follow()
    assert site.last["REQUEST_METHOD"] == then
    assert site.last["body"] == (b"" if then == "GET" else b"a=1")
    assert bool(site.last["CONTENT_TYPE"]) == (then != "GET")


def test_a_post_goes_whole_through_two_307s_and_gathers_cookies(client, site):
    site.redirect("/a", "b", 307, set_cookie="a=1")
    site.redirect("/b", "c", 307, set_cookie="a=2")
    client.post("/a", json=[1], headers={"X-Token": "t"})
    assert (client.follow(), client.follow()) == (307, 200)
    keys = "REQUEST_METHOD", "PATH_INFO", "body", "HTTP_X_TOKEN", "HTTP_COOKIE"
    assert [site.last[key] for key in keys] == ["POST", "/c", b"[1]", "t", "a=2"]


def test_headers_last_for_the_call_that_gave_them(client, site):
    site.redirect("/a", "/b")
    site.redirect("/b", "//other.test/c")
    assert client.get("/a", headers={"Authorization": "x", "X": "1"}, follow=True) == 200
    seen = [(r.get("HTTP_AUTHORIZATION"), r.get("HTTP_X")) for r in site.requests]
    assert seen == [("x", "1"), ("x", "1"), (None, "1")]

    client.ajax_get("/a")
    client.follow()
    assert "HTTP_X_REQUESTED_WITH" not in site.last


def test_follow_all_takes_any_number_of_redirects(client, site):
    site.redirect("/a", "/b")
    site.redirect("/b", "/c")
    client.get("/a")
    assert client.follow_all() == client.follow_all() == 200
    assert [request["PATH_INFO"] for request in site.requests] == ["/a", "/b", "/c"]


def test_a_loop_is_shown(client, site):
    site.redirect("/a", "/b")
    site.redirect("/b", "/a")
    with pytest.raises(WSGIClientError, match=r"redirect loop.*/a -> .*/b\. Step through"):
        client.get("/a", follow=True)
    assert len(site.requests) == 21


@pytest.mark.parametrize(
    ("response", "message"),
    [
        ({}, "no redirect to follow: GET http://localhost:8080/ gave 200 OK"),
        ({"status": "201 Created", "location": "/new"}, "no redirect"),
        ({"status": "302 Found"}, "without a Location"),
        ({"status": "302 Found", "location": "//a.test:99999"}, "valid host and port"),
        ({"status": "302 Found", "location": "mailto:a@b.test"}, "not an HTTP URL"),
    ],
)
def test_follow_without_a_redirect_says_what_came(client, site, response, message):
    site.serve("/", **response)
    client.get("/")
    with pytest.raises(WSGIClientError, match=message):
        client.follow()
