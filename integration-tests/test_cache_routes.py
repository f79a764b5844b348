"""The cache with the router: a hit skips the handler, and nothing else of its route."""

import gzip
import random
import time
from concurrent.futures import ThreadPoolExecutor
from functools import wraps
from itertools import count
from uuid import UUID

import pytest

from harness.calls import call, make_environ, run
from harness.servers import HOST, redis_server
from meltemi.cache import (
    BoundedMemoryCache,
    CacheProfile,
    RedisCache,
    environ_cache_adapter_middleware_factory,
    etag_md5,
    http_cache_middleware_factory,
    invalidate,
    purge,
    response_cache,
    wsgi_cache,
)
from meltemi.core import HTTPError, HTTPResponse, forbidden
from meltemi.router import Application, Router
from meltemi.session import session_middleware_factory
from meltemi.transforms import compress_transform, transforms_middleware
from meltemi.transforms._codings import Gzip

SERVER = CacheProfile("server", 600)
TEXT = "The north wind blows all summer. " * 100


@pytest.fixture(scope="module")
def redis():
    with redis_server() as server:
        yield server


@pytest.fixture(params=["memory", "redis"])
def store(request):
    if request.param == "memory":
        yield BoundedMemoryCache()
        return
    store = RedisCache(f"redis://{HOST}:{request.getfixturevalue('redis').port}", timeout=20)
    store.flush_all()
    yield store
    store.close()


def application(*behind, store=None, **options):
    options = {"http_cache": store, "SECRET_KEY": "a key that is for these tests only", **options}
    return Application(middleware=[http_cache_middleware_factory, *behind], options=options)


def counting(app, profile=SERVER, path="/", around=lambda handler: handler):
    numbers = count(1)
    app.set_route(path, around(response_cache(profile)(lambda req: str(next(numbers)))))


def check_key(req):
    if req.environ.get("HTTP_X_KEY") != "open":
        raise HTTPError(403)


def bare_guard(handler):
    return lambda req: check_key(req) or handler(req)


@pytest.mark.parametrize("guard", ["decorator", "bare decorator", "hook", "parent's hook", "late"])
def test_a_check_runs_on_every_request(store, guard):
    app, shop = application(store=store), Router()
    around = {"decorator": lambda h: wraps(h)(bare_guard(h)), "bare decorator": bare_guard}
    counting(shop, around=around.get(guard, lambda handler: handler))
    app.mount("/shop", shop)
    if guard == "late":
        assert [call(app, "/shop/").text, call(app, "/shop/").text] == ["1", "1"]
    if "decorator" not in guard:
        (shop if guard == "hook" else app).add_pre_process(check_key)
    replies = [call(app, "/shop/", headers={"X-Key": key}) for key in ["", "open"] * 3]
    assert [reply.code for reply in replies] == [403, 200] * 3
    assert {reply.text for reply in replies[1::2]} == {"2" if guard == "late" else "1"}


@pytest.mark.parametrize(("ignored", "texts"), [(None, "123"), ("X-Key", "111")])
def test_a_key_that_a_hook_reads_keeps_the_page_out_until_it_is_ignored(ignored, texts):
    app = application()
    counting(app, CacheProfile("server", 60, ignore_headers=ignored))
    app.add_pre_process(lambda req: None if req.headers.get("X-Key") else forbidden())
    assert [call(app, headers={"X-Key": key}).text for key in "aba"] == [*texts]
    assert call(app).code == 403


@pytest.mark.parametrize("when", ["add_pre_process", "add_post_process"])
def test_what_a_hook_adds_is_not_stored(store, when):
    def stamp(req):
        number = next(ids)
        req.headers_out["X-Request-Id"] = str(number)
        req.headers_out.add("Set-Cookie", f"seen={number}")

    app, ids = application(store=store), count()
    counting(app)
    getattr(app, when)(stamp)
    replies = [call(app) for _ in range(3)]
    assert [(r.text, r["X-Request-Id"], r["Set-Cookie"]) for r in replies] == [
        ("1", str(n), f"seen={n}") for n in range(3)
    ]


