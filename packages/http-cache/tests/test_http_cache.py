"""HTTPCache, by the sections of RFC 9110, RFC 9111 and RFC 5861, and then as WSGI middleware.

Everything goes through `wsgiref.validate`, on both sides of the cache, unless a test needs the
very object that the application returned.
"""

import sys
import time
from collections import Counter
from io import BytesIO
from itertools import count
from random import Random
from threading import Event
from wsgiref.util import FileWrapper
from wsgiref.validate import validator

import pytest

from harness.calls import Chunks, call, make_environ
from meltemi.cache import TRACKING_PARAMETERS, HTTPCache, invalidate, purge
from meltemi.core import format_http_date

MINUTE = "max-age=60"
TEXT = ("Content-Type", "text/plain")
LONG_AGO = "Wed, 01 Jan 2020 00:00:00 GMT"


class Origin:
    """An application behind a cache. Each render gives the next number, unless `body` is set."""

    def __init__(self, control=MINUTE, headers=(), status=200, body=None, **options):
        self.seen, self.during, self._numbers = [], None, count(1)
        self.set(control, headers, status, body)
        self.cache = HTTPCache(validator(self._app), **options)

    def set(self, control=MINUTE, headers=(), status=200, body=None):
        self.headers = list(headers.items() if isinstance(headers, dict) else headers)
        self.headers += [("Cache-Control", control)] if control else []
        self.status, self.body = status, body

    def _app(self, environ, start_response):
        self.seen.append(environ.copy())
        body = str(next(self._numbers)).encode()
        if self.during:
            self.during(environ)
        if self.status in (204, 304):
            start_response(f"{self.status} Empty", list(self.headers))
            return []
        body = self.body or body
        headers = [TEXT, ("Content-Length", str(len(body))), *self.headers]
        start_response(f"{self.status} As Said", headers)
        return [body]

    def __call__(self, target="/", method="GET", **headers):
        return call(validator(self.cache), target, method, headers=headers)

    def texts(self, *targets, **headers):
        return [self(target, **headers).text for target in targets]

    def stores(self, **headers):
        self(**headers)
        renders = len(self.seen)
        self(**headers)
        return len(self.seen) == renders


def fail(environ):
    raise OSError("no database")


# Freshness (RFC 9111, 4.2)


@pytest.mark.parametrize(
    ("control", "headers", "life"),
    [
        ("max-age=60", {}, 60),
        ('MAX-AGE="060"', {}, 60),
        ("max-age=5, s-maxage=60", {}, 60),
        ("s-maxage=5, max-age=60", {}, 5),
        ("max-age=60", {"Expires": 5}, 60),
        ("max-age=60", {"Age": "20"}, 40),
        ("max-age=60", {"Age": "-20"}, 60),
        ("max-age=60", {"Date": -20}, 40),
        ("max-age=60", {"Date": 500}, 60),
        (None, {"Expires": 30}, 30),
        (None, {"Expires": 30, "Date": 10}, 20),
        (None, {"Expires": 30, "Date": "soon"}, 30),
    ],
)
def test_a_response_is_fresh_for_its_lifetime_less_its_age(clock, control, headers, life):
    dated = {
        name: format_http_date(clock.now + value) if isinstance(value, int) else value
        for name, value in headers.items()
    }
    origin = Origin(control, dated)
    origin()
    clock.advance(life - 0.5)
    assert origin().text == "1"
    clock.advance(1)
    assert origin().text == "2"


def test_age_counts_on_and_date_stays(clock):
    origin, date = Origin(headers={"Age": "7"}), format_http_date(clock.now)
    origin()
    clock.advance(10)
    hit = origin()
    assert (hit.status, hit["Age"], hit["Date"]) == ("200 As Said", "17", date)
    assert hit["Cache-Status"] == "Meltemi; hit; ttl=43"


def test_a_render_slower_than_its_lifetime_is_still_shared(clock):
    origin = Origin("max-age=2")
    origin.during = lambda environ: clock.advance(5)
    assert origin.stores()


def test_heuristic_freshness_is_a_tenth_of_the_time_unchanged(clock):
    headers = {"Last-Modified": format_http_date(clock.now - 1000)}
    assert not Origin(None, headers).stores()
    assert not Origin(None, headers, 403, heuristic_freshness=True).stores()
    assert Origin("public", headers, 403, heuristic_freshness=True).stores()
    origin = Origin(None, headers, heuristic_freshness=True)
    origin()
    clock.advance(99)
    assert origin().text == "1"
    clock.advance(2)
    assert origin().text == "2"


