import time

import pytest

from harness.calls import app_of, call
from meltemi.core import HTTPResponse
from meltemi.session import session_middleware_factory

KEY = "the key of the session tests"


class Visitor:
    """A client that keeps cookies, of a site whose handler is given with each visit."""

    def __init__(self, *middleware, **options):
        self.cookies = {}
        self.result = None
        self.app = app_of(self._handle, *middleware, **{"SECRET_KEY": KEY, **options})

    def _handle(self, request):
        self.result = self._handler(request)
        return self.result if isinstance(self.result, HTTPResponse) else HTTPResponse()

    def request(self, handler, *args, headers=None, **kwargs):
        self._handler = handler
        cookie = "; ".join(f"{name}={value}" for name, value in self.cookies.items())
        reply = call(self.app, *args, headers={"Cookie": cookie, **(headers or {})}, **kwargs)
        for line in reply.all("Set-Cookie"):
            name, _, value = line.partition(";")[0].partition("=")
            self.cookies[name] = value
            if line.endswith("; Max-Age=0"):
                del self.cookies[name]
        return reply

    def visit(self, action, **kwargs):
        return self.request(lambda request: action(request.session), **kwargs)

    def store(self, **values):
        return self.visit(lambda session: session.update(values))

    def ask(self, question):
        self.visit(question)
        return self.result

    @property
    def data(self):
        return self.ask(dict)


@pytest.fixture(scope="session")
def visitor():
    """Make a `Visitor`; by default, the site has the session middleware alone."""

    def make(middleware=(session_middleware_factory,), *, like=None, **options):
        made = Visitor(*middleware, **options)
        made.cookies.update(like.cookies if like else {})
        return made

    return make


@pytest.fixture(autouse=True)
def _no_key_in_the_environment(monkeypatch):
    monkeypatch.delenv("poor_SecretKey", raising=False)


class Clock:
    def __init__(self):
        self.now = int(time.time())

    def __call__(self):
        return self.now


@pytest.fixture
def clock(monkeypatch):
    """Stop the time for sessions and for wheezy.caching's MemoryCache; `now` can be set."""
    clock = Clock()
    monkeypatch.setattr("meltemi.session._state.time", clock)
    monkeypatch.setattr("meltemi.session._store.time", clock)
    monkeypatch.setattr("wheezy.caching.memory.unixtime", clock)
    return clock
