"""Two handlers that can answer at one URL never get each other's pages."""

from dataclasses import dataclass
from functools import partial

import pytest

from harness.calls import call
from meltemi.cache import CacheProfile, http_cache_middleware_factory, response_cache
from meltemi.router import Application, FieldStorage

cached = response_cache(CacheProfile("server", 60, ignore_headers="X-User"))


@dataclass(slots=True)
class User:
    name: str


@dataclass
class View:
    user: User
    renders: int = 0

    def __call__(self, request):
        self.renders += 1
        return f"{self.user.name} {self.renders}"

    get = cached(__call__)


def closure(name):
    renders = []

    def page(request):
        renders.append(1)
        return f"{name} {len(renders)}"

    return cached(page)


def subclass(name):
    class Page:
        user, renders = name, 0

        @classmethod
        @cached
        def get(cls, request):
            cls.renders += 1
            return f"{cls.user} {cls.renders}"

    return type("Own", (Page,), {"user": name}).get


@pytest.mark.parametrize(
    "make",
    [
        closure,
        subclass,
        lambda name: View(User(name)).get,
        lambda name: cached(View(User(name))),
        lambda name: cached(View(User(name)).__call__),
        lambda name: cached(partial(View.__call__, View(User(name)))),
    ],
)
def test_handlers_of_one_name_have_a_page_each(make):
    app = Application("site", [http_cache_middleware_factory])
    pages = {name: make(name) for name in ("ann", "bob")}
    app.get("/me")(lambda request: pages[request.headers["X-User"]](request))
    texts = [call(app, "/me", headers={"X-User": name}).text for name in ("ann", "bob") * 2]
    assert texts == ["ann 1", "bob 1"] * 2


def test_objects_that_are_made_for_each_request_share_by_what_they_hold():
    app = Application("site", [http_cache_middleware_factory])
    app.get("/me")(lambda request: View(User(request.headers["X-User"])).get(request))
    texts = [call(app, "/me", headers={"X-User": name}).text for name in ("ann", "bob") * 2]
    assert texts == ["ann 1", "bob 1"] * 2
    assert app.options["http_cache_stats"].hits == 2


@pytest.mark.parametrize("hooks", [False, True])
def test_a_route_that_takes_a_url_over_renders_its_own_page(hooks):
    app = Application("site", [http_cache_middleware_factory])
    if hooks:
        app.pre_process()(lambda request: None)

    def page(text):
        return cached(lambda request, *path: text)

    app.get("/<name>")(page("any"))
    assert call(app, "/about").text == call(app, "/about").text == "any"
    app.get("/about")(page("about"))
    assert call(app, "/about").text == "about"


def test_a_lazy_proxy_in_a_closure_is_left_asleep():
    class Lazy:
        @property
        def __class__(self):
            raise RuntimeError("Not configured yet.")

    app, settings = Application("site", [http_cache_middleware_factory]), Lazy()
    app.get("/")(cached(lambda request: type(settings).__name__))
    assert call(app).text == "Lazy"


def search(read):
    app, renders = Application("site", [http_cache_middleware_factory]), []

    @app.post("/")
    @response_cache(CacheProfile("server", 60, vary_form="q"))
    def page(request):
        renders.append(1)
        return f"{read(request)} {len(renders)}"

    return app


@pytest.mark.parametrize(
    "read",
    [
        lambda request: request.form.getfirst("sort"),
        lambda request: dict(request.form).get("sort", [None])[0],
        lambda request: FieldStorage(request).getfirst("sort"),
        lambda request: request.body.decode().partition("sort=")[2] or None,
    ],
)
def test_a_field_that_is_read_keeps_pages_apart_though_the_profile_omits_it(read):
    app = search(read)
    bodies = [b"q=1", b"q=1&sort=up", b"q=1&sort=down"] * 2
    assert [call(app, body=body).text for body in bodies] == ["None 1", "up 2", "down 3"] * 2


def test_a_json_member_that_is_read_keeps_pages_apart_though_the_profile_omits_it():
    app, kind = search(lambda request: request.json["sort"]), {"Content-Type": "application/json"}
    bodies = [b'{"q": 1, "sort": "up"}', b'{"q": 1, "sort": "down"}'] * 2
    assert [call(app, body=body, headers=kind).text for body in bodies] == ["up 1", "down 2"] * 2


def test_fields_that_are_neither_named_nor_read_share_a_page():
    app = search(lambda request: request.form.getfirst("q"))
    bodies = [b"q=a&nonce=1", b"q=a&nonce=2", b"q=b"]
    assert [call(app, body=body).text for body in bodies] == ["a 1", "a 1", "b 2"]


def test_a_change_to_a_watched_form_lasts():
    def read(request):
        request.form["q"] = ["changed"]
        return request.form.getfirst("q")

    assert call(search(read), body=b"q=a").text == "changed 1"


def test_a_page_for_a_media_type_is_not_given_to_requests_without_it():
    app = Application("site", [http_cache_middleware_factory])
    app.get("/")(cached(lambda request: f"[{request.media_type}]"))
    asked = [{}, {"Content-Type": "application/json"}] * 2
    assert [call(app, headers=each).text for each in asked] == ["[]", "[application/json]"] * 2