def test_a_body_that_a_hook_extends_has_its_own_etag_and_ranges():
    app, ids = application(), count()
    counting(app, CacheProfile("both", 60, etag_func=etag_md5))
    app.add_post_process(lambda req: req.write(f"-{next(ids)}"))
    first = call(app)
    for name, header in (("ETag", "If-None-Match"), ("Last-Modified", "If-Modified-Since")):
        again = call(app, headers={header: first[name]})
        assert (again.code, again["ETag"]) == (200, etag_md5([again.body]))
    assert call(app, headers={"Range": "bytes=1-"}).text == "-3"


def test_what_a_hook_read_and_handed_on_counts(store):
    app = application(store=store)
    app.add_pre_process(lambda req: setattr(req, "user", req.cookies.get("user")))
    app.set_route("/", response_cache(SERVER)(lambda req: f"{req.user}"))
    users = ["asa", None, "bo", None]
    assert [call(app, headers={"Cookie": f"user={u}"} if u else {}).text for u in users] == [
        *map(str, users)
    ]
    assert app.options["http_cache_stats"].hits == 1


def test_a_token_whose_cookie_a_hook_sets_is_not_shared():
    app, tokens = application(), count()
    app.add_pre_process(lambda req: setattr(req, "token", req.cookies.get("t", next(tokens))))
    app.add_post_process(lambda req: req.headers_out.add("Set-Cookie", f"t={req.token}"))
    app.set_route("/", response_cache(SERVER)(lambda req: f"{req.token}"))
    assert [call(app).text, call(app).text] == ["0", "1"]


@pytest.mark.parametrize(
    ("make", "hits"),
    [(str, 2), (lambda name: (UUID(int=len(name)), [name]), 2), (lambda name: [{name}], 0)],
)
def test_arguments_are_in_the_key_or_the_page_is_not_shared(store, make, hits):
    app = application(store=store)
    page = response_cache(SERVER)(lambda req, user: f"{user}")
    app.set_route("/me", lambda req: page(req, make(req.environ["REMOTE_USER"])))
    for name in ["asa", "bo"] * 2:
        assert call(app, "/me", environ={"REMOTE_USER": name}).text == f"{make(name)}"
    assert app.options["http_cache_stats"].hits == hits


@pytest.mark.parametrize("hooked", [True, False])
def test_anonymous_visitors_share_a_page_that_reads_the_session(store, hooked):
    def enter(req, name):
        req.session["user"] = name
        return ""

    app, numbers = application(session_middleware_factory, store=store), count(1)
    cached = response_cache(SERVER)
    app.set_route("/enter/<name>", enter)
    app.set_route("/", cached(lambda req: f"{next(numbers)} {req.session.get('user', 'Sign in')}"))
    app.set_route("/form", cached(lambda req: req.session.csrf_token()))
    if hooked:
        app.add_pre_process(lambda req: req.session.get("user") and None)
    asa = call(app, "/enter/asa")["Set-Cookie"].partition(";")[0]
    texts = [call(app, headers={"Cookie": jar}).text for jar in (asa, "_ga=1", "_ga=2", asa, "")]
    assert texts == ["1 asa", "2 Sign in", "2 Sign in", "3 asa", "2 Sign in"]
    assert call(app, "/form").text != call(app, "/form").text


@pytest.mark.parametrize("by", ["request", "hook", "outer decorator", "url"])
def test_a_handlers_page_is_invalidated(store, by):
    def tagging(handler):
        def tagged(req):
            response = handler(req)
            response.cache_dependency += ["k"] if by == "outer decorator" else []
            return response

        return tagged

    app, numbers = application(store=store), count(1)

    @app.route("/")
    @tagging
    @response_cache(SERVER)
    def page(req):
        req.add_cache_tags(*["k"] * (by == "request"))
        return str(next(numbers))

    app.add_post_process(lambda req: req.add_cache_tags(*["k"] * (by == "hook")))
    assert [call(app).text, call(app).text] == ["1", "1"]
    purge(store, "/") if by == "url" else invalidate(store, "k")
    assert [call(app).text, call(app).text] == ["2", "2"]


def test_what_a_hook_loaded_before_an_invalidation_is_not_kept(store):
    def load(req):
        req.price = prices[-1]
        if req.price == "old":
            prices.append("new")
            invalidate(store, "k")

    app, prices = application(store=store), ["old"]
    app.add_pre_process(load)
    app.set_route("/", response_cache(SERVER)(lambda req: req.add_cache_tags("k") or req.price))
    assert [call(app).text, call(app).text] == ["old", "new"]


