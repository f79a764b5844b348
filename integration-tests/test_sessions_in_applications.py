"""Sessions with the router, the test client and the content cache."""

import pytest

from meltemi.cache import (
    BoundedMemoryCache,
    CacheProfile,
    http_cache_middleware_factory,
    response_cache,
)
from meltemi.router import Application
from meltemi.session import csrf_middleware_factory, open_session, session_middleware_factory
from meltemi.testing import WSGIClient

KEY = "the key of the application tests"


@pytest.fixture(params=[lambda: None, BoundedMemoryCache], ids=["cookie", "store"])
def app(request):
    app = Application(
        middleware=[
            http_cache_middleware_factory,
            session_middleware_factory,
            csrf_middleware_factory,
        ],
        options={
            "http_cache": BoundedMemoryCache(),
            "SESSION_STORE": request.param(),
            "SESSION_COOKIE_NAME": "sid",
        },
    )
    app.secret_key = KEY
    app.renders = 0

    @app.route("/")
    def count(req):
        req.session["visits"] = req.session.get("visits", 0) + 1
        return dict(req.session)

    @app.route("/home")
    @response_cache(CacheProfile("server", duration=60, vary_cookies=["sid"]))
    def home(req):
        app.renders += 1
        flashes = [flash.message for flash in req.session.pop_flashes()]
        return " ".join([req.session.get("user", "guest"), *flashes])

    return app


def signed_in(app, user):
    client = WSGIClient(app)
    with open_session(client) as session:
        session["user"] = user
    return client


class TestOpenSession:
    def test_it_sets_and_reads_the_session_between_requests(self, app):
        client = signed_in(app, "ann")
        for visits in (1, 12):
            client.get("/")
            assert client.json == {"user": "ann", "visits": visits}
            with open_session(client) as session:
                assert session == client.json
                session["visits"] += 10

    def test_reading_leaves_the_cookies_alone(self, app):
        for client in (WSGIClient(app), signed_in(app, "ann")):
            before = dict(client.cookies)
            with open_session(client) as session:
                session.get("user")
            assert dict(client.cookies) == before

    def test_destroy_removes_the_cookie(self, app):
        client = signed_in(app, "ann")
        with open_session(client) as session:
            session.destroy()
        assert not client.cookies

    def test_an_exception_saves_nothing(self, app):
        client = WSGIClient(app)
        with pytest.raises(KeyError), open_session(client) as session:
            session["a"] = session.setdefault("b", {})["c"]
        assert not client.cookies

    def test_it_gives_a_csrf_token(self, app):
        client = WSGIClient(app)
        with open_session(client) as session:
            token = session.csrf_token()
        assert client.post("/none") == 403
        assert client.post("/none", headers={"X-CSRF-Token": token}) == 404

    def test_an_application_in_a_wrapper_is_given_explicitly(self, app):
        client = WSGIClient(lambda environ, start_response: app(environ, start_response))
        with pytest.raises(TypeError, match=r"open_session\(client, app\)"), open_session(client):
            pass
        with open_session(client, app) as session:
            session["user"] = "ann"
        client.get("/")
        assert client.json.user == "ann"


class TestWithTheCache:
    def test_a_page_that_shows_flash_messages_is_cached_while_there_are_none(self, app):
        client, pages = WSGIClient(app), []
        client.get("/home")
        client.get("/home")
        assert app.renders == 1
        with open_session(client) as session:
            session.flash("Saved")
        for _ in range(2):
            client.get("/home")
            pages.append(client.content)
        assert pages == ["guest Saved", "guest"]

    @pytest.mark.parametrize("foreign", ["foreign", ""])
    def test_visitors_who_share_a_foreign_cookie_do_not_share_pages(self, app, foreign):
        client = WSGIClient(app)
        client.get("/home")
        for user in ("guest", "ann", "bo", "guest"):
            own = "" if user == "guest" else f"; sid={signed_in(app, user).cookies['sid']}"
            client.get("/home", headers={"Cookie": f"sid={foreign}{own}"})
            assert client.content == user
