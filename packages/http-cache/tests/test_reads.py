"""What a render read decides who shares its page."""

import json

import pytest
from wheezy.caching import NullCache

from harness.calls import app_of, call
from meltemi.cache import CacheProfile, http_cache_middleware_factory, response_cache
from meltemi.core import HTTPResponse, StreamingResponse, encode_json

PUBLIC = CacheProfile("public", 60)


def showing(read):
    return lambda request, response: response.write(f":{read(request)}")


@pytest.mark.parametrize("decorated", [True, False])
@pytest.mark.parametrize(
    "read",
    [
        lambda request: request.query.getfirst("sort"),
        lambda request: request.get_param("sort"),
        lambda request: request.query["sort"][0] if "sort" in request.query else None,
    ],
)
def test_a_parameter_that_was_read_joins_the_key(make_site, store, read, decorated):
    site = make_site(store, edit=showing(read), decorated=decorated)
    targets = ["/", "/?sort=name", "/?sort=price", "/?utm=1&sort=name", "/?%73ort=x", "/?utm=2"]
    for _ in range(2):
        assert site.texts(*targets) == ["1:None", "2:name", "3:price", "2:name", "4:x", "1:None"]


def test_another_worker_learns_from_the_store_what_was_read(make_site, store):
    site, other = (make_site(store, edit=showing(lambda r: r.get_param("q"))) for _ in range(2))
    assert site.texts("/?q=a", "/?q=b") == other.texts("/?q=a", "/?q=b") == ["1:a", "2:b"]
    assert other.renders == 0


def test_so_does_one_that_is_read_on_some_branches_only(make_site, store):
    site = make_site(store, edit=showing(lambda r: r.get_param("a") and r.get_param("b")))
    targets = ["/", "/?a=1&b=1", "/?a=1&b=2", "/"]
    assert [text[2:] for text in site.texts(*targets)] == ["None", "1", "2", "None"]
    renders = site.renders
    assert [text[2:] for text in site.texts(*targets)] == ["None", "1", "2", "None"]
    assert site.renders == renders


@pytest.mark.parametrize(
    "read",
    [lambda r: sorted(r.query), lambda r: r.url, lambda r: r.urlparts, lambda r: len(r.query)],
)
def test_iterating_the_query_or_reading_the_url_keys_on_all_of_it(make_site, read):
    site = make_site(edit=showing(read))
    assert [text[0] for text in site.texts("/", "/?a=1", "/?b=1", "/?a=1", "/")] == [*"12321"]


@pytest.mark.parametrize("dump", [json.dumps, encode_json])
def test_so_does_handing_it_to_an_encoder(make_site, dump):
    site = make_site(edit=showing(lambda r: (r.get_param("x"), dump(r.query), r.get_param("y"))))
    assert [text[0] for text in site.texts("/", "/?a=1", "/?a=2", "/")] == [*"1231"]


def test_the_charset_of_a_query_is_part_of_its_key(make_site):
    site = make_site(
        None, CacheProfile("server", 60, vary_query="q"), showing(lambda r: r.query["q"])
    )
    targets = ["/?q=%E9&_charset_=latin-1", "/?q=%E9&_charset_=cp1251"]
    assert site.texts(*targets * 2) == ["1:['é']", "2:['й']"] * 2


def test_a_name_beyond_ascii_is_keyed_in_every_spelling(make_site):
    site = make_site(edit=showing(lambda r: r.get_param("é x")))
    assert site.texts("/?%C3%A9+x=1", "/?é%20x=2", "/") == ["1:1", "2:2", "3:None"]


READS = [
    pytest.param(lambda r: r.cookies.get("currency"), "Cookie", "currency={}", id="cookie"),
    pytest.param(lambda r: dict(r.cookies).get("currency"), "Cookie", "currency={}", id="cookies"),
    pytest.param(lambda r: r.headers.get("x-org"), "X-Org", "{}", id="header"),
]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("read", "name", "form"), READS)
def test_a_cookie_or_header_keeps_the_page_to_those_who_lack_it(
    make_site, store, read, name, form, order
):
    site = make_site(store, PUBLIC, showing(read))
    for value in ["eur", None, "usd", "eur", None, ""][::order]:
        reply = site(headers={} if value is None else {name: form.format(value)})
        assert (reply.text[2:], reply["Vary"]) == (str(value), name)
        assert reply["Cache-Control"] == f"{'public' if value is None else 'private'}, max-age=60"
    assert (site.renders, site.stats.stored) == (5, 1)


def test_accept_encoding_selects_a_variant_as_all_browsers_send_it(make_site):
    site = make_site(None, PUBLIC, showing(lambda r: r.headers["Accept-Encoding"]))
    replies = [site(headers={"Accept-Encoding": coding}) for coding in ["br", "gzip"] * 2]
    assert [reply.text for reply in replies] == ["1:br", "2:gzip"] * 2
    assert {reply["Vary"] for reply in replies} == {"Accept-Encoding"}