def test_nor_is_it_after_waiting_for_a_render_that_the_invalidation_overtook(store):
    def page(req):
        req.add_cache_tags("k")
        if len(loaded) == 1:
            waiters.append(pool.submit(call, app))
            while len(loaded) < 2:
                assert time.monotonic() < deadline
                time.sleep(0.005)
            time.sleep(0.05)
            prices.append("new")
            invalidate(store, "k")
        return req.price

    def load(req):
        req.price = prices[-1]
        loaded.append(1)

    app, prices, loaded, waiters = application(store=store), ["old"], [], []
    deadline = time.monotonic() + 30
    app.add_pre_process(load)
    app.set_route("/", response_cache(SERVER)(page))
    with ThreadPoolExecutor(1) as pool:
        assert [call(app).text, waiters[0].result().text, call(app).text] == ["old", "old", "new"]


def test_behind_hooks_a_page_is_compressed_once_for_each_coding(store, monkeypatch):
    done, compress = [], Gzip.compress
    monkeypatch.setattr(Gzip, "compress", lambda *args: done.append(1) or compress(*args))
    app = application(transforms_middleware(compress_transform("gzip")), store=store)
    app.add_pre_process(lambda req: None)
    profile = CacheProfile("both", 60, etag_func=etag_md5)
    app.set_route("/", response_cache(profile)(lambda req: TEXT))
    replies = [call(app, headers={"Accept-Encoding": "gzip"}) for _ in range(4)]
    assert {gzip.decompress(reply.body).decode() for reply in replies} == {call(app).text} == {TEXT}
    known = {"Accept-Encoding": "gzip", "If-None-Match": replies[0]["ETag"]}
    assert call(app, headers=known).code == 304
    assert len(done) == 1


def test_a_stale_page_passes_the_hooks_too():
    app, pages, ids = application(CACHE_STATUS=True), ["old"], count()
    app.add_post_process(lambda req: req.headers_out.add("X-Id", str(next(ids))))
    profile = CacheProfile("server", 0.001, stale_if_error=600)
    app.set_route("/", response_cache(profile)(lambda req: pages.pop()))
    call(app)
    time.sleep(0.002)
    reply = call(app)
    assert (reply.text, reply["X-Id"]) == ("old", "1")
    assert "fwd=stale" in reply["Cache-Status"]


@pytest.mark.parametrize("hooked", [True, False])
def test_a_profile_on_the_response_alone_is_kept_unless_a_hit_would_skip_hooks(hooked, caplog):
    def page(req):
        response = HTTPResponse()
        response.cache_profile = SERVER
        response.write(str(next(numbers)))
        return response

    app, numbers = application(), count(1)
    app.set_route("/", page)
    if hooked:
        app.add_pre_process(lambda req: None)
    assert [call(app).text for _ in range(3)] == [*("123" if hooked else "111")]
    assert ["@response_cache" in message for message in caplog.messages] == [True] * hooked


@pytest.mark.parametrize("adapter", [[], [environ_cache_adapter_middleware_factory]])
def test_a_mounted_wsgi_application_is_cached_behind_the_hooks(store, adapter):
    @wsgi_cache(CacheProfile("both", 60, etag_func=etag_md5))
    def legacy(environ, start_response):
        environ["wheezy.http.cache_dependency"] = ["k"]
        start_response("200 OK", [("Content-Type", "text/plain")])
        return [b"%d%s" % (next(numbers), environ.get("HTTP_RANGE", "ab").encode())]

    def get(**headers):
        return call(app, "/old/", headers={"X-Key": "open", **headers})

    app, numbers = application(*adapter, store=store), count(1)
    app.mount("/old", legacy)
    app.add_pre_process(check_key)
    assert [get(Range="bytes=1-").text, get().text, get().text] == ["ab", "1ab", "1ab"]
    assert (get()["Cache-Control"], call(app, "/old/").code) == ("private, max-age=60", 403)
    invalidate(store, "k")
    assert get().text == "2ab"


