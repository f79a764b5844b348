"""What is stored, and what a hit looks like."""

from datetime import UTC, datetime
from unittest.mock import Mock

import pytest

from harness.calls import app_of, call, make_environ
from meltemi.cache import (
    CacheableResponse,
    CacheProfile,
    HTTPCachePolicy,
    etag_md5,
    http_cache_middleware_factory,
    invalidate,
    response_cache,
)
from meltemi.core import (
    HTTPCookie,
    HTTPRequest,
    HTTPResponse,
    StreamingResponse,
    file_response,
    transform_chain,
)

TAGGED = CacheProfile("both", 60, etag_func=etag_md5)


def header(name, value):
    return lambda request, response: response.headers.append((name, value))


def status(code):
    return lambda request, response: setattr(response, "status_code", code)


@pytest.mark.parametrize("decorated", [True, False])
def test_a_hit_is_the_rendered_reply_with_a_true_age(make_site, store, clock, decorated):
    site = make_site(store, TAGGED, header("X-Wind", "north"), decorated=decorated)
    first = site()
    for step, age in [(0, "0"), (0.5, "0"), (0.5, "1"), (58, "59")]:
        clock.advance(step)
        hit = site()
        assert (hit.body, hit.headers) == (first.body, [*first.headers, ("Age", age)])
    clock.advance(1)
    assert site.twice() == ["2", "2"]


def test_a_hit_skips_what_is_behind_the_cache(make_site):
    passed = []
    spy = transform_chain(lambda request, response: passed.append(1) or response)
    assert make_site(behind=[lambda options: spy]).texts("/", "/", "/") == list("111")
    assert passed == [1]


def test_middleware_in_front_changes_its_own_copy_of_a_hit():
    def sign(request, following):
        response = following(request)
        response.write("!")
        response.headers.append(("X-Signed", "1"))
        return response

    handler = response_cache(TAGGED)(lambda request: StreamingResponse(["a"]))
    app = app_of(handler, lambda options: sign, http_cache_middleware_factory)
    call(app)
    for _ in range(3):
        reply = call(app)
        assert (reply.text, reply["Content-Length"], reply["X-Signed"]) == ("a!", "2", "1")


@pytest.mark.parametrize(
    "change",
    [
        lambda response: response.set_header("X-Front", "1"),
        lambda response: response.add_vary("X-Front"),
        lambda response: response.cookies.append(HTTPCookie("a", "1")),
        lambda response: response.buffer.append(b"!"),
        lambda response: setattr(response, "status_code", 203),
    ],
)
@pytest.mark.parametrize("copied", [True, False])
def test_no_change_to_a_hit_is_lost_or_reaches_the_next(clock, change, copied):
    def front(request, following):
        response = following(request)
        if "HTTP_CHANGE" in request.environ:
            change(response := response.copy() if copied else response)
        return response

    handler = response_cache(TAGGED)(lambda request: StreamingResponse(["a"]))
    app = app_of(handler, lambda options: front, http_cache_middleware_factory)
    call(app)
    before, changed, after = (call(app, headers=h) for h in ({}, {"Change": "1"}, {}))
    assert changed != before == after
    assert changed["ETag"] == before["ETag"] is not None


def test_a_new_worker_uses_the_page_that_another_stored(make_site, store):
    shout = transform_chain(lambda request, response: response.write("!") or response)
    first, second = (make_site(store, behind=[lambda options: shout]) for _ in range(2))
    assert [first().text, *second.twice()] == ["1!", "1!", "1!"]
    assert second.renders == 0


def test_middleware_may_still_refuse_a_page_that_turns_up_at_the_handler(make_site):
    deny = transform_chain(lambda request, response: status(403)(request, response) or response)
    first = make_site()
    first()
    assert make_site(first.store, behind=[lambda options: deny])().code == 403


def test_a_client_that_has_the_page_gets_a_304(make_site, store, clock):
    site = make_site(store, TAGGED)
    first = site()
    clock.advance(3)
    etag, modified = first["ETag"], first["Last-Modified"]
    for headers, code in [
        ({"If-None-Match": etag}, 304),
        ({"If-None-Match": f'"x", W/{etag}'}, 304),
        ({"If-None-Match": "*"}, 304),
        ({"If-Modified-Since": modified}, 304),
        ({"If-None-Match": '"x"', "If-Modified-Since": modified}, 200),
        ({"If-Modified-Since": "Mon, 01 Jan 2001 00:00:00 GMT"}, 200),
        ({"If-Modified-Since": "soon"}, 200),
    ]:
        reply = site(headers=headers)
        assert (reply.code, reply["ETag"], reply["Age"]) == (code, etag, "3")
        assert (reply.body, reply["Content-Length"]) == (
            (b"1", "1") if code == 200 else (b"", None)
        )
    clock.advance(57)
    assert site(headers={"If-None-Match": etag}).text == "2"