def test_default_lifetimes_go_by_the_longest_path(clock):
    origin = Origin(None, default_lifetime={"/docs": 60, "/docs/live/": 0, "/bücher": 5})
    paths = "/docs", "/docs/a", "/bücher/1", "/docs/live", "/docsify"
    origin.texts(*paths)
    assert origin.texts(*paths) == ["1", "2", "3", "6", "7"]
    clock.advance(6)
    assert origin.texts("/docs", "/bücher/1") == ["1", "8"]


@pytest.mark.parametrize(
    "said",
    [("private",), ("no-store",), ("max-age=0",), (None, {"Pragma": "no-cache"}), (None, (), 500)],
)
def test_a_default_lifetime_yields_to_what_the_application_says(said):
    assert not Origin(*said, default_lifetime=60).stores()


@pytest.mark.parametrize("options", [{"default_lifetime": 60}, {"heuristic_freshness": True}])
def test_a_lifetime_that_was_not_stated_is_not_for_visitors_with_credentials(options):
    origin = Origin(None, {"Last-Modified": LONG_AGO}, **options)
    visitors = [{"cookie": "id=a"}, {}, {"cookie": "id=a"}, {"authorization": "a"}, {}]
    assert [origin(**headers).text for headers in visitors] == ["1", "2", "3", "4", "2"]


# What is stored (RFC 9111, 3 and 5.2)


@pytest.mark.parametrize("status", [200, 204, 299, 301, 302, 404, 410, 500, 599])
def test_any_status_with_a_lifetime_is_stored(status):
    origin = Origin(status=status)
    assert origin.stores()
    assert origin().code == status


@pytest.mark.parametrize(
    ("said", "detail"),
    [
        ((None,), "no-lifetime"),
        ((None, {"Expires": "0", "ETag": '"a"'}, 404), "no-lifetime"),
        (("max-age=0",), "no-lifetime"),
        (("max-age=-5",), "no-lifetime"),
        (("max-age=6.0",), "no-lifetime"),
        (("s-maxage=x, max-age=60",), "no-lifetime"),
        (("max-age=60, no-cache",), "no-lifetime"),
        (("max-age=60", {"Age": "61"}), "no-lifetime"),
        (("max-age=60, No-Store",), "cache-control"),
        (("max-age=60", {"cache-control": "private"}), "cache-control"),
        (("max-age=60, must-understand", (), 599), "cache-control"),
        ((MINUTE, {"Vary": "Accept, *"}), "vary-all"),
        ((MINUTE, {"set-cookie": "a=b"}), "set-cookie"),
        ((MINUTE, (), 206), "status"),
        ((MINUTE, (), 412), "status"),
        ((MINUTE, (), 429), "status"),
    ],
)
def test_what_is_not_stored_says_why(said, detail):
    origin = Origin(*said)
    assert origin()["Cache-Status"] == f"Meltemi; fwd=uri-miss; detail={detail}"
    assert origin().text == "2"
    assert origin.cache.stats.reasons == Counter({detail: 2})


def test_must_understand_overrules_no_store_for_a_known_status():
    assert Origin("max-age=60, no-store, must-understand").stores()


def test_headers_for_one_client_or_one_connection_are_not_replayed():
    own = ["Set-Cookie", "X-Token", "X-Hop", "Keep-Alive", "Proxy-Authenticate", "Upgrade"]
    headers = {**dict.fromkeys(own, "a=b"), "Connection": "x-hop", "X-Kept": "yes"}
    origin = Origin('max-age=60, private="Set-Cookie", no-cache="x-token"', headers)
    first, hit = origin(), origin()
    assert (first["Set-Cookie"], first["X-Token"]) == ("a=b", "a=b")
    assert (hit.text, hit["X-Kept"]) == ("1", "yes")
    assert {hit[name] for name in (*own, "Connection")} == {None}


@pytest.mark.parametrize("allowing", ["public", "s-maxage=60", "must-revalidate"])
def test_authorization_shares_only_what_says_so(allowing):
    assert Origin(f"{MINUTE}, {allowing}").stores(authorization="Bearer a")
    origin = Origin()
    visitors = [{"authorization": "a"}, {}, {"authorization": "a"}, {}]
    assert [origin(**headers).text for headers in visitors] == ["1", "2", "3", "2"]


@pytest.mark.parametrize(
    "reload",
    [
        {"cache_control": "no-cache"},
        {"cache_control": "max-age=0"},
        {"cache_control": "min-fresh=100"},
        {"pragma": "no-cache"},
    ],
)
def test_a_client_forces_a_render_only_where_that_is_allowed(reload):
    for allowed, texts in (False, ["1", "1", "1"]), (True, ["1", "2", "2"]):
        origin = Origin(allow_reload=allowed)
        assert [origin().text, origin(**reload).text, origin().text] == texts


