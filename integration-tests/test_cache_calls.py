"""Two handlers that can answer at one URL never get each other's pages."""

from dataclasses import dataclass
from functools import partial

import pytest

from harness.calls import call
from meltemi.cache import CacheProfile, http_cache_middleware_factory, response_cache
from meltemi.router import Application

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
