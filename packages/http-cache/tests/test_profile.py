from datetime import timedelta
from hashlib import md5, sha1

import pytest

from harness.calls import app_of, call
from meltemi.cache import (
    CacheableResponse,
    CacheProfile,
    HTTPCachePolicy,
    NotModifiedResponse,
    SurfaceResponse,
    etag_md5,
    etag_md5crc32,
    http_cache_middleware_factory,
    make_etag,
    make_etag_crc32,
    none_cache_profile,
    response_cache,
)
from meltemi.core import HTTPCookie, HTTPResponse, format_http_date


def page(request):
    response = HTTPResponse()
    response.write("ab")
    return response


@pytest.mark.parametrize(
    ("location", "cache_control", "second"),
    [
        ("none", "no-cache", "2"),
        ("server", "no-cache", "1"),
        ("client", "private, max-age=60", "2"),
        ("both", "private, max-age=60", "1"),
        ("public", "public, max-age=60", "1"),
    ],
)
def test_the_location_says_who_keeps_the_page(make_site, location, cache_control, second):
    site = make_site(profile=CacheProfile(location, timedelta(minutes=1)))
    assert site()["Cache-Control"] == cache_control
    again = site()
    assert (again.text, again["Cache-Control"]) == (second, cache_control)


def test_clients_get_dates_and_their_own_lifetime(make_site, clock):
    profile = CacheProfile(
        "public",
        600,
        http_max_age=5,
        http_vary="Accept",
        stale_while_revalidate=7,
        stale_if_error=9,
    )
    reply = make_site(profile=profile)()
    assert reply["Cache-Control"] == "public, stale-while-revalidate=7, stale-if-error=9, max-age=5"
    assert reply["Last-Modified"] == format_http_date(clock.now)
    assert reply["Expires"] == format_http_date(clock.now + 5)
    assert reply["Vary"] == "Accept"


def test_the_default_profile_forbids_keeping_the_reply():
    assert call(app_of(response_cache()(page)))["Cache-Control"] == "no-cache, no-store"


def test_no_store_speaks_to_clients_only(make_site):
    site = make_site(profile=CacheProfile("server", 60, no_store=True))
    assert site.twice() == ["1", "1"]
    assert site()["Cache-Control"] == "no-cache, no-store"


def test_a_disabled_profile_does_nothing():
    profile = CacheProfile("server", enabled=False)
    assert response_cache(profile)(page) is page
    assert profile.cache_policy() is None


def test_a_handler_keeps_its_own_policy(make_site):
    site = make_site(edit=lambda _, reply: setattr(reply, "cache", HTTPCachePolicy("public")))
    assert [site()["Cache-Control"] for _ in range(2)] == ["public", "public"]
    assert site.renders == 1


def test_a_handler_opts_out_with_a_profile_of_its_own(make_site):
    def opt_out(request, response):
        response.cache_profile = none_cache_profile

    site = make_site(profile=CacheProfile("public", 60), edit=opt_out)
    assert site.twice() == ["1", "2"]
    assert site()["Cache-Control"] == "no-cache, no-store"


def test_clients_are_not_told_to_keep_an_error(make_site):
    site = make_site(None, CacheProfile("public", 60), lambda _, r: setattr(r, "status_code", 404))
    assert site()["Cache-Control"] == "private"


def test_a_method_can_be_decorated():
    class View:
        renders = 0

        @response_cache(CacheProfile("server", 60))
        def get(self, request):
            self.renders += 1
            return page(request)

    view = View()
    app = app_of(view.get, http_cache_middleware_factory())
    assert [call(app).text, call(app).text, view.renders] == ["ab", "ab", 1]


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"location": "edge"}, "'edge'"),
        ({"duration": 0}, "duration"),
        ({"duration": -1}, "duration"),
        ({"stale_if_error": "1"}, "stale_if_error"),
        ({"statuses": [200, 206]}, "206"),
        ({"vary_cookies": "*"}, "query only"),
    ],
)
def test_a_bad_profile_is_refused_by_name(arguments, named):
    with pytest.raises(ValueError, match=named):
        CacheProfile(**{"location": "server", "duration": 60, **arguments})


def test_the_decorator_needs_its_parentheses():
    with pytest.raises(TypeError, match="parentheses"):
        response_cache(page)


def test_an_etag_is_a_quoted_digest_of_the_whole_body():
    assert etag_md5([b"a", b"b"]) == f'"{md5(b"ab").hexdigest()}"'
    assert make_etag(sha1)([b"ab"]) == f'"{sha1(b"ab").hexdigest()}"'
    assert etag_md5crc32([b"a", b"b"]) == make_etag_crc32(md5)([b"ab"]) == '"461c9437"'


@pytest.mark.parametrize("middleware", [[], [http_cache_middleware_factory]])
@pytest.mark.parametrize("location", ["server", "client", "both", "public"])
def test_etag_func_gives_304s_in_every_location(location, middleware):
    app = app_of(response_cache(CacheProfile(location, 60, etag_func=etag_md5))(page), *middleware)
    known = {"If-None-Match": etag_md5([b"ab"])}
    assert [call(app, headers=known).code, call(app).code] == [304, 200]
    assert call(app)["ETag"] == known["If-None-Match"]


def test_the_wrappers_for_a_cache_of_ones_own():
    response = page(None)
    response.cookies.append(HTTPCookie("sid", "k7"))
    frozen = CacheableResponse(response)
    first, later, known = (
        call(app_of(lambda request, result=result: result))
        for result in (SurfaceResponse(response), frozen, NotModifiedResponse(frozen))
    )
    assert first["Set-Cookie"].startswith("sid=k7")
    assert (later.text, later["Set-Cookie"]) == ("ab", None)
    assert (known.code, known.body, known["Content-Length"]) == (304, b"", None)