def test_a_clients_no_store_and_only_if_cached():
    origin = Origin()
    assert origin(cache_control="only-if-cached").code == 504
    assert [origin(cache_control="no-store").text, origin().text] == ["1", "2"]
    assert origin(cache_control="no-store, only-if-cached").text == "2"


@pytest.mark.parametrize(("refused", "renders"), [(1, 1), (2, 1), (5, 2), (40, 2)])
def test_a_url_that_becomes_cacheable_is_stored(refused, renders):
    origin = Origin(None)
    origin.texts(*["/"] * refused)
    origin.set(MINUTE)
    origin.texts("/", "/", "/", "/")
    assert len(origin.seen) == refused + renders


def test_a_path_that_is_never_cacheable_costs_no_trip_to_the_store(mortal):
    server, store = mortal
    origin = Origin("private", store=store)
    origin.texts(*(f"/search?q={n}" for n in range(20)))
    server.stop()
    assert origin("/search?q=new")["Cache-Status"] == "Meltemi; fwd=bypass; detail=cache-control"
    assert origin.cache.stats.errors == 0


def test_members_private_pages_do_not_keep_others_from_the_shared_one():
    origin = Origin(headers={"Vary": "Cookie"})
    origin()
    origin.set("private", {"Vary": "Cookie"})
    origin.texts(*["/"] * 40, cookie="id=a")
    assert origin().text == "1"


# Keys and variants (RFC 9111, 4.1)


def test_every_part_of_the_url_is_in_the_key():
    origin = Origin()
    environs = [
        {"PATH_INFO": "/a/b"},
        {"SCRIPT_NAME": "/a", "PATH_INFO": "/b"},
        {"PATH_INFO": "/a?b"},
        {"PATH_INFO": "/a", "QUERY_STRING": "b"},
        {"QUERY_STRING": "a=1&a=2"},
        {"QUERY_STRING": "a=2&a=1"},
        {},
        {"HTTP_HOST": "localhost:81"},
        {"wsgi.url_scheme": "https"},
        {"HTTP_X_FORWARDED_HOST": "other.example"},
        {"HTTP_X_FORWARDED_PROTO": "https"},
        {"HTTP_FORWARDED": "for=192.0.2.1;host=other.example"},
    ]
    expected = [str(number + 1) for number in range(len(environs))]
    for _ in range(2):
        assert [call(origin.cache, environ=environ).text for environ in environs] == expected
    assert origin(forwarded='for="[2001:db8::1]";host=other.example').text == expected[-1]


def test_a_get_with_a_body_neither_gets_nor_leaves_a_page():
    origin = Origin()
    texts = [call(origin.cache, "/", "GET", body).text for body in (b"a", None, b"a", None)]
    assert texts == ["1", "2", "3", "2"]


@pytest.mark.parametrize(
    ("name", "same", "others"),
    [
        ("Foo", ["1,2", " 1 , 2"], [None, "", "2,1", '"1, 2"', '"1,2"']),
        ("Accept-Encoding", ["gzip, br", "BR,gzip;q=1.0"], [None, "gzip", "gzip, br;q=0"]),
        ("Accept-Language", ["en, de", "DE,en"], ["en, de;q=0.5", "de, en;q=0.5", "en;q=x"]),
    ],
)
def test_variants_are_kept_side_by_side_by_meaning(store, name, same, others):
    origin = Origin(headers={"Vary": name.upper()}, store=store)
    visitors = [{} if value is None else {name: value} for value in (*same, *others)]
    expected = ["1", "1", *(str(number + 2) for number in range(len(others)))]
    for _ in range(2):
        assert [origin(**headers).text for headers in visitors] == expected


def test_a_page_that_names_its_language_is_for_all_who_prefer_that():
    origin = Origin(headers={"Vary": "Accept-Language", "Content-Language": "de"})
    asked = ["de, en", "fr;q=0.5, de", "de", "en, de", "fr, de;q=0.5"]
    assert [origin(accept_language=value).text for value in asked] == ["1", "1", "1", "2", "3"]


def test_the_variant_is_that_of_the_request_as_it_was_sent():
    origin = Origin(headers={"Vary": "Foo"})
    origin.during = lambda environ: environ.pop("HTTP_FOO", None)
    assert [origin(foo="a").text, origin().text, origin(foo="a").text] == ["1", "2", "1"]


def test_an_uncacheable_variant_costs_the_others_nothing():
    origin = Origin(headers={"Vary": "Foo"})
    origin()
    origin.set("no-store", {"Vary": "Foo"})
    assert [origin(foo="a").text, origin().text] == ["2", "1"]


