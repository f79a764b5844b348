"""Programs in the style of the PoorWSGI guide, where the router meets the other packages."""

import gzip
from itertools import count

import brotli
import pytest

from harness.calls import call
from meltemi.cache import (
    BoundedMemoryCache,
    CacheProfile,
    http_cache_middleware_factory,
    invalidate,
    response_cache,
)
from meltemi.core import HTTPResponse, accept_method, secure
from meltemi.router import SERVER_RETURN, Application, Router, redirect, state
from meltemi.session import PoorSession, session_middleware_factory
from meltemi.testing import WSGIClient
from meltemi.transforms import (
    compress_transform,
    gzip_transform,
    response_transforms,
    transforms_middleware,
)

KEY = "a key for these tests, and no others"
TEXT = "The ferry leaves at noon. " * 60
HTTPS = {"wsgi.url_scheme": "https"}
kept = response_cache(CacheProfile("server", duration=60))


def cached_app(*middleware):
    return Application("ferry", [http_cache_middleware_factory, *middleware], {"SECRET_KEY": KEY})


# Signing in with PoorSession


def members_club(app):
    def members_only(handler):
        def guarded(req):
            if "member" not in PoorSession(req).data:
                redirect(req, "/door", text="Members only")
            return handler(req)

        return guarded

    @app.route("/door", method=state.METHOD_GET_POST)
    def door(req):
        if req.method != "POST":
            return '<form method="post"><input name="member"><input name="word"></form>'
        if req.form.getfirst("word", fce=str) != "meltemi":
            redirect(req, "/door", text="Wrong word")
        cookie = PoorSession(req)
        cookie.data["member"] = req.form.getfirst("member")
        cookie.header(req, req.headers_out)
        return redirect(req, "/lounge")

    @app.route("/lounge")
    @kept
    @members_only
    def lounge(req):
        return f"Welcome, {PoorSession(req).data['member']}"

    @app.route("/leave")
    def leave(req):
        cookie = PoorSession(req)
        cookie.destroy()
        cookie.header(req, req.headers_out)
        redirect(req, "/door")

    return app


def knock(client, member, word="meltemi"):
    client.get("/door")
    client.form.update({"member": member, "word": word})
    return client.submit()


@pytest.fixture(params=["attribute", "environ", "process"])
def key_environ(request, club, monkeypatch):
    """Gives the club its key in one of three ways, and returns the environ that it needs."""
    monkeypatch.delenv("poor_SecretKey", raising=False)
    if request.param == "attribute":
        club.secret_key = bytes(range(32))
    elif request.param == "process":
        monkeypatch.setenv("poor_SecretKey", KEY)
    return {"poor_SecretKey": KEY} if request.param == "environ" else {}


@pytest.fixture(
    params=[
        [],
        [http_cache_middleware_factory],
        [http_cache_middleware_factory, session_middleware_factory],
        [session_middleware_factory, http_cache_middleware_factory],
    ],
    ids=["alone", "cache", "cache-session", "session-cache"],
)
def club(request):
    return members_club(Application("club", request.param))


def test_a_member_signs_in_and_out(club, key_environ):
    client = WSGIClient(club, key_environ)
    assert (client.get("/lounge"), client.content) == (302, "Members only")
    assert (knock(client, "ann", "mistral"), client.content) == (302, "Wrong word")
    assert not client.cookies

    assert knock(client, "ann") == 302
    assert len(client.headers["Set-Cookie"]) == 1
    assert (client.follow(), client.content) == (200, "Welcome, ann")

    assert client.get("/leave") == 302
    assert not client.cookies
    assert client.get("/lounge") == 302


def test_a_members_page_reaches_nobody_else(club, key_environ):
    ann, bob, stranger = (WSGIClient(club, key_environ) for _ in range(3))
    knock(ann, "ann")
    knock(bob, "bob")
    for _ in range(2):
        assert (ann.get("/lounge"), ann.content) == (200, "Welcome, ann")
        assert (bob.get("/lounge"), bob.content) == (200, "Welcome, bob")
        assert stranger.get("/lounge") == 302


