"""The cache with compression, sessions, CSRF protection and Flask."""

import gzip
import time
from itertools import permutations

import flask
import pytest

from harness.calls import app_of, call
from meltemi.cache import (
    BoundedMemoryCache,
    CacheProfile,
    environ_cache_adapter_middleware_factory,
    etag_md5,
    http_cache_middleware_factory,
    response_cache,
    wsgi_cache,
)
from meltemi.core import (
    HTTPResponse,
    WSGIApplication,
    cors,
    wsgi_adapter_middleware_factory,
)
from meltemi.router import Application
from meltemi.session import csrf_middleware_factory, session_middleware_factory
from meltemi.transforms import (
    compress_transform,
    etag_transform,
    gzip_transform,
    response_transforms,
    transforms_middleware,
)

TEXT = "The north wind blows all summer. " * 100
SERVER = CacheProfile("server", 60)
SECRET = "a key that is for these tests only"
CACHE = http_cache_middleware_factory
PLACES = ["inside the decorator", "outside the decorator", "behind the cache", "in front"]


def text(content):
    response = HTTPResponse()
    response.write(content)
    return response


def compressed(place, *transforms, profile=SERVER, store=None):
    """Return an application with the transforms in that place, and the list of its renders."""

    def page(request):
        renders.append(request)
        return text(TEXT)

    renders, cache, around = [], response_cache(profile), response_transforms(*transforms)
    layer = transforms_middleware(*transforms)
    handler, chain = {
        "inside the decorator": (cache(around(page)), [CACHE]),
        "outside the decorator": (around(cache(page)), [CACHE]),
        "behind the cache": (cache(page), [CACHE, layer]),
        "in front": (cache(page), [layer, CACHE]),
    }[place]
    return app_of(handler, *chain, http_cache=store), renders


def accepting(codings, **more):
    headers = {} if codings is None else {"Accept-Encoding": codings}
    return {**headers, **{name.replace("_", "-"): value for name, value in more.items()}}


SPELLINGS = {
    "gzip": ["gzip", "GZIP", "gzip, deflate", "deflate,gzip;q=0.9", "br;q=0, gzip;q=0.4"],
    "br": ["br", "gzip;q=0.5, br", "deflate, br"],
    None: [None, "", "identity", "deflate", "gzip;q=0"],
}


@pytest.mark.parametrize("place", PLACES[:3])
@pytest.mark.parametrize("order", list(permutations(SPELLINGS)), ids=str)
def test_a_page_is_compressed_once_for_each_coding(place, order):
    app, renders = compressed(place, compress_transform(["gzip", "br"]))
    for coding in order * 2:
        for spelling in SPELLINGS[coding]:
            reply = call(app, headers=accepting(spelling))
            assert (reply["Content-Encoding"], reply["Vary"]) == (coding, "Accept-Encoding")
    assert len(renders) == 3


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("order", [("gzip", None), (None, "gzip")], ids=str)
def test_codings_are_kept_apart_without_vary_and_on_a_new_worker(place, order):
    store = BoundedMemoryCache()
    for worker in range(2):
        app, renders = compressed(place, gzip_transform(vary=False), store=store)
        for coding in order * 2:
            reply = call(app, headers=accepting(coding))
            assert (reply["Content-Encoding"], reply["Vary"]) == (coding, None)
            assert (gzip.decompress(reply.body) if coding else reply.body) == TEXT.encode()
        assert len(renders) == (0 if worker else 1 if place == "in front" else 2)


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("tagger", ["profile", "before compression", "after compression"])
def test_each_coding_has_its_own_etag_and_its_304(place, tagger):
    transforms = {
        "profile": [gzip_transform()],
        "before compression": [etag_transform(), gzip_transform()],
        "after compression": [gzip_transform(), etag_transform()],
    }[tagger]
    profile = CacheProfile("both", 60, etag_func=etag_md5 if tagger == "profile" else None)

    def worker(store=None):
        return compressed(place, *transforms, profile=profile, store=store)[0]

    warm = worker()
    tags = {coding: call(warm, headers=accepting(coding))["ETag"] for coding in ("gzip", None)}
    assert None not in tags.values()
    assert tags["gzip"] != tags[None]
    for coding, tag in tags.items():
        for app in (warm, worker(warm.options["http_cache"]), worker()):
            reply = call(app, headers=accepting(coding, If_None_Match=tag))
            assert (reply.code, reply["ETag"], reply.body) == (304, tag, b"")
            assert call(app, headers=accepting(coding)).body
    assert call(warm, headers=accepting(None, If_None_Match=tags["gzip"])).text == TEXT