def test_a_conditional_request_fills_a_cold_cache(make_site):
    site = make_site(profile=TAGGED)
    assert site(headers={"If-None-Match": etag_md5([b"1"])}).code == 304
    assert site().text == "1"


def test_two_versions_from_one_second_are_not_taken_for_each_other(make_site, clock):
    site = make_site(profile=CacheProfile("both", 60))
    site.depends_on = ["price"]
    known = {"If-Modified-Since": site()["Last-Modified"]}
    invalidate(site.store, "price")
    assert site.twice(headers=known) == ["2", "2"]


def test_head_is_answered_from_the_page_of_get(make_site, store):
    site = make_site(store)
    site()
    reply = site(method="HEAD")
    assert (reply.body, reply["Content-Length"], site.renders) == (b"", "1", 1)


def test_get_has_its_body_after_a_cold_head(make_site, store):
    def lazy(request, response):
        if request.method == "HEAD":
            response.buffer = []
            response.set_header("Content-Length", "1")

    site = make_site(store, edit=lazy)
    assert [site(method="HEAD")["Content-Length"] for _ in range(2)] == ["1", "1"]
    assert site.twice() == ["2", "2"]


def test_an_outdated_page_of_get_does_not_hide_that_of_head(make_site, store):
    site = make_site(store)
    site.depends_on = ["price"]
    site()
    invalidate(store, "price")
    site.texts("/", "/", "/", method="HEAD")
    assert site.renders == 2


def test_only_200_is_stored_unless_the_profile_says_more(make_site, store):
    site = make_site(store, edit=status(503))
    assert site().code == 503
    site.edit = None
    assert [site().code, site().text] == [200, "2"]
    site = make_site(store, CacheProfile("server", 60, statuses=[200, 404]), status(404))
    assert [(reply.code, reply.text) for reply in (site("/x"), site("/x"))] == [(404, "1")] * 2


@pytest.mark.parametrize(
    ("edit", "reason"),
    [
        (header("Set-Cookie", "a=1"), "set-cookie"),
        (header("sEt-cOOkie", "a=1"), "set-cookie"),
        (lambda request, response: response.cookies.append(HTTPCookie("a", "1")), "set-cookie"),
        (header("Vary", "Accept, *"), "vary-all"),
        (header("Cache-Control", "No-Store"), "cache-control"),
        (header("cache-control", "max-age=5, private"), "cache-control"),
        (lambda request, response: request.mark_personal(), "personal"),
        (lambda request, response: response.write("x" * 100), "too-large"),
        (status(302), "status"),
        (lambda request, response: request.start_reply(response) and None, "flushed"),
    ],
)
def test_a_reply_that_is_not_for_everyone_is_not_stored(make_site, edit, reason):
    site = make_site(edit=edit, CACHE_MAX_PAGE_SIZE=100)
    assert site().text.startswith("1")
    site.edit = None
    assert (site().text, site()["Set-Cookie"]) == ("2", None)
    assert site.stats.reasons == {reason: 1}


def test_headers_named_as_private_reach_the_first_client_only(make_site):
    def edit(request, response):
        response.cache_policy = HTTPCachePolicy("public")
        response.cache_policy.private("X-Trace", "X-User")
        response.set_header("X-User", "asa")

    site = make_site(edit=edit)
    assert [site()["X-User"], site()["X-User"], site.renders] == ["asa", None, 1]


@pytest.mark.parametrize(
    ("profile", "texts"),
    [
        (CacheProfile("server", 60), "12314"),
        (CacheProfile("server", 60, vary_environ="HTTP_AUTHORIZATION"), "12213"),
        (CacheProfile("both", 60, http_vary="Authorization"), "12213"),
        (CacheProfile("public", 60), "11111"),
    ],
)
def test_authorization_keeps_a_request_out_unless_the_profile_allows(make_site, profile, texts):
    site = make_site(profile=profile)
    asked = [{"Authorization": who} if who != "-" else {} for who in "-aa-b"]
    assert [site(headers=headers).text for headers in asked] == list(texts)