def test_a_new_key_signs_everybody_out(club):
    club.secret_key = KEY
    client = WSGIClient(club)
    knock(client, "ann")
    assert client.get("/lounge") == 200
    club.secret_key = KEY.upper()
    assert client.get("/lounge") == 302


def test_without_a_key_the_log_names_the_remedy(club, monkeypatch, caplog):
    monkeypatch.delenv("poor_SecretKey", raising=False)
    assert knock(WSGIClient(club), "ann") == 500
    assert "secrets.token_urlsafe" in caplog.text


# The session middleware


def refuse(req):
    raise SERVER_RETURN(state.HTTP_FORBIDDEN)


def flushed(req):
    req.write(TEXT[:100])
    req.flush()
    req.write(TEXT[100:])
    return state.DONE


def session_app(ending):
    app = Application("ferry", [session_middleware_factory])
    app.secret_key = KEY
    app.set_route("/seat", lambda req: {"seat": req.session.get("seat")})

    @app.route("/book")
    def book(req):
        req.session["seat"] = 12
        return ending(req)

    return app


@pytest.mark.parametrize(
    ("ending", "code"),
    [
        (lambda req: redirect(req, "/seat"), 302),
        (refuse, 403),
        (lambda req: 1 / 0, 500),
        (lambda req: req.args["absent"], 400),
        (lambda req: state.DECLINED, 404),
        (lambda req: iter(["a", "b"]), 200),
        (flushed, 200),
    ],
    ids=["redirect", "state", "crash", "bad-input", "declined", "stream", "flush"],
)
def test_the_session_is_saved_however_the_handler_ends(ending, code):
    client = WSGIClient(session_app(ending))
    assert client.get("/book") == code
    assert len(client.headers["Set-Cookie"]) == 1
    assert (client.headers["Cache-Control"], client.headers["Vary"]) == (["private"], ["Cookie"])
    client.get("/seat")
    assert client.json.seat == 12


def test_a_change_after_a_flush_is_lost_and_logged(caplog):
    def late(req):
        req.flush()
        req.session["seat"] = 13
        return state.DONE

    client = WSGIClient(session_app(late))
    client.get("/book")
    assert [(r.name, r.levelname) for r in caplog.records] == [("meltemi.session", "ERROR")]
    client.get("/seat")
    assert client.json.seat == 12


def test_state_handlers_and_hooks_share_the_session():
    app = session_app(refuse)
    app.set_http_state(state.HTTP_FORBIDDEN, lambda req: f"Seat {req.session['seat']} is taken")
    app.add_post_process(lambda req: req.session.update(seat=14) if req.status == 403 else None)
    client = WSGIClient(app)
    assert (client.get("/book"), client.content) == (403, "Seat 12 is taken")
    client.get("/seat")
    assert client.json.seat == 14


# Every kind of result, under every decorator


def written(req):
    req.content_type = "text/plain"
    req.write(TEXT)
    return state.DONE


def written_only(req):
    req.write(TEXT)


def raised(req):
    req.write(TEXT)
    raise SERVER_RETURN(state.OK)


def response(req):
    made = HTTPResponse()
    made.write(TEXT)
    return made


def generated(req):
    yield TEXT[:100]
    yield TEXT[100:].encode()


RESULTS = {  # the handler, and its status and body
    "text": (lambda req: TEXT, 200, TEXT),
    "bytes": (lambda req: TEXT.encode(), 200, TEXT),
    "dict": (lambda req: {"a": TEXT}, 200, f'{{"a":"{TEXT}"}}'),
    "iterator": (generated, 200, TEXT),
    "response": (response, 200, TEXT),
    "written": (written, 200, TEXT),
    "written-only": (written_only, 200, TEXT),
    "raised-ok": (raised, 200, TEXT),
    "flushed": (flushed, 200, TEXT),
    "state": (lambda req: state.HTTP_FORBIDDEN, 403, "No entry"),
    "raised-state": (refuse, 403, "No entry"),
    "redirect": (lambda req: redirect(req, "/quay", text="Moved"), 302, "Moved"),
    "declined": (lambda req: state.DECLINED, 200, "The default"),
    "crash": (lambda req: 1 / 0, 500, "Sorry"),
}
DECORATORS = {  # the decorator, and the coding that it gives to a long reply
    "gzip": (response_transforms(gzip_transform()), "gzip"),
    "compress": (response_transforms(compress_transform()), "br"),
    "accept_method": (accept_method(("GET", "HEAD")), None),
    "secure": (secure, None),
}
DECODERS = {"gzip": gzip.decompress, "br": brotli.decompress, None: bytes}