def test_other_cookies_do_not_matter(make_site):
    site = make_site(edit=showing(lambda r: r.cookies.get("cur")))
    jars = ["_ga=1", "_ga=2; currency=cur", "_ga=1;cur=3"]
    assert [site(headers={"Cookie": jar}).text for jar in jars] == ["1:None", "1:None", "2:3"]


def test_the_read_and_its_remedy_are_in_the_header_and_once_in_the_log(make_site, caplog):
    site = make_site(edit=showing(lambda r: r.cookies.get("currency")), CACHE_STATUS=True)
    statuses = [site(headers={"Cookie": f"currency={n}"})["Cache-Status"] for n in range(3)]
    detail = 'detail=cookie; name="currency"; allow=vary_cookies'
    assert statuses == [f"Meltemi; fwd={fwd}; {detail}" for fwd in ("uri-miss", "bypass", "bypass")]
    [message] = caplog.messages
    assert all(word in message for word in ('"currency"', "vary_cookies", "ignore_cookies"))
    assert site.stats.reasons == {"cookie": 3}


@pytest.mark.parametrize(
    ("named", "texts"),
    [
        ({"vary_cookies": "c", "http_vary": "X-Org", "vary_query": "q"}, "1212"),
        ({"vary_cookies": "c", "vary_environ": "HTTP_X_ORG"}, "1212"),
        ({"ignore_cookies": "c", "ignore_headers": "x-org", "ignore_query": "q"}, "1111"),
    ],
)
def test_a_profile_can_key_on_a_read_or_ignore_it(make_site, named, texts):
    read = showing(lambda r: (r.cookies["c"], r.headers["X-Org"], r.query["q"]))
    site = make_site(None, CacheProfile("server", 60, **named), read)
    replies = [site(f"/?q={v}", headers={"Cookie": f"c={v}", "X-Org": v}) for v in "abab"]
    assert [reply.text[0] for reply in replies] == [*texts]


@pytest.mark.parametrize("name", ["X-Request-Id", "traceparent", "X-B3-SpanId", "Host"])
def test_request_ids_and_tracing_headers_do_not_count(make_site, name):
    site = make_site(edit=lambda request, response: request.headers[name] and None)
    assert [*site.twice(headers={name: "a"}), site(headers={name: "a"})["Vary"]] == ["1", "1", None]


def test_a_page_that_read_all_headers_is_shared_with_nobody(make_site):
    site = make_site(None, PUBLIC, showing(lambda r: len(r.headers)))
    assert [site()["Cache-Control"] for _ in range(2)] == ["private, max-age=60"] * 2
    assert site.stats.reasons == {"all-headers": 2}


def test_a_get_whose_body_was_read_shares_with_bodiless_ones_only(make_site):
    site = make_site(edit=showing(lambda r: r.body.decode()))
    bodies = [b"a", None, b"b", None]
    assert [site(method="GET", body=body).text for body in bodies] == ["1:a", "2:", "3:b", "2:"]


def test_what_a_stream_reads_counts(make_site):
    def stream(request, response):
        return StreamingResponse(f"{read(request)}" for read in reads)

    reads = [lambda r: r.get_param("q"), lambda r: r.cookies.get("c")]
    site = make_site(edit=stream)
    assert site("/?q=a", headers={"Cookie": "c=1"}).text == "a1"
    assert site.texts("/?q=a", "/?q=b", "/?q=a") == ["aNone", "bNone", "aNone"]
    assert site.renders == 3


def test_what_middleware_in_front_has_parsed_is_still_watched():
    def front(request, following):
        assert request.cookies is not None
        assert request.query is not None
        return following(request)

    @response_cache(PUBLIC)
    def page(request):
        response = HTTPResponse()
        response.write(f"{request.get_param('q')}{request.cookies.get('c', '')}")
        return response

    app = app_of(page, lambda options: front, http_cache_middleware_factory)
    assert [call(app, f"/?q={q}").text for q in "aba"] == [*"aba"]
    assert call(app, "/?q=a", headers={"Cookie": "c=1"}).text == "a1"
    assert app.options["http_cache_stats"].hits == 1


@pytest.mark.parametrize("location", ["client", "public"])
def test_clients_are_told_without_the_middleware_too(location):
    @response_cache(CacheProfile(location, 60))
    def page(request):
        request.headers.get("X-Org")
        return HTTPResponse()

    reply = call(app_of(page), headers={"X-Org": "a"})
    assert (reply["Vary"], reply["Cache-Control"]) == ("X-Org", "private, max-age=60")


def test_a_server_profile_without_the_middleware_warns_once(caplog):
    pages = [response_cache(PUBLIC)(lambda request: HTTPResponse()) for _ in range(2)]

    def route(request):
        return pages[int(request.path[1:])](request)

    switched_off = app_of(route, http_cache_middleware_factory, http_cache=NullCache())
    for app in (switched_off, app_of(route)):
        assert caplog.messages == []
        for target in ("/0", "/1", "/0"):
            call(app, target)
    [message] = caplog.messages
    assert "http_cache_middleware_factory" in message