def test_a_stale_page_is_not_compressed_again_after_an_exception(monkeypatch):
    pages = [text(TEXT)]
    handler = response_cache(CacheProfile("server", 1, stale_if_error=60))(lambda _: pages.pop())
    app = app_of(handler, CACHE, transforms_middleware(etag_transform(), gzip_transform()))
    first, later = call(app, headers=accepting("gzip")), time.time() + 5
    monkeypatch.setattr(time, "time", lambda: later)
    stale = call(app, headers=accepting("gzip"))
    assert (stale.body, stale["ETag"], stale["Age"]) == (first.body, first["ETag"], "5")


@pytest.mark.parametrize("order", [1, -1])
def test_each_origin_gets_its_own_cors_headers(order):
    origins = ["https://a.test", "https://b.test"]
    app = app_of(response_cache(SERVER)(lambda _: text("")), *[CACHE, cors(origins)][::order])
    asked = [*origins, "https://c.test"] * 2
    granted = [call(app, headers={"Origin": o})["Access-Control-Allow-Origin"] for o in asked]
    assert granted == [*origins, None] * 2


ORDERS = [
    pytest.param(chain, id=" ".join(made.__name__.split("_")[0] for made in chain))
    for chain in permutations([CACHE, session_middleware_factory, csrf_middleware_factory])
]


class Members:
    def __init__(self, chain, profile, view):
        self.renders = 0

        @response_cache(profile)
        def page(request):
            self.renders += 1
            return text(view(request))

        def route(request):
            if request.path == "/enter":
                request.session["user"] = request.get_param("as")
                return text(request.session.csrf_token())
            return page(request)

        self.app = app_of(route, *chain, SECRET_KEY=SECRET)

    def enter(self, name):
        reply = call(self.app, f"/enter?as={name}")
        return {"Cookie": reply["Set-Cookie"].partition(";")[0], "X-CSRF-Token": reply.text}


def user(request):
    return request.session.get("user", "nobody")


@pytest.mark.parametrize("chain", ORDERS)
def test_a_page_that_read_the_session_is_stored_for_those_who_have_none(chain):
    site = Members(chain, CacheProfile("public", 60), user)
    clients = [{}, site.enter("asa"), site.enter("bo")] * 2
    replies = [call(site.app, headers=headers) for headers in clients]
    assert [reply.text for reply in replies] == ["nobody", "asa", "bo"] * 2
    assert {reply["Cache-Control"] for reply in replies} == {"private, max-age=60"}
    assert (site.renders, site.app.options["http_cache_stats"].stored) == (5, 1)


@pytest.mark.parametrize("chain", ORDERS)
@pytest.mark.parametrize(
    "vary", [{"vary_cookies": "SESSID"}, {"vary_environ": "HTTP_COOKIE"}, {"http_vary": "Cookie"}]
)
def test_it_is_stored_for_each_client_if_the_profile_varies_on_the_cookie(chain, vary):
    site = Members(chain, CacheProfile("public", 60, **vary), user)
    clients = [{}, site.enter("asa"), site.enter("bo")] * 2
    replies = [call(site.app, headers=headers) for headers in clients]
    assert [reply.text for reply in replies] == ["nobody", "asa", "bo"] * 2
    assert {(r["Cache-Control"], r["Vary"]) for r in replies} == {("private, max-age=60", "Cookie")}
    assert site.renders == 3


