"""Stores that are full, damaged or gone, and URLs without end."""

import gc
import os
import signal
import tracemalloc

import pytest
from wheezy.caching.memcache import MemcachedClient

from harness.calls import call
from harness.servers import HOST, memcached_server
from meltemi.cache import BoundedMemoryCache, CacheProfile, HTTPCache, StoreError, invalidate, purge
from meltemi.cache._engine import memo

DAY = 24 * 3600


@pytest.mark.parametrize("days", [15, 30, 400, 36500])
def test_a_long_duration_works_on_every_store(make_site, store, days):
    site = make_site(store, CacheProfile("server", days * DAY))
    site.depends_on = ["k"]
    assert site.twice() == ["1", "1"]


def test_a_long_duration_lasts(make_site, clock):
    site = make_site(profile=CacheProfile("server", 40 * DAY))
    site.depends_on = ["k"]
    site()
    clock.advance(39 * DAY)
    site("/another")
    assert site().text == "1"
    clock.advance(DAY)
    assert site().text == "3"


@pytest.mark.parametrize("store", ["memory", "memcached", "wheezy-memcached"], indirect=True)
def test_a_page_too_large_for_the_store_is_served_uncached(make_site, store):
    if isinstance(store, BoundedMemoryCache):
        store.max_bytes = 2**20
    site = make_site(store, edit=lambda request, response: response.write_bytes(bytes(2**21)))
    assert [len(site().body), len(site().body), site.renders] == [2**21 + 1, 2**21 + 1, 2]
    assert (site.stats.reasons, site.stats.errors) == ({"too-large": 2}, 0)


@pytest.mark.parametrize("failure", ["down", "hangs"])
def test_pages_are_served_while_the_store_is_gone(make_site, mortal, until, caplog, failure):
    server, store = mortal
    site = make_site(store)
    assert site.twice() == ["1", "1"]
    pid = server.process.pid
    if failure == "down":
        server.stop()
    else:
        os.kill(pid, signal.SIGSTOP)
        os.waitpid(pid, os.WUNTRACED)
    assert site.texts(*["/"] * 20) == [str(n) for n in range(2, 22)]
    assert site.stats.reasons == {"store-unavailable": 20}
    assert 0 < site.stats.errors < 20
    for drop in (invalidate, purge):
        with pytest.raises(StoreError):
            drop(store, "/k")
    assert make_site(store)().code == 200
    assert [record.levelname for record in caplog.records] == ["WARNING"] * 2  # one each
    server.start() if failure == "down" else os.kill(pid, signal.SIGCONT)
    until(lambda: len(set(site.twice("/new"))) == 1)


def test_a_store_that_dies_during_a_render_fails_no_request(make_site, mortal):
    server, store = mortal
    site = make_site(store, edit=lambda request, response: server.stop())
    assert (site().text, site.stats.reasons) == ("1", {"store-unavailable": 1})


def test_a_client_that_hides_its_servers_death_is_seen_through(make_site):
    with memcached_server() as server:
        store = MemcachedClient([f"{HOST}:{server.port}"])
        site = make_site(store)
        assert site.twice() == ["1", "1"]
    assert [*site.twice(), site.stats.waited] == ["2", "3", 0]
    with pytest.raises(StoreError):
        invalidate(store, "k")
    store.client.disconnect_all()


def test_another_librarys_store_is_not_connected_before_workers_fork(make_site, memcached):
    store = MemcachedClient([f"{HOST}:{memcached.port}"])
    make_site(store)
    assert store.client.servers[0].socket is None


def test_memory_stays_bounded_whatever_urls_arrive(make_site, monkeypatch):
    def flood(numbers):
        for n in numbers:
            site.depends_on = [f"key {n}"]
            site(f"/{n}/{'x' * 500}?{n}", headers={"Host": f"h{n}.test", "Accept": str(n)})
        gc.collect()

    def held():
        # Not the whole process: one of the interpreter's own tables may grow at any time.
        ours = [tracemalloc.Filter(True, f"*/{name}/*") for name in ("meltemi", "harness")]
        return sum(trace.size for trace in tracemalloc.take_snapshot().filter_traces(ours).traces)

    monkeypatch.setattr(memo, "_MAX_BYTES", 100_000)
    profile = CacheProfile("both", 600, vary_query="*", http_vary="Accept")
    site = make_site(BoundedMemoryCache(200_000), profile)
    flood(range(5))
    tracemalloc.start()
    try:
        flood(range(5, 700))
        assert 50_000 < held() < 400_000  # their paths alone would take nearly as much
    finally:
        tracemalloc.stop()
    assert site.stats.stored == 700
    assert site.twice("/again") == ["701", "701"]


def test_urls_that_are_not_cached_push_no_page_out():
    def app(environ, start_response):
        kept = environ["PATH_INFO"] == "/"
        start_response("200 OK", [("Cache-Control", "max-age=60" if kept else "no-store")])
        return [b"page"]

    cache = HTTPCache(app, BoundedMemoryCache(20_000))
    call(cache, "/")
    size = cache.store.size
    for number in range(200):
        call(cache, f"/{number}")
    assert cache.store.size == size
    call(cache, "/")
    assert cache.stats.hits == 1