def test_a_stampede_behind_hooks_renders_once_and_checks_everyone(store):
    def page(req):
        renders.append(1)
        while len(checked) < 8:
            assert time.monotonic() < deadline
            time.sleep(0.005)
        return "page"

    app, renders, checked = application(store=store, CACHE_LOCK_SECONDS=60), [], []
    deadline = time.monotonic() + 30
    app.add_pre_process(lambda req: checked.append(1))
    app.set_route("/", response_cache(SERVER)(page))
    with ThreadPoolExecutor(8) as pool:
        assert set(pool.map(lambda _: call(app).text, range(8))) == {"page"}
    assert renders == [1]


def test_a_stream_behind_hooks_is_stored_with_its_late_tags(store):
    app, numbers = application(store=store), count(1)
    app.add_post_process(lambda req: req.headers_out.add("X-Hook", "1"))

    @app.route("/")
    @response_cache(SERVER)
    def page(req):
        yield str(next(numbers))
        req.add_cache_tags("k")
        yield "!"

    assert [(r.text, r["X-Hook"]) for r in (call(app), call(app))] == [("1!", "1")] * 2
    invalidate(store, "k")
    assert call(app).text == "2!"


def test_a_page_made_of_two_cached_handlers_keeps_each(store):
    class Parts:
        @response_cache(SERVER)
        def part(self, req, name):
            req.add_cache_tags(name)
            return f"{name}{next(numbers)}"

    def page(req):
        return b" ".join(b"".join(Parts().part(req, name).buffer) for name in "ab")

    app, numbers = application(store=store), count(1)
    app.set_route("/", page)
    assert [call(app).text, call(app).text] == ["a1 b2"] * 2
    invalidate(store, "b")
    assert call(app).text.endswith(("b3", "b4"))


def test_a_public_page_is_private_where_a_hook_sets_a_cookie():
    app = application()
    counting(app, CacheProfile("public", 60))
    app.add_post_process(lambda req: req.args and req.headers_out.add("Set-Cookie", "a=1"))
    replies = [call(app, target) for target in ("/?new=1", "/?new=1", "/")]
    assert [(r.text, r["Cache-Control"].split(",")[0]) for r in replies] == [
        ("1", "private"),
        ("1", "private"),
        ("1", "public"),
    ]


def test_a_body_that_a_hook_has_begun_is_not_stored():
    app, ids = application(), count()
    counting(app)
    app.add_pre_process(lambda req: req.write(f"{next(ids)}-"))
    assert [call(app).text, call(app).text] == ["0-1", "1-2"]


def test_an_application_that_names_its_profile_in_the_environ_is_cached_until_there_are_hooks():
    def legacy(environ, start_response):
        environ["wheezy.http.cache_profile"] = SERVER
        start_response("200 OK", [])
        return [b"%d" % next(numbers)]

    app, numbers = application(environ_cache_adapter_middleware_factory), count(1)
    app.mount("/old", legacy)
    for _ in range(3):
        assert run(app, environ := make_environ("/old/")).text == "1"
        assert "meltemi.route" not in environ
    app.add_pre_process(check_key)
    assert call(app, "/old/").code == 403


@pytest.mark.parametrize("hooked", [True, False])
def test_an_exception_with_an_error_handler_gets_no_stale_page(hooked):
    app, pages = application(), {"/": "old"}
    profile = CacheProfile("server", 0.001, stale_if_error=600)
    app.set_route("/", response_cache(profile)(lambda req: pages.pop("/")))
    app.error_handler(KeyError)(lambda req, *error: ("gone", 404))
    if hooked:
        app.add_pre_process(lambda req: None)
    assert call(app).text == "old"
    time.sleep(0.002)
    assert call(app).code == 404


def test_a_hit_ahead_of_routing_names_its_route_and_skips_middleware():
    passed = []
    app = application(lambda options: lambda req, following: passed.append(1) or following(req))
    app.set_route("/items/<n:int>", response_cache(SERVER)(lambda req, n: f"{n}"))
    for _ in range(3):
        assert run(app, environ := make_environ("/items/7")).text == "7"
        assert environ["meltemi.route"] == "/items/<n:int>"
    assert passed == [1]