@pytest.mark.parametrize("chain", ORDERS)
def test_a_page_that_leaves_the_session_alone_is_shared(chain):
    site = Members(chain, SERVER, lambda request: "news")
    for headers in (site.enter("asa"), {}, site.enter("bo")):
        assert call(site.app, headers=headers)["Set-Cookie"] is None
    assert site.renders == 1


@pytest.mark.parametrize("chain", ORDERS)
@pytest.mark.parametrize("cookies", [None, "SESSID"])
def test_a_new_csrf_token_and_its_cookie_reach_one_client_only(chain, cookies):
    profile = CacheProfile("server", 60, vary_cookies=cookies)
    site = Members(chain, profile, lambda request: request.session.csrf_token())
    a, b = call(site.app), call(site.app)

    def post(cookie, token):
        headers = {"Cookie": cookie["Set-Cookie"].partition(";")[0], "X-CSRF-Token": token.text}
        return call(site.app, body=b"", headers=headers).code

    assert [post(a, a), post(b, b), post(a, b)] == [200, 200, 403]


@pytest.mark.parametrize("chain", ORDERS)
def test_a_post_that_passed_the_csrf_check_is_not_replayed_to_one_that_would_not(chain):
    site = Members(chain, CacheProfile("server", 60, vary_form="q"), lambda request: "found")
    assert call(site.app, body=b"q=1", headers=site.enter("asa")).code == 200
    assert call(site.app, body=b"q=1").code == 403


def test_what_middleware_takes_from_the_session_after_the_handler_is_not_stored():
    def greet(request, response):
        response.write(user(request))
        return response

    chain = [CACHE, session_middleware_factory, transforms_middleware(greet)]
    site = Members(chain, SERVER, lambda request: "Hello, ")
    texts = [call(site.app, headers=site.enter(name)).text for name in ("asa", "bo")]
    assert texts == ["Hello, asa", "Hello, bo"]


def adapted(site, *behind):
    chain = [CACHE, *behind, environ_cache_adapter_middleware_factory]
    options = {"wsgi_app": wsgi_cache(SERVER)(site)}
    return WSGIApplication([*chain, wsgi_adapter_middleware_factory], options)


def test_flasks_bodiless_reply_to_head_is_not_served_to_get():
    site = flask.Flask(__name__)
    site.add_url_rule("/prices/kite", "kite", lambda: {"kite": 120})
    app = adapted(site)
    heads = [call(app, "/prices/kite", "HEAD") for _ in range(2)]
    assert [(reply["Content-Length"], reply["Age"] is None) for reply in heads] == [
        ("13", True),
        ("13", False),
    ]
    assert call(app, "/prices/kite").text == '{"kite":120}\n'


def test_flasks_own_session_and_compression_behind_the_cache():
    site, renders = flask.Flask(__name__), []
    site.secret_key = SECRET
    site.add_url_rule("/enter/<name>", "enter", lambda name: flask.session.update(user=name) or "")
    site.add_url_rule(
        "/", "page", lambda: renders.append(1) or TEXT + flask.session.get("user", "")
    )
    app = adapted(site, transforms_middleware(gzip_transform()))
    cookies = {n: call(app, f"/enter/{n}")["Set-Cookie"].partition(";")[0] for n in ("asa", "bo")}
    for name in ["asa", "", "bo"] * 2:
        reply = call(app, headers=accepting("gzip", **({"Cookie": cookies[name]} if name else {})))
        assert gzip.decompress(reply.body).decode() == TEXT + name
    assert (len(renders), app.options["http_cache_stats"].stored) == (5, 1)


def test_a_cached_handler_may_write_a_part_of_another_ones_page():
    app = Application(middleware=[http_cache_middleware_factory])
    cached = response_cache(CacheProfile("server", 60))
    part = cached(lambda req: req.write("part;"))

    @app.route("/")
    @cached
    def page(req):
        req.write("head;")
        part(req)
        req.write("foot")

    assert [call(app).text, call(app).text] == ["head;part;foot"] * 2