class Chunks:
    def __init__(self, *chunks):
        self.chunks, self.closed = chunks, 0

    def __iter__(self):
        for chunk in self.chunks:
            if isinstance(chunk, Exception):
                raise chunk
            yield chunk

    def close(self):
        self.closed += 1


@pytest.fixture
def streaming(make_site):
    def make(*chunks, length=None, content_type="text/plain", **options):
        def stream(request, response):
            site.bodies.append(Chunks(*chunks))
            response = StreamingResponse(site.bodies[-1], content_type)
            response.set_header("Content-Length", length)
            return response

        site = make_site(None, TAGGED, stream, CACHE_WAIT_SECONDS=30, **options)
        site.bodies = []
        sites.append(site)
        return site

    sites = []
    yield make
    assert all(body.closed == 1 for site in sites for body in site.bodies)
    assert not any(site.stats.waited for site in sites)


@pytest.mark.parametrize("length", [None, "2"])
def test_a_stream_is_stored_once_it_has_ended(streaming, length):
    site = streaming(b"a", b"b", length=length)
    assert [*site.twice(), site.renders] == ["ab", "ab", 1]
    assert (site()["ETag"], site()["Content-Length"]) == (etag_md5([b"ab"]), "2")


@pytest.mark.parametrize("chunks", [(), (b"ab",)])
def test_a_stream_of_stated_length_is_stored_for_head(streaming, chunks):
    site = streaming(*chunks, length="2")
    assert [site(method="HEAD")["Content-Length"] for _ in range(2)] == ["2", "2"]
    assert site.renders == 1


@pytest.mark.parametrize(
    "arguments",
    [
        {"CACHE_MAX_PAGE_SIZE": 1},
        {"CACHE_MAX_PAGE_SIZE": 1, "length": "3"},
        {"content_type": "text/event-stream"},
        {"length": "1"},
        {"length": "9"},
    ],
)
def test_a_stream_that_cannot_be_stored_is_sent_as_it_is(streaming, arguments):
    site = streaming(b"a", b"b", b"c", **arguments)
    assert [*site.twice(), site.renders] == ["abc", "abc", 2]
    assert site()["Content-Length"] == arguments.get("length")


@pytest.mark.parametrize("length", [None, "2"])
def test_a_stream_that_breaks_off_is_not_stored(streaming, length):
    site = streaming(b"a", OSError("disk"), length=length)
    for _ in range(2):
        with pytest.raises(OSError, match="disk"):
            site()


def test_a_stream_whose_client_leaves_is_not_stored(streaming):
    site = streaming(b"a", b"b")
    body = site.app(make_environ(), lambda status, headers: None)
    assert next(iter(body)) == b"a"
    body.close()
    assert [site().text, site.renders] == ["ab", 2]


def test_a_part_of_a_file_is_never_taken_for_the_whole(make_site, tmp_path):
    (file := tmp_path / "a.txt").write_text("abcdef")
    site = make_site(edit=lambda request, response: file_response(request, file))
    part = site(headers={"Range": "bytes=1-2"})
    assert (part.code, part.text) == (206, "bc")
    assert [*site.twice(), site.renders] == ["abcdef", "abcdef", 1]


def test_one_response_object_may_serve_every_url():
    shared = HTTPResponse()
    app = app_of(response_cache(TAGGED)(lambda request: shared), http_cache_middleware_factory)
    assert [call(app, target).code for target in ("/a", "/b", "/a")] == [200] * 3
    assert (shared.cache_profile, shared.cache_policy) == (None, None)


@pytest.mark.parametrize("decorated", [True, False])
def test_what_a_subclass_writes_as_it_is_sent_is_stored(make_site, own_store, decorated):
    class Late(HTTPResponse):
        def __call__(self, start_response):
            self.write("late")
            self.headers.append(("X-Late", "1"))
            return super().__call__(start_response)

    site = make_site(own_store, edit=lambda request, response: Late(), decorated=decorated)
    sent = [(r.text, r["X-Late"], r["Cache-Control"]) for r in (site(), site())]
    assert (sent, site.renders) == ([("late", "1", "no-cache" if decorated else "private")] * 2, 1)


def test_headers_named_in_no_cache_are_not_replayed(make_site, own_store):
    def edit(request, response):
        response.headers += [("Cache-Control", 'no-cache="X-Token"'), ("x-token", "secret")]

    site = make_site(own_store, edit=edit)
    assert [site()["X-Token"], site()["X-Token"], site.renders] == ["secret", None, 1]


