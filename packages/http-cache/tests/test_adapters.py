"""Caching a plain WSGI application."""

from itertools import count

import pytest

from harness.calls import MULTIPART, call, multipart_body
from meltemi.cache import (
    CacheProfile,
    HTTPCachePolicy,
    environ_cache_adapter_middleware_factory,
    etag_md5,
    http_cache_middleware_factory,
    invalidate,
    wsgi_cache,
)
from meltemi.core import WSGIApplication, wsgi_adapter_middleware_factory

CHAIN = [
    http_cache_middleware_factory,
    environ_cache_adapter_middleware_factory,
    wsgi_adapter_middleware_factory,
]
BY_FORM = CacheProfile("server", 60, vary_form="q")


class Echo:
    def __init__(self, **keys):
        self.keys, self.calls = {f"wheezy.http.cache_{k}": v for k, v in keys.items()}, 0

    def __call__(self, environ, start_response):
        self.calls += 1
        environ.update(self.keys)
        start_response("200 OK", [("Content-Type", "text/plain")])
        return [b"%d" % self.calls, environ["wsgi.input"].read()]


def adapted(wsgi_app, **options):
    return WSGIApplication(CHAIN, {"wsgi_app": wsgi_app, **options})


@pytest.mark.parametrize("dependency", ["goods", ["goods"], ("other", "goods")])
def test_an_application_steers_the_cache_through_its_environ(dependency):
    policy = HTTPCachePolicy("public")
    app = adapted(Echo(profile=CacheProfile("server", 60), policy=policy, dependency=dependency))
    assert [call(app).text, call(app).text, call(app)["Cache-Control"]] == ["1", "1", "public"]
    invalidate(app.options["http_cache"], "goods")
    assert call(app).text == "2"


def test_an_application_that_names_no_profile_is_not_cached():
    app = adapted(Echo())
    assert [call(app).text, call(app).text] == ["1", "2"]


def test_the_decorator_lets_a_new_worker_use_a_stored_page():
    profile, idle = CacheProfile("both", 60), Echo()
    first = adapted(wsgi_cache(profile)(Echo()))
    second = adapted(wsgi_cache(profile)(idle), http_cache=first.options["http_cache"])
    assert [call(first).text, call(second).text, idle.calls] == ["1", "1", 0]


@pytest.mark.parametrize(
    ("control", "life"),
    [("public, s-maxage=5, max-age=99", 5), ("Max-Age=5", 5), ("s-maxage=0", 0)],
)
def test_an_applications_own_lifetime_caps_the_profiles(store, clock, control, life):
    def wsgi_app(environ, start_response):
        start_response("200 OK", [("Cache-Control", control)])
        return [b"%d" % next(numbers)]

    numbers, profile = count(1), CacheProfile("server", 600, stale_while_revalidate=60)
    app = adapted(wsgi_cache(profile)(wsgi_app), http_cache=store)
    first = call(app)
    assert (first["Cache-Control"], first["Pragma"], first["Expires"]) == (control, None, None)
    clock.advance(4)
    assert call(app).text == ("1" if life else "2")
    clock.advance(1)
    assert call(app).text == ("2" if life else "3")


def test_a_client_profile_gives_its_etag():
    app = adapted(wsgi_cache(CacheProfile("client", 60, etag_func=etag_md5))(Echo()))
    assert call(app, headers={"If-None-Match": etag_md5([b"1"])}).code == 304


def test_a_body_that_was_read_for_the_key_still_reaches_the_application():
    app = adapted(wsgi_cache(BY_FORM)(Echo()))
    texts = [call(app, body=body).text for body in (b"q=a", b"q=b", b"q=a")]
    assert texts == ["1q=a", "2q=b", "1q=a"]


@pytest.mark.parametrize("size", [10, 3_000_000])
def test_an_upload_reaches_the_application_whole(size):
    app = adapted(wsgi_cache(BY_FORM)(Echo()))
    call(app, body=b"q=a")
    body = multipart_body([('name="f"; filename="a"', bytes(size))])
    assert call(app, body=body, headers={"Content-Type": MULTIPART}).body == b"2" + body


def test_a_body_that_the_application_consumed_is_not_read_again():
    app = adapted(Echo(profile=BY_FORM))
    texts = [call(app, body=body).text for body in (b"q=a", b"q=b", b"q=b", b"q=a")]
    assert texts == ["1q=a", "2q=b", "2q=b", "3q=a"]
    assert app.options["http_cache_stats"].reasons == {"form-consumed": 1}