def decorated_app(handler, outer, inner):
    app, renders = cached_app(), []
    app.set_default(lambda req: "The default")
    app.set_http_state(state.HTTP_FORBIDDEN, lambda req: "No entry")
    app.set_http_state(state.HTTP_INTERNAL_SERVER_ERROR, lambda req: "Sorry")

    @app.route("/<deck:int>", method=state.METHOD_ALL)
    @outer
    @inner
    def page(req, deck):
        renders.append(deck)
        req.headers_out.add("X-Deck", deck)
        return handler(req)

    return app, renders


@pytest.fixture(params=[1, -1], ids=["cache-outside", "cache-inside"])
def with_cache(request):
    return lambda decorator: (kept, decorator)[:: request.param]


@pytest.mark.parametrize("decorator", DECORATORS)
@pytest.mark.parametrize("result", RESULTS)
def test_a_result_keeps_its_meaning_under_decorators(result, decorator, with_cache):
    (handler, code, body), (decorate, coding) = RESULTS[result], DECORATORS[decorator]
    app, renders = decorated_app(handler, *with_cache(decorate))
    is_page = TEXT in body and result != "flushed"

    for _ in range(2):
        reply = call(app, "/3", headers={"Accept-Encoding": "br, gzip;q=0.5"}, environ=HTTPS)
        assert reply.code == code
        assert reply["Content-Encoding"] == (coding if is_page else None)
        assert DECODERS[reply["Content-Encoding"]](reply.body).decode() == body
        assert reply["Content-Length"] in (None, str(len(reply.body)))
        assert len(reply.all("Content-Type")) == len(reply.all("Cache-Control")) == 1
        if TEXT in body:
            assert reply.all("X-Deck") == ["3"]
    assert renders == ([3] if is_page else [3, 3])

    assert call(app, "/3", environ=HTTPS).text == body
    head = call(app, "/3", "HEAD", environ=HTTPS)
    assert (head.code, head.body) == (code, b"")


@pytest.mark.parametrize(
    ("decorator", "request_", "code"),
    [("accept_method", {"method": "PUT", "environ": HTTPS}, 405), ("secure", {}, 301)],
)
def test_a_stored_page_does_not_get_round_a_guard(decorator, request_, code, with_cache):
    app, renders = decorated_app(written, *with_cache(DECORATORS[decorator][0]))
    for _ in range(2):
        assert call(app, "/3", environ=HTTPS).text == TEXT
        assert call(app, "/3", **request_).code == code
    assert renders == [3]


# Hooks and the cache


def counting(target):
    renders = count(1)

    @target.route("/times")
    @kept
    def times(req):
        made = HTTPResponse()
        made.write(f"{req.path} {next(renders)}")
        made.cache_dependency.append("times:")
        return made

    return target


def twice(app, path="/times", **arguments):
    return [call(app, path, **arguments).text for _ in range(2)]


def test_a_hit_runs_the_hooks_and_has_their_header_once():
    app, seen = counting(cached_app()), []
    app.add_pre_process(lambda req: seen.append("pre"))
    app.add_post_process(lambda req: seen.append("post"))
    app.add_post_process(lambda req: req.headers_out.add("X-Line", "blue"))
    assert [call(app, "/times").all("X-Line") for _ in range(2)] == [["blue"], ["blue"]]
    assert seen == ["pre", "post"] * 2


def save_session(req):
    cookie = PoorSession(req)
    cookie.data["seen"] = True
    cookie.header(req, req.headers_out)