def test_vary_cookie_is_shared_among_visitors_without_cookies_of_the_site(store):
    origin = Origin(headers={"Vary": "Cookie"}, store=store)
    cookies = ["id=a", "_ga=1; _gid=2", "", "_ga=1; id=a", "id=a", "_ga=1,id=a", "_fbp=3"]
    assert [origin(cookie=cookie).text for cookie in cookies] == ["1", "2", "2", "3", "4", "5", "2"]
    assert origin.seen[-1]["HTTP_COOKIE"] == "_ga=1,id=a"
    assert origin.cache.stats.stored == 1


def test_cookie_variants_keeps_a_page_for_each_visitor():
    origin = Origin(headers={"Vary": "Cookie"}, cookie_variants=True)
    cookies = ["id=a", "id=b", "_ga=1; id=a", ""]
    assert [origin(cookie=cookie).text for cookie in cookies] == ["1", "2", "1", "3"]


# Tracking


def test_a_render_that_is_stored_sees_no_tracking():
    origin, target = Origin(), "/?utm_source=a&page=2&GCLID=b&utm=c&q=utm_x&fbclid"
    headers = {"Cookie": "_ga=1; theme=dark; _ga_X1=2; _gallery=3"}
    call(origin.cache, target, headers=headers, environ={"RAW_URI": target, "REQUEST_URI": target})
    seen, query = origin.seen[0], "page=2&utm=c&q=utm_x"
    assert (seen["QUERY_STRING"], seen["HTTP_COOKIE"]) == (query, "theme=dark; _gallery=3")
    assert seen["RAW_URI"] == seen["REQUEST_URI"] == "/?" + query
    assert origin.texts(f"/?{query}", f"/?{query}&utm_medium=z", "/?page=3") == ["1", "1", "2"]


def test_an_uncacheable_url_gets_tracking_and_such_a_render_is_never_stored():
    origin = Origin("no-store")
    origin.texts("/?gclid=a", "/?gclid=b", cookie="_ga=1")
    assert (origin.seen[1]["QUERY_STRING"], origin.seen[1]["HTTP_COOKIE"]) == ("gclid=b", "_ga=1")
    origin.set(MINUTE)
    assert origin.texts("/?gclid=c", "/?gclid=d", "/") == ["3", "4", "4"]
    assert origin.seen[3]["QUERY_STRING"] == ""


@pytest.mark.parametrize("control", [MINUTE, None])
@pytest.mark.parametrize(
    ("location", "expected"),
    [
        ("/new", "/new?utm_id={}"),
        ("/new?a=1#top", "/new?a=1&utm_id={}#top"),
        ("https://www.localhost/", "https://www.localhost/?utm_id={}"),
        ("/new?utm_id=own", "/new?utm_id=own"),
        ("//files.example/a?signature=1", "//files.example/a?signature=1"),
    ],
)
def test_a_redirect_keeps_each_visitors_parameters(control, location, expected):
    origin = Origin(control, {"Location": location}, 301)
    for visitor in ("a%20b", "c") if control else ("a%20b",):
        assert origin(f"/?utm_id={visitor}")["Location"] == expected.format(visitor)
    assert origin()["Location"] == location


def test_both_lists_can_be_changed():
    more = [*TRACKING_PARAMETERS, "ref"]
    assert Origin(ignored_parameters=more).texts("/?ref=a", "/?gclid=b") == ["1", "1"]
    assert Origin(ignored_parameters=()).texts("/?gclid=a", "/?gclid=b") == ["1", "2"]
    origin = Origin(headers={"Vary": "Cookie"}, ignored_cookies="consent")
    assert [origin(cookie=c).text for c in ("consent=1", "consent=2", "_ga=1")] == ["1", "1", "2"]


# Validation (RFC 9111, 4.3), conditions and ranges (RFC 9110, 13 and 14)


def test_a_304_renews_a_stale_page_and_updates_its_headers(clock, store):
    headers = {"ETag": '"a"', "Last-Modified": LONG_AGO, "A": "1", "B": "1", "Cache-Tag": "t"}
    origin = Origin("max-age=5", headers, store=store)
    origin()
    clock.advance(10)
    origin.set(MINUTE, {"b": "2", "Content-Length": "0"}, 304)
    renewed = origin(if_none_match='"other"')
    sent = origin.seen[1]
    assert (sent["HTTP_IF_NONE_MATCH"], sent["HTTP_IF_MODIFIED_SINCE"]) == ('"a"', LONG_AGO)
    assert renewed["Cache-Status"] == "Meltemi; fwd=stale; stored; fwd-status=304"
    clock.advance(59)
    for reply in renewed, origin():
        assert (reply.code, reply.text, reply["Content-Length"]) == (200, "1", "1")
        assert (reply["A"], reply["B"]) == ("1", "2")
    invalidate(store, "t")
    origin.set()
    assert origin().text == "3"
    assert "HTTP_IF_NONE_MATCH" not in origin.seen[2]