def test_an_uncached_route_is_not_watched_and_may_turn_out_to_be_cached():
    def page(req):
        kinds.append(type(req))
        return cached(req) if req.get_param("cached") else "plain"

    app, kinds, numbers = application(), [], count(1)
    cached = response_cache(SERVER)(lambda req: str(next(numbers)))
    app.set_route("/", page)
    assert [call(app).text, call(app).text] == ["plain"] * 2
    assert kinds[1] is app.options["REQUEST_CLASS"] is not kinds[0]
    assert [call(app, "/?cached=1").text for _ in range(3)] == [*"122"]


# The model: random handlers answer random requests as they do without the cache.

NAMES = ["a", "b", "c"]
READS = [
    lambda req, name: req.args.getfirst(name),
    lambda req, name: req.args.getlist(name),
    lambda req, name: req.get_param(name),
    lambda req, name: name in req.query,
    lambda req, name: req.cookies.get(name),
    lambda req, name: req.headers.get(f"X-{name}"),
    lambda req, name: req.headers_in.get(f"x-{name}"),
    lambda req, name: req.best_language(["en", "el"]),
    lambda req, name: req.session.get("user"),
    lambda req, name: name == "a" and sorted(req.args),
    lambda req, name: name == "a" and req.url,
    lambda req, name: name == "a" and sorted(req.cookies),
]


def random_reader(chance, depth=3):
    """Return a function that reads a part of a request, and by what it finds chooses the next."""
    if depth == 0 or chance.random() < 0.2:
        return lambda req: ()
    read, name = chance.choice(READS), chance.choice(NAMES)
    then = [random_reader(chance, depth - 1) for _ in range(2)]
    return lambda req: (value := read(req, name), *then[bool(value)](req))


def random_site(seed, data, *chain, **options):
    def add(number):
        read, before, tag = random_reader(chance), random_reader(chance, 1), chance.choice(NAMES)
        named = chance.choice(
            [{}, {}, {"vary_query": "a"}, {"vary_cookies": "b"}, {"http_vary": "X-c"}]
        )

        @response_cache(CacheProfile(chance.choice(["server", "public"]), 600, **named))
        def page(req, *given):
            req.add_cache_tags(tag)
            return repr((number, data[tag], given, getattr(req, "handed", None), read(req)))

        router = Router()
        shape = chance.choice(["bare", "bare", "hook", "caller"])
        router.set_route("/", (lambda req: page(req, before(req))) if shape == "caller" else page)
        if shape == "hook":
            router.add_pre_process(lambda req: setattr(req, "handed", before(req)))
            router.add_post_process(lambda req: req.write(req.cookies.get("c", "")))
        app.mount(f"/{number}", router)

    chance = random.Random(seed)
    options["SECRET_KEY"] = "a key that is for these tests only"
    app = Application(middleware=[*chain, session_middleware_factory], options=options)
    app.set_route("/enter", lambda req: req.session.update(user=req.get_param("as")) or "")
    for number in range(4):
        add(number)
    return app


@pytest.mark.parametrize("seed", range(8))
def test_random_handlers_give_the_same_bodies_with_the_cache_as_without(store, seed):
    def some(form):
        return [
            form.format(n, chance.choice(["", "1", "2"])) for n in NAMES if chance.random() < 0.2
        ]

    chance, data = random.Random(seed), dict.fromkeys(NAMES, 0)
    plain = random_site(seed, data)
    workers = [
        random_site(seed, data, http_cache_middleware_factory, http_cache=store) for _ in range(2)
    ]
    members = [call(plain, f"/enter?as={n}")["Set-Cookie"].partition(";")[0] for n in ("asa", "bo")]
    for _ in range(400):
        if chance.random() < 0.02:
            data[tag := chance.choice(NAMES)] += 1
            invalidate(store, tag)
        target = f"/{chance.randrange(4)}/?" + "&".join(some("{}={}"))
        headers = dict(header.split(":") for header in some("X-{}:{}"))
        if jar := some("{}={}") + [m for m in members if chance.random() < 0.1]:
            headers["Cookie"] = "; ".join(jar)
        if chance.random() < 0.2:
            headers["Accept-Language"] = "el"
        expected, got = (call(a, target, headers=headers) for a in (plain, chance.choice(workers)))
        assert (got.code, got.text) == (200, expected.text), (target, headers)
    assert sum(worker.options["http_cache_stats"].hits for worker in workers) > 80