@pytest.mark.parametrize("request_", [Mock(), Mock(spec=HTTPRequest)], ids=["mock", "spec"])
def test_the_decorator_takes_a_mock_as_the_request(request_):
    response = HTTPResponse()
    handler = response_cache(TAGGED)(lambda request: response)
    assert handler(request_) is handler(request=request_) is response
    assert response.cache_profile is handler.cache_profile is TAGGED
    assert response.get_header("Cache-Control") == "private, max-age=60"


def test_a_request_may_be_given_by_keyword():
    page = response_cache(TAGGED)(lambda request: HTTPResponse())
    app = app_of(lambda request: page(request=request), http_cache_middleware_factory)
    assert [call(app)["Age"], call(app)["Age"]] == [None, "0"]


def test_a_cacheable_response_has_its_validators():
    response, when = HTTPResponse(), datetime(2020, 1, 1, tzinfo=UTC)
    assert CacheableResponse(response).etag is CacheableResponse(response).last_modified is None
    response.cache_policy = HTTPCachePolicy()
    response.cache_policy.etag('"a"')
    response.cache_policy.last_modified(when)
    frozen = CacheableResponse(response)
    assert (frozen.etag, frozen.last_modified) == ('"a"', when)


def test_a_handlers_mistake_is_reported_as_without_the_cache():
    with pytest.raises(TypeError, match="returned str"):
        call(app_of(lambda request: "text", http_cache_middleware_factory))


@pytest.mark.parametrize(
    "profile", [TAGGED, CacheProfile("both", 60, vary_query="q", http_vary="A")]
)
def test_a_repeated_hit_in_memory_takes_the_short_way(make_site, monkeypatch, profile):
    site = make_site(profile=profile)
    site.depends_on = ["k"]
    site.twice()
    monkeypatch.delattr("meltemi.cache._middleware.Context")
    assert [site().text, site(headers={"If-None-Match": "*"}).code] == ["1", 304]


@pytest.mark.parametrize("by_handler", [True, False])
def test_proxies_are_not_offered_a_reply_that_sets_a_cookie(make_site, by_handler):
    def edit(request, response):
        response.cookies.append(HTTPCookie("id", "ann"))
        return response

    where = {"edit": edit} if by_handler else {"behind": [lambda options: transform_chain(edit)]}
    assert make_site(profile=CacheProfile("public", 60), **where)()["Cache-Control"] == (
        "private, max-age=60"
    )


@pytest.mark.parametrize(
    ("vary", "cacheability", "header"),
    [
        ({"vary_query": "page", "vary_environ": "HTTP_HOST"}, "public", None),
        ({"vary_environ": "HTTP_ACCEPT_LANGUAGE"}, "public", "Accept-Language"),
        ({"vary_environ": "REMOTE_USER"}, "private", None),
        ({"vary_cookies": "user"}, "private", None),
        ({"vary_cookies": "user", "http_vary": "Cookie"}, "public", "Cookie"),
    ],
)
def test_proxies_are_told_the_key_or_do_not_get_the_page(make_site, vary, cacheability, header):
    site = make_site(profile=CacheProfile("public", 60, **vary))
    for reply in (site(), site()):
        assert (reply["Cache-Control"], reply["Vary"]) == (f"{cacheability}, max-age=60", header)
    assert site.renders == 1


def test_clients_get_the_whole_of_a_short_max_age_on_an_old_page(make_site, own_store, clock):
    site = make_site(own_store, CacheProfile("public", 60, http_max_age=5, etag_func=etag_md5))
    etag = site()["ETag"]
    for step, age, max_age in [(0, 0, 5), (20, 20, 25), (38, 58, 60)]:
        clock.advance(step)
        for hit in (site(), site(headers={"If-None-Match": etag})):
            assert (hit["Age"], hit["Cache-Control"]) == (f"{age}", f"public, max-age={max_age}")
    assert (site().text, site()["Content-Length"]) == ("1", "1")


def test_a_handler_around_the_whole_chain_changes_its_own_copy_of_a_hit():
    page = response_cache(CacheProfile("server", 60))(lambda request: HTTPResponse())
    app = app_of(page, http_cache_middleware_factory)
    assert [call(app)["Age"] is None for _ in range(3)] == [True, False, False]
    chain = app.middleware

    def stamped(request):
        response = chain(request)
        response.headers.append(("X-Stamp", "1"))
        return response

    app.middleware = stamped
    assert [call(app).all("X-Stamp") for _ in range(3)] == [["1"]] * 3