def test_no_cache_is_revalidated_every_time_and_never_with_anothers_cookies():
    origin = Origin("no-cache", {"ETag": '"a"'})
    origin()
    origin.set("no-cache", (), 304)
    assert origin.texts("/", "/") == ["1", "1"]
    origin.set("no-cache", {"ETag": '"a"'})
    assert origin(cookie="id=a").text == "4"
    assert "HTTP_IF_NONE_MATCH" not in origin.seen[3]


def test_a_cookie_on_a_304_is_for_that_client_alone(clock):
    origin = Origin("max-age=5", {"ETag": '"a"'})
    origin()
    clock.advance(10)
    origin.set(MINUTE, {"Set-Cookie": "id=a"}, 304)
    reply = origin()
    assert (reply.text, reply["Set-Cookie"]) == ("1", "id=a")
    origin.set()
    assert origin()["Set-Cookie"] is None


@pytest.mark.parametrize("control", [MINUTE, "private"])
@pytest.mark.parametrize(
    ("condition", "status"),
    [
        ({"if_none_match": '"b", W/"a"'}, 304),
        ({"if_modified_since": LONG_AGO}, 304),
        ({"if_none_match": '"b"', "if_modified_since": LONG_AGO}, 200),
    ],
)
def test_conditions_are_answered_from_the_first_request_on(control, condition, status):
    origin = Origin(control, {"ETag": '"a"', "Last-Modified": LONG_AGO})
    for _ in range(2 if control == MINUTE else 1):
        reply = origin(**condition)
        assert (reply.code, reply["ETag"], bool(reply.body)) == (status, '"a"', status == 200)
    assert len(origin.seen) == 1
    assert "HTTP_IF_NONE_MATCH" not in origin.seen[0]


@pytest.mark.parametrize(
    ("asked", "status", "body", "content_range"),
    [
        ({"range": "bytes=2-4"}, 206, "234", "bytes 2-4/10"),
        ({"range": "bytes=-2", "if_range": '"a"'}, 206, "89", "bytes 8-9/10"),
        ({"range": "bytes=-2", "if_range": '"b"'}, 200, "0123456789", None),
        ({"range": "bytes=10-"}, 416, "", "bytes */10"),
        ({"range": "lines=1-2"}, 200, "0123456789", None),
    ],
)
def test_ranges_are_cut_from_the_whole_page(asked, status, body, content_range):
    origin = Origin(headers={"ETag": '"a"'}, body=b"0123456789")
    for reply in origin(**asked), origin(**asked):
        assert (reply.code, reply.text, reply["Content-Range"]) == (status, body, content_range)
        assert reply["Content-Length"] == str(len(body))
    assert (origin().text, len(origin.seen)) == ("0123456789", 1)


@pytest.mark.parametrize(("total", "next_range"), [(10, None), (10**9, "bytes=2-3")])
def test_an_applications_206_answers_that_range_only(total, next_range):
    origin = Origin(MINUTE, {"Content-Range": f"bytes 0-1/{total}"}, 206, b"01")
    assert origin.stores(range="bytes=0-1")
    origin.set(body=b"0123456789")
    assert origin(range="bytes=2-3").text == "23"
    assert origin.seen[1].get("HTTP_RANGE") == next_range
    assert origin().text == "0123456789"


def test_head_is_answered_from_get_and_never_the_reverse():
    origin = Origin()
    origin("/", "HEAD")
    assert origin().text == "2"
    head = origin("/", "HEAD")
    assert (head.body, head["Content-Length"], len(origin.seen)) == (b"", "1", 2)


# Stale responses (RFC 5861)


def test_stale_while_revalidate_answers_first_and_renders_afterwards(clock, store):
    origin = Origin("s-maxage=5, stale-while-revalidate=10", store=store)
    origin()
    clock.advance(7)
    bodies = [origin.cache(make_environ("/?gclid=a"), lambda *head: None) for _ in range(2)]
    assert ([b"".join(body) for body in bodies], len(origin.seen)) == ([b"1", b"1"], 1)
    for body in bodies:
        body.close()
    assert [seen["QUERY_STRING"] for seen in origin.seen] == ["", ""]
    assert origin().text == "2"
    clock.advance(16)
    assert origin().text == "3"


def test_a_failed_revalidation_is_logged_and_a_page_that_is_gone_goes(clock, caplog):
    origin = Origin("max-age=5, stale-while-revalidate=10")
    origin()
    clock.advance(7)
    origin.during = fail
    assert origin().text == "1"
    assert "no database" in caplog.text
    origin.during = None
    origin.set(None, (), 404)
    assert [origin().code, origin().code] == [200, 404]