@pytest.mark.parametrize(
    ("add", "hook"),
    [
        (Router.add_pre_process, save_session),
        (Router.add_pre_process, lambda req: setattr(req, "status", state.HTTP_ACCEPTED)),
        (Router.add_post_process, lambda req: setattr(req, "status", state.HTTP_ACCEPTED)),
    ],
)
def test_a_hook_can_make_a_page_unfit_to_store(add, hook):
    app, renders = cached_app(), count(1)
    app.set_route("/times", kept(lambda req: str(next(renders))))
    add(app, hook)
    assert twice(app) == ["1", "2"]


@pytest.mark.parametrize(
    ("hook", "code"), [(refuse, 403), (lambda req: 1 / 0, 500), (lambda r: redirect(r, "/"), 302)]
)
def test_a_page_that_a_post_process_hook_replaced_is_not_stored(hook, code):
    app, hooks = counting(cached_app()), [hook]
    app.add_post_process(lambda req: hooks and hooks.pop()(req))
    assert call(app, "/times").code == code
    assert twice(app) == ["/times 2", "/times 2"]


def two_workers():
    """The second does not know the URL yet, so it meets the first's page behind its hooks."""
    options = {"http_cache": BoundedMemoryCache()}
    chain = [http_cache_middleware_factory, transforms_middleware(gzip_transform())]
    workers = [Application(name, chain, dict(options)) for name in ("first", "second")]
    for app in workers:
        app.set_route("/times", response_cache(CacheProfile("public", duration=60))(written))
    return workers


def test_hooks_can_repeat_their_work_on_a_page_that_another_worker_stored():
    first, second = two_workers()
    for app in (first, second):
        app.add_post_process(lambda req, app=app: req.headers_out.add("X-Worker", app.name))
        app.add_post_process(lambda req: req.write("Mind the gap."))
    stored, found = (
        call(a, "/times", headers={"Accept-Encoding": "gzip"}) for a in (first, second)
    )
    assert (found.code, found.all("X-Worker"), len(found.all("Age"))) == (200, ["second"], 1)
    assert found.body == stored.body
    assert gzip.decompress(found.body).decode() == TEXT + "Mind the gap."


def test_a_hooks_redirect_does_not_inherit_the_lifetime_of_a_stored_page():
    first, second = two_workers()
    second.add_post_process(lambda req: redirect(req, "/door"))
    call(first, "/times")
    reply = call(second, "/times")
    assert (reply.code, reply["Cache-Control"]) == (302, "private")
    assert reply["Expires"] is reply["Age"] is None


# Mounts and the cache


def test_mounted_routers_have_pages_of_their_own_in_the_parents_cache():
    app = counting(cached_app())
    app.mount("/north", counting(Router()))
    app.mount("/south", counting(Router()))
    paths = ["/times", "/north/times", "/south/times"]
    assert [twice(app, path) for path in paths] == [[f"{path} 1"] * 2 for path in paths]
    invalidate(app.options["http_cache"], "times:")
    assert [twice(app, path) for path in paths] == [[f"{path} 2"] * 2 for path in paths]


@pytest.mark.parametrize("parent", [cached_app, Application], ids=["cached", "plain"])
def test_a_mounted_application_keeps_its_own_cache(parent):
    app, inner = parent(), counting(cached_app())
    app.mount("/north", inner)
    app.mount("/south", inner)
    assert twice(app, "/north/times") == ["/north/times 1"] * 2
    assert twice(app, "/south/times") == ["/south/times 2"] * 2
    invalidate(inner.options["http_cache"], "times:")
    assert twice(app, "/north/times") == ["/north/times 3"] * 2


@pytest.mark.parametrize("make", [Router, cached_app])
def test_a_mounted_members_page_is_not_stored(make):
    app = cached_app()
    app.mount("/club", members_club(make()))
    ann, stranger = WSGIClient(app), WSGIClient(app)
    ann.post("/club/door", params={"member": "ann", "word": "meltemi"})
    assert (ann.get("/club/lounge"), ann.content) == (200, "Welcome, ann")
    assert stranger.get("/club/lounge") == 302
