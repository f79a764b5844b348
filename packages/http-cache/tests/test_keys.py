"""Which requests share a page."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.calls import MULTIPART, make_environ, multipart_body
from meltemi.cache import CacheProfile, HTTPCachePolicy, RequestVary
from meltemi.core import HTTPRequest, trusted_proxies

AWKWARD = st.none() | st.text("ab,|:'\"\\ {}QE", max_size=4)


def key(vary, *args, **kwargs):
    return vary.key(HTTPRequest(make_environ(*args, **kwargs)))


def test_a_key_always_has_the_method_and_path():
    vary = RequestVary()
    assert key(vary, "/a?x=1") == key(vary, "/a")
    assert len({key(vary, "/a"), key(vary, "/b"), key(vary, "/a", "HEAD")}) == 3


def test_queries_that_read_differently_have_different_keys():
    queries = ["", "a=", "a=1", "b=1", "a=1,2", "a=1%2C2", "a=1&a=2", "a=2&a=1", "a=1%26b%3D2"]
    queries += ["a=1&b=2", "%61=3", "%C3%A9=1", "%C3%A9=2"]
    vary = RequestVary(query=["a", "b", "é"])
    assert len({key(vary, f"/?{query}") for query in queries}) == len(queries)
    assert key(vary, "/?b=2&utm=x&a=1") == key(vary, "/?a=1&b=2")


@given(st.tuples(AWKWARD, AWKWARD), st.tuples(AWKWARD, AWKWARD))
def test_no_values_pass_for_others_whatever_separators_they_hold(one, other):
    vary = RequestVary(environ=["A", "B"])
    keys = [key(vary, environ={"A": a, "B": b}) for a, b in (one, other)]
    assert (keys[0] == keys[1]) == (one == other)


def test_requests_that_differ_in_address_or_a_varied_value_never_share(make_site, store):
    profile = CacheProfile(
        "server", 60, vary_query="q", vary_form="q", vary_cookies="q", vary_environ="HTTP_Q"
    )
    site = make_site(store, profile)
    requests = [
        {"target": "/a/b"},
        {"target": "/b", "environ": {"SCRIPT_NAME": "/a"}},
        {"target": "/a/b", "headers": {"Host": "other.test"}},
        {"target": "/a/b", "environ": {"HTTP_HOST": None, "SERVER_NAME": "third.test"}},
        {"target": "/a/b", "environ": {"wsgi.url_scheme": "https"}},
        {"target": "/a/b", "body": b""},
        {"target": "/a/b", "body": b"q=1"},
        {"target": "/a/b", "body": b"q=2"},
        {"target": "/a/b", "body": b'{"q": 1}', "headers": {"Content-Type": "application/json"}},
        {"target": "/a/b?q=1"},
        {"target": "/a/b%3Fq=1"},
        {"target": "/a/b", "headers": {"Cookie": "q=1"}},
        {"target": "/a/b", "headers": {"Q": "1"}},
        {"target": "/a/b", "headers": {"Q": ""}},
        {"target": "/a b/" + "é" * 300 + "?q=" + "x" * 300},
        {"target": "/caf%E9"},
        {"target": "/caf%E8"},
    ]
    numbers = [str(n + 1) for n in range(len(requests))]
    for _ in range(3):
        assert [site(**request).text for request in requests] == numbers


def test_what_is_neither_named_nor_read_is_outside_the_key(make_site):
    site = make_site()
    assert [site("/?a=1").text, site("/?a=2", headers={"Cookie": "b=1"}).text] == ["1", "1"]


def test_a_star_keys_on_the_whole_query(make_site):
    site = make_site(profile=CacheProfile("server", 60, vary_query="*"))
    assert site.texts("/", "/?a=1", "/?b", "/?a=1", "/?b", "/") == list("123231")


def test_the_middlewares_own_vary_counts_under_every_profile(make_site):
    site = make_site(http_cache_middleware_vary=RequestVary(cookies="shop"))
    assert [site(headers={"Cookie": f"shop={name}"}).text for name in "abab"] == list("1212")


def test_two_namespaces_hold_two_pages_for_one_url(make_site, store):
    a, b = (make_site(store, CacheProfile("server", 60, namespace=name)) for name in "ab")
    b.edit = lambda request, response: response.write("b")
    assert [a().text, b().text, a().text, b().text] == ["1", "1b", "1", "1b"]


@pytest.mark.parametrize("method", ["POST", "PUT", "DELETE", "OPTIONS"])
def test_other_methods_always_reach_the_handler(make_site, method):
    site = make_site()
    assert [site().text, *site.twice(method=method), site().text] == list("1231")


def test_a_cached_post_is_never_a_304(make_site):
    profile = CacheProfile("both", 60, vary_form="q")
    site = make_site(None, profile, lambda _, response: response.set_header("ETag", '"a"'))
    assert site.twice(body=b"q=1", headers={"If-None-Match": '"a"'}) == ["1", "1"]


def test_uploads_and_broken_bodies_are_not_cached(make_site):
    site = make_site(profile=CacheProfile("server", 60, vary_form="q"))
    form = {"Content-Type": MULTIPART}
    field, upload = ('name="q"', b"1"), ('name="f"; filename="a.txt"', b"x")
    assert site.twice(body=multipart_body([field]), headers=form) == ["1", "1"]
    assert site.twice(body=multipart_body([field, upload]), headers=form) == ["2", "3"]
    assert site.twice(body=b"{", headers={"Content-Type": "application/json"}) == ["4", "5"]
    assert site.stats.reasons == {"upload": 2, "bad-request": 2}


@pytest.mark.parametrize("how", ["header", "request", "profile", "profile under another policy"])
def test_a_reply_with_vary_is_served_only_to_requests_that_it_fits(make_site, store, how):
    def edit(request, response):
        if how == "header":
            response.headers.append(("vary", "accept-language"))
        elif how == "request":
            request.best_language(["en", "el"])
        elif how != "profile":
            response.cache_policy = HTTPCachePolicy()

    names = "Accept-Language" if how.startswith("profile") else None
    profile = CacheProfile("server", 60, http_vary=names)
    site, other = make_site(store, profile, edit), make_site(store, profile, edit)
    asked = [{"Accept-Language": "en"}, {"Accept-Language": "el"}, {}]
    for worker in (site, site, other):
        assert [worker(headers=headers).text for headers in asked] == list("123")
    assert other.renders == 0


def test_a_reply_that_its_handler_encoded_is_kept_apart_without_vary(make_site):
    def encode(request, response):
        if "gzip" in request.headers.get("Accept-Encoding", ""):
            response.set_header("Content-Encoding", "gzip")

    site = make_site(edit=encode)
    codings = ["gzip", "identity", "gzip", "identity"]
    replies = [site(headers={"Accept-Encoding": coding}) for coding in codings]
    assert [reply["Content-Encoding"] for reply in replies][1::2] == [None, None]


def test_a_page_follows_its_handler_when_what_it_varies_on_changes(make_site, clock):
    site = make_site(edit=lambda request, response: response.add_vary("A"))
    assert site.twice(headers={"A": "1"}) == ["1", "1"]
    clock.advance(61)
    site.edit = lambda request, response: response.add_vary("B")
    assert [site(headers={"A": "1", "B": b}).text for b in "xyxy"] == list("2323")


def test_a_proxys_headers_applied_behind_the_cache_cannot_poison_a_page(make_site):
    with pytest.warns(UserWarning, match="trusted_proxies is listed behind the cache"):
        site = make_site(behind=[trusted_proxies(headers=["X-Forwarded-Host"])])
    assert site.twice(headers={"X-Forwarded-Host": "other.test"}) == ["1", "2"]
    assert site.stats.reasons == {"address-changed": 2}
    assert site.twice() == ["3", "3"]


def test_a_header_can_be_named_as_it_is_sent(make_site):
    site = make_site(profile=CacheProfile("server", 60, vary_environ="Accept-Language"))
    assert [site(headers={"Accept-Language": tag}).text for tag in ("en", "de", "en")] == [*"121"]


@pytest.mark.parametrize("kind", ["application/x-www-form-urlencoded", "text/plain", ""])
@pytest.mark.parametrize("terminated", [True, None])
def test_a_post_without_a_length_has_its_body_in_the_key_or_is_not_cached(
    make_site, own_store, kind, terminated
):
    def echo(request, response):
        response.buffer = [request.body or request.environ["wsgi.input"].read()]

    site = make_site(own_store, CacheProfile("server", 60, vary_form="q"), echo)
    environ = {"CONTENT_LENGTH": None, "CONTENT_TYPE": kind, "wsgi.input_terminated": terminated}
    bodies = [b"q=1", b"q=2"] * 2
    assert [site(body=body, environ=environ).body for body in bodies] == bodies


@pytest.mark.parametrize(
    "kind", ["text/plain", "text/json", "application/form-data", "text/x-www-form-urlencoded"]
)
def test_a_post_whose_body_has_no_fields_is_not_cached(make_site, kind):
    site = make_site(profile=CacheProfile("server", 60, vary_form="q"))
    assert site.twice(body=b"q=1", headers={"Content-Type": kind}) == ["1", "2"]