@pytest.mark.parametrize("raises", [False, True])
@pytest.mark.parametrize(
    ("control", "option", "stands_in"),
    [
        ("max-age=5", 0, False),
        ("max-age=5", 10, True),
        ("max-age=5", 1, False),
        ("max-age=5, stale-if-error=10", 0, True),
        ("max-age=5, stale-if-error=1", 10, False),
        ("s-maxage=5", 10, False),
        ("s-maxage=5, stale-if-error=10", 0, True),
        ("max-age=5, stale-if-error=10, must-revalidate", 10, False),
        ("max-age=5, proxy-revalidate", 10, False),
        ("max-age=5, no-cache", 10, False),
    ],
)
def test_stale_if_error(clock, control, option, stands_in, raises):
    origin = Origin(control, {"ETag": '"a"'}, stale_if_error=option)
    origin()
    clock.advance(7)
    origin.set(None, (), 503)
    origin.during = fail if raises else None
    if stands_in:
        reply = origin()
        assert reply.text == "1"
        assert reply["Cache-Status"] == "Meltemi; fwd=stale; ttl=-2; detail=stale-error"
    elif raises:
        with pytest.raises(OSError, match="no database"):
            origin()
    else:
        assert origin().code == 503


# Invalidation


@pytest.mark.parametrize(
    ("method", "status", "drops"),
    [("POST", 200, True), ("DELETE", 303, True), ("PUT", 403, False), ("OPTIONS", 200, False)],
)
def test_an_unsafe_request_that_succeeds_drops_its_url(store, method, status, drops):
    origin = Origin(store=store)
    origin.texts("/a", "/b")
    origin.set(MINUTE, (), status)
    assert origin("/a", method).text == "3"
    assert origin.texts("/a", "/b") == ["4" if drops else "1", "2"]


@pytest.mark.parametrize("tag", ["a", "b,c", "d", "e f", "g", "é"])
def test_tags_come_from_both_headers(tag):
    headers = [("Surrogate-Key", "a  b,c"), ("surrogate-key", "d Ã©"), ("Cache-Tag", "e f, g,")]
    origin = Origin(MINUTE, headers)
    origin()
    invalidate(origin.cache.store, "b", "e", "")
    assert origin().text == "1"
    invalidate(origin.cache.store, tag)
    assert origin()["Cache-Status"] == "Meltemi; fwd=miss; stored; detail=invalidated"


@pytest.mark.parametrize("keep", [False, True])
@pytest.mark.parametrize(("control", "method"), [(MINUTE, "GET"), (None, "GET"), (None, "PUT")])
def test_tag_headers_are_taken_off_unless_kept(keep, control, method):
    origin = Origin(control, {"Surrogate-Key": "a", "Cache-Tag": "a"}, keep_tag_headers=keep)
    for reply in origin("/", method), origin("/", method):
        assert reply["Surrogate-Key"] == reply["Cache-Tag"] == ("a" if keep else None)


def test_purge_and_the_callback():
    told = []
    origin = Origin(on_invalidate=lambda tags, urls: told.append((tags, urls)))
    origin.texts("/a?x=1", "/b", x_forwarded_host="shop.example")
    purge(origin.cache.store, "https://shop.example/a")
    invalidate(origin.cache.store, "t")
    assert origin.texts("/a?x=1", "/b", x_forwarded_host="shop.example") == ["3", "2"]
    assert told == [((), ("https://shop.example/a",)), (("t",), ())]


@pytest.mark.parametrize("before", [None, "uncacheable", "stale"])
def test_a_page_that_is_invalidated_while_it_is_made_is_not_stored(clock, store, before):
    origin = Origin(None if before == "uncacheable" else "max-age=5", {"ETag": '"a"'}, store=store)
    if before:
        origin()
    clock.advance(6)
    origin.set(MINUTE, {"Cache-Tag": "t"}, 304 if before == "stale" else 200)
    origin.during = lambda environ: invalidate(store, "t")
    assert "detail=invalidated-meanwhile" in origin()["Cache-Status"]
    origin.during = None
    origin.set(body=b"new")
    assert origin().text == "new"


def test_an_invalidated_page_does_not_stand_in(clock):
    origin = Origin("max-age=5, stale-if-error=60", {"Cache-Tag": "t"})
    origin()
    clock.advance(6)
    origin.set(None, (), 500)
    origin.during = lambda environ: invalidate(origin.cache.store, "t")
    assert origin().code == 500


# Many requests, and a store that fails


@pytest.mark.parametrize("headers", [{}, {"cookie": "a=b"}, {"range": "bytes=0-"}])
def test_a_stampede_is_one_render(own_store, threads, headers):
    origin = Origin(store=own_store)
    origin.during = lambda environ: time.sleep(0.1)
    texts = threads.map(lambda n: origin(f"/?gclid={n}", **headers).text, range(8))
    assert set(texts) == {"1"}


