"""Whatever happens, a cached site answers as its uncached twin does."""

import time

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, rule, run_state_machine_as_test

from harness.calls import app_of, call
from meltemi.cache import (
    BoundedMemoryCache,
    CacheProfile,
    etag_md5,
    http_cache_middleware_factory,
    invalidate,
    purge,
    response_cache,
)
from meltemi.core import HTTPResponse

ITEMS = ["user", "user1", "user11"]
PROFILE = CacheProfile(
    "both", 10, vary_query="q", vary_cookies="theme", etag_func=etag_md5, stale_while_revalidate=10
)
# Few requests, so that most of them meet a stored page; each differs from the first in one way.
REQUESTS = [
    ("", "GET", {}),
    ("", "HEAD", {}),
    ("", "POST", {}),
    ("?q=", "GET", {}),
    ("?other=1", "GET", {}),
    ("", "GET", {"Host": "other.test"}),
    ("", "GET", {"Cookie": "theme=dark"}),
    ("", "GET", {"Accept-Language": "el"}),
    ("", "GET", {"Authorization": "asa"}),
]


class Twins(RuleBasedStateMachine):
    def __init__(self, store, clock, totals):
        super().__init__()
        store.flush_all()
        self.store, self.clock, self.totals = store, clock, totals
        self.versions = dict.fromkeys(ITEMS, 0)
        self.overtake = False
        self.etags = {}
        self.twin = app_of(response_cache(PROFILE)(self.render))
        self.workers = [self.new_worker(), self.new_worker()]

    def new_worker(self):
        handler = response_cache(PROFILE)(self.render)
        return app_of(handler, http_cache_middleware_factory, http_cache=self.store)

    def render(self, request):
        item = request.path[1:]
        language = request.best_language(["en", "el"]) if item != "user" else None
        seen = (request.host, request.query.get("q"), request.cookies.get("theme"), language)
        response = HTTPResponse()
        response.write(repr((item, self.versions[item], seen, request.method == "POST")))
        response.write(request.headers.get("Authorization", ""))
        response.cache_dependency.append(item)
        if self.overtake:
            self.overtake = False
            self.change(item, by_url=False)
        return response

    @rule(
        worker=st.integers(0, 1),
        item=st.sampled_from(ITEMS),
        request=st.sampled_from(REQUESTS),
        conditional=st.booleans(),
    )
    def ask(self, worker, item, request, conditional):
        query, method, headers = request
        if conditional and item in self.etags:
            headers = {**headers, "If-None-Match": self.etags[item]}
        for _ in range(2):
            expected, got = (
                call(app, f"/{item}{query}", method, headers=headers)
                for app in (self.twin, self.workers[worker])
            )
            assert (got.code, got.body) == (expected.code, expected.body)
            for name in ("ETag", "Content-Length", "Content-Type", "Cache-Control", "Vary"):
                assert got[name] == expected[name]
            self.totals["hits"] += got["Age"] is not None
        self.etags[item] = got["ETag"]

    @rule(item=st.sampled_from(ITEMS), by_url=st.booleans())
    def change(self, item, by_url):
        self.versions[item] += 1
        purge(self.store, f"/{item}") if by_url else invalidate(self.store, item)

    @rule(worker=st.integers(0, 1), item=st.sampled_from(ITEMS))
    def change_during_a_render(self, worker, item):
        self.overtake = True
        call(self.workers[worker], f"/{item}")
        self.overtake = False
        self.ask(1 - worker, item, REQUESTS[0], conditional=True)

    @rule(seconds=st.sampled_from([0.5, 9, 11, 700]))
    def wait(self, seconds):
        self.clock.advance(seconds)

    @rule(worker=st.integers(0, 1))
    def restart(self, worker):
        self.workers[worker] = self.new_worker()

    @rule()
    def lose_everything(self):
        self.store.flush_all()


def check(store, clock, examples):
    def machine():
        clock.now = start
        return Twins(store, clock, totals)

    start, totals = time.time(), {"hits": 0}
    run_state_machine_as_test(
        machine, settings=settings(max_examples=examples, stateful_step_count=40)
    )
    assert totals["hits"] > examples


@pytest.mark.parametrize("max_bytes", [10**7, 20_000], ids=["roomy", "evicting"])
def test_in_memory(clock, max_bytes):
    check(BoundedMemoryCache(max_bytes), clock, 60)


def test_on_a_server(remote_store, clock):
    check(remote_store, clock, 15)