@pytest.mark.parametrize("said", [("private",), ("no-cache", {"ETag": '"a"'})])
def test_requests_that_cannot_share_a_render_do_not_queue(threads, until, said):
    origin, go = Origin(*said, wait_seconds=60, lock_seconds=60), Event()
    origin()
    origin.during = lambda environ: go.wait(60)
    replies = [threads.submit(origin) for _ in range(6)]
    until(lambda: len(origin.seen) == 7)
    go.set()
    assert len({reply.result().text for reply in replies}) == 6


def test_pages_are_served_while_the_store_is_down(mortal):
    server, store = mortal
    origin = Origin(store=store)
    assert origin.stores()
    server.stop()
    assert [origin().text, origin("/", "POST").text, origin().text] == ["2", "3", "4"]
    assert origin.cache.stats.errors > 0


@pytest.mark.parametrize("seed", range(10))
def test_the_cache_changes_no_body(clock, seed):
    """Pages with random headers that tell the truth, under random requests and invalidations."""
    random, data = Random(seed), Counter()
    controls = [MINUTE, "max-age=2, stale-while-revalidate=9", "no-cache", "private", "public"]
    pages = {
        f"/{n}": (random.choice(controls), random.sample(["Cookie", "Foo", "Bar"], n % 3))
        for n in range(6)
    }

    def app(environ, start_response):
        path = environ["PATH_INFO"]
        data[path] += environ["REQUEST_METHOD"] == "POST"
        control, varies = pages[path]
        read = [environ.get(f"HTTP_{name.upper()}", "").replace("_ga=1", "") for name in varies]
        body = repr((path, data[path], "page=2" in environ["QUERY_STRING"], read)).encode()
        headers = [("Cache-Control", control), ("Vary", ",".join(varies)), ("Cache-Tag", path)]
        headers += [("ETag", etag := f'"{body.hex()}"')]
        known = environ.get("HTTP_IF_NONE_MATCH") == etag
        start_response("304 Not Modified" if known else "200 OK", headers)
        return [] if known else iter([body[:5], body[5:]])

    cache = HTTPCache(app)
    for _ in range(400):
        path = random.choice(list(pages))
        target = path + random.choice(["", "?page=2", "?gclid=1"])
        choices = {"Cookie": ["_ga=1", "id=a", "id=b"], "Foo": "ab", "Bar": "a"}
        headers = {n: random.choice(v) for n, v in choices.items() if random.random() < 0.4}
        assert call(cache, target, headers=headers).body == call(app, target, headers=headers).body
        clock.advance(random.random())
        if random.random() < 0.03:
            data[path] += 1
            invalidate(cache.store, path)
        elif random.random() < 0.03:
            call(cache, path, "POST")
    assert cache.stats.hits + cache.stats.stored > 20


# As WSGI middleware

CACHEABLE = [TEXT, ("Cache-Control", MINUTE)]
EVERY_WAY = pytest.mark.parametrize(
    ("method", "headers"), [("GET", CACHEABLE), ("GET", [TEXT]), ("POST", CACHEABLE)]
)


def giving(body, headers=CACHEABLE, **options):
    def app(environ, start_response):
        start_response("200 OK", list(headers))
        return body

    return HTTPCache(app, wait_seconds=60, lock_seconds=60, **options)


@EVERY_WAY
def test_a_stream_flows_and_is_closed_once_after_it_was_sent(method, headers):
    chunks, environ = (
        Chunks(b"a", b"b"),
        make_environ("/", method, b"" if method == "POST" else None),
    )
    body = giving(chunks, headers)(environ, lambda *head: None)
    assert [(chunk, chunks.read, chunks.closed) for chunk in body] == [(b"a", 1, 0), (b"b", 2, 0)]
    body.close()
    assert chunks.closed == 1


def test_a_stream_is_stored_only_if_it_is_whole():
    def renders(*chunks, length=None, **options):
        body = Chunks(*chunks)
        cache = giving(body, CACHEABLE + [("Content-Length", length)] * bool(length), **options)
        assert call(cache).body == call(cache).body == b"".join(chunks)
        return body.closed

    assert renders(b"a", b"b") == renders(b"ab", length="2") == renders() == 1
    assert renders(b"a", b"b", length="3") == renders(b"a", b"b", length="x") == 2
    assert renders(b"a", b"b", max_page_size=1) == renders(b"ab", length="2", max_page_size=1) == 2


def test_a_stream_that_breaks_or_is_left_stores_nothing_and_holds_nobody_up():
    chunks = Chunks(b"a", OSError("cut"))
    cache = giving(chunks)
    with pytest.raises(OSError, match="cut"):
        call(cache)
    left = cache(make_environ(), lambda *head: None)
    next(iter(left))
    left.close()
    chunks.chunks = [b"whole"]
    assert (call(cache).text, chunks.closed, cache.stats.waited) == ("whole", 3, 0)


@EVERY_WAY
def test_write_and_generators(method, headers):
    def writing(environ, start_response):
        write = start_response("200 OK", list(headers))
        write(b"a")
        write(b"b")
        return [b"c"]

    def generator(environ, start_response):
        start_response("200 OK", list(headers))
        yield from (b"a", b"", b"bc")

    for app in writing, generator:
        cache = HTTPCache(validator(app))
        assert [call(validator(cache), "/", method).text for _ in range(2)] == ["abc", "abc"]
        assert cache.stats.hits == (method == "GET" and headers is CACHEABLE)


@EVERY_WAY
@pytest.mark.parametrize("lazy", [False, True])
def test_exc_info_replaces_the_response_which_is_not_stored(method, headers, lazy):
    def app(environ, start_response):
        def body():
            try:
                raise OSError("late")
            except OSError:
                start_response("500 Failed", list(headers), sys.exc_info())
            yield b"sorry"

        start_response("200 OK", [*headers, ("Content-Length", "5")])
        return body() if lazy else list(body())

    cache = HTTPCache(app)
    reply = call(validator(cache), "/", method)
    assert (reply.status, reply.text, cache.stats.stored) == ("500 Failed", "sorry", 0)


@pytest.mark.parametrize("method", ["GET", "POST"])
@pytest.mark.parametrize("error", [OSError, KeyboardInterrupt])
def test_exceptions_pass_and_free_the_lock(method, error):
    def app(environ, start_response):
        raise error("as raised")

    cache = HTTPCache(app, wait_seconds=60, lock_seconds=60)
    for _ in range(2):
        with pytest.raises(error, match="as raised"):
            call(cache, "/", method)
    assert cache.stats.waited == 0


@pytest.mark.parametrize("headers", [[TEXT], [*CACHEABLE, ("Content-Length", "5000000")]])
def test_the_server_gets_its_file_wrapper_back(headers):
    wrapper = FileWrapper(BytesIO(b"film"))
    cache = giving(wrapper, headers)
    for method in "GET", "GET", "POST":
        assert cache(make_environ("/", method), lambda *head: None) is wrapper


def test_a_request_body_is_left_to_the_application():
    environ = make_environ("/", "POST", b"x" * 10)
    stream = environ["wsgi.input"]
    giving([b""])(environ, lambda *head: None)
    assert (environ["wsgi.input"], stream.tell()) == (stream, 0)


def test_counters_and_the_status_header():
    origin = Origin(status_header=False)
    replies = origin(), origin(), origin("/", "POST")
    assert {reply["Cache-Status"] for reply in replies} == {None}
    stats = origin.cache.stats
    assert (stats.misses, stats.stored, stats.hits, stats.bypassed) == (1, 1, 1, 1)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"store": "redis://localhost"}, "RedisCache"),
        ({"stale_if_error": -1}, "stale_if_error"),
        ({"stale_if_error": True}, "stale_if_error"),
        ({"default_lifetime": "60"}, "default_lifetime"),
        ({"default_lifetime": {"docs": 60}}, "slash"),
        ({"default_lifetime": {"/docs/*": 60}}, "wildcard"),
        ({"ignored_cookies": [b"_ga"]}, "text"),
        ({"on_invalidate": "purge"}, "on_invalidate"),
        ({"max_page_size": -1}, "max_page_size"),
    ],
)
def test_a_wrong_setting_is_refused_by_name(options, named):
    with pytest.raises((TypeError, ValueError), match=named):
        Origin(**options)


def test_middleware_in_front_sees_the_request_as_sent_and_what_the_application_added():
    origin, environ = Origin(), make_environ("/?gclid=a")
    origin.during = lambda seen: seen.update({"shop.route": "home"})
    origin.cache(environ, lambda *head: None).close()
    assert (environ["QUERY_STRING"], environ["shop.route"]) == ("gclid=a", "home")


def test_a_server_may_change_the_headers_of_a_hit():
    origin = Origin()
    origin()
    for _ in range(2):
        origin.cache(make_environ(), lambda status, headers: headers.append(("X-Id", "1")))
    assert origin()["X-Id"] is None


def test_a_websocket_is_passed_on_and_an_offer_of_http_2_is_not():
    origin = Origin()
    assert [origin(upgrade=name).text for name in ("h2c", "WebSocket", "h2c")] == ["1", "2", "1"]
