"""One contract for the storage layer on every store, and the hot entries of the remote ones."""

import random
import time
from contextlib import closing

import pytest
from wheezy.caching import CacheDependency

from harness.proxy import Proxy
from harness.servers import HOST
from harness.storage import Worker
from meltemi.cache import BoundedMemoryCache, MemcachedCache, RedisCache
from meltemi.cache._storage import INVALIDATED, invalidate, on_invalidate, purge, purge_path
from meltemi.cache._stores.base import lineage_key

DROPS = {
    "invalidate": lambda store: invalidate(store, "tag"),
    "purge": lambda store: purge(store, "/"),
    "purge_path": lambda store: purge_path(store, "LOCALHOST:80", ""),
    "dependency": lambda store: CacheDependency(store).delete("tag"),
    "dependencies": lambda store: CacheDependency(store).delete_multi(["unused", "tag"]),
    "flush": lambda store: store.flush_all(),
}


@pytest.mark.parametrize("drop", DROPS)
def test_a_hot_entry_is_dropped_at_once(store, drop):
    worker = Worker(store)
    for text in "123":
        assert [worker.get() for _ in range(4)] == [text] * 4
        DROPS[drop](store)


@pytest.mark.parametrize("drop", ["invalidate", "purge", "flush"])
def test_a_render_that_was_overtaken_is_not_kept(store, drop):
    worker = Worker(store)
    worker.get(during=lambda: DROPS[drop](store))
    assert not worker.has()


def test_an_invalidated_entry_is_told_from_a_missing_one(store):
    worker = Worker(store)
    worker.get()
    invalidate(store, "tag")
    assert [worker.storage.load("/"), worker.storage.load("/other")] == [INVALIDATED, None]


def test_the_second_of_the_latest_invalidation_is_known(store, clock):
    worker = Worker(store)
    invalidate(store, "tag")
    first = int(clock.now)
    clock.advance(5)
    invalidate(store, "other")
    worker.get()
    assert worker.storage.last_invalidation(worker.storage.load("/").versions) == first
    assert worker.storage.latest_invalidation == first + 5


def test_a_callback_hears_of_each_invalidation_once_it_holds(store):
    worker, heard = Worker(store), []
    on_invalidate(store, lambda tags, urls: heard.append((tags, urls, worker.has())))
    worker.get()
    invalidate(store)
    invalidate(store, "tag", "b")
    purge(store, "/a")
    purge_path(store, "localhost", "/a")
    assert heard == [(("tag", "b"), (), False), ((), ("/a",), False)]


def test_a_hundred_thousand_tags_are_invalidated_in_one_call(own_store):
    worker, tags = Worker(own_store), [f"tag {n}" for n in range(100_000)]
    worker.get("/first", tags[:1])
    worker.get("/last", tags[-1:])
    worker.get("/raced", tags[50_000:50_001], during=lambda: invalidate(own_store, *tags))
    assert not any(map(worker.has, ["/first", "/last", "/raced"]))
    assert [worker.get("/first", tags[:1]) for _ in range(2)] == ["4", "4"]


@pytest.mark.parametrize("evicted", [["tag"], ["tag", "lineage"]])
def test_a_counter_that_another_entry_makes_anew_revives_nothing(store, evicted):
    worker = Worker(store)
    worker.get("/old")
    for key in evicted:
        store.delete(lineage_key("tag") if key == "lineage" else key)
    CacheDependency(store).delete("tag")
    worker.get("/new")
    assert [worker.has("/old"), worker.has("/new")] == [False, True]


def test_nor_does_one_that_data_makes_anew(own_store):
    worker, dependency = Worker(own_store), CacheDependency(own_store)
    worker.get()
    own_store.delete("tag")
    dependency.delete("tag")
    dependency.add("tag", "some datum")
    assert not worker.has()


def test_workers_never_serve_what_is_older_than_an_invalidation(own_store):
    chance, workers = random.Random(7), [Worker(own_store) for _ in range(3)]
    outdated = {path: set() for path in "abcd"}
    seen = {path: set() for path in "abcd"}
    for number, worker in enumerate(workers):
        worker.renders = 1000 * number
    for _ in range(600):
        path = chance.choice("abcd")
        if chance.random() < 0.15:
            drop = chance.choice([invalidate, lambda s, tag: CacheDependency(s).delete(tag)])
            drop(own_store, path)
            outdated[path] |= seen[path]
        else:
            text = chance.choice(workers).get(f"/{path}", [path])
            assert text not in outdated[path]
            seen[path].add(text)
    assert 40 < sum(map(len, seen.values())) < 120


@pytest.fixture(params=["redis", "memcached"])
def proxied(request):
    """A proxy in front of an empty server, and what opens a store through it."""
    stores = []

    def open_store(**settings):
        kind, scheme = (
            (RedisCache, "redis://") if request.param == "redis" else (MemcachedCache, "")
        )
        stores.append(kind(f"{scheme}{HOST}:{proxy.port}", **{"timeout": 20} | settings))
        return stores[-1]

    with Proxy(request.getfixturevalue(request.param).port) as proxy:
        with closing(open_store()) as store:
            store.flush_all()
        yield proxy, open_store
        for store in stores:
            store.close()


def test_a_hot_hit_reads_versions_and_no_body(proxied):
    proxy, open_store = proxied
    worker = Worker(open_store(), "x" * 55_000)
    assert worker.get() == worker.get()
    proxy.received = 0
    assert worker.get().startswith("1x")
    assert 0 < proxy.received < 1500


@pytest.mark.parametrize("bound", [0, 100_000])
def test_hot_entries_stay_within_their_bound(proxied, bound):
    proxy, open_store = proxied
    worker = Worker(open_store(hot_bytes=bound), "x" * 20_000)
    for _ in range(3):
        proxy.received = 0
        for number in range(20):
            worker.get(f"/{number}")
    assert worker.renders == 20
    assert proxy.received > 20 * 20_000 - bound


def test_an_expired_hot_entry_gives_way_to_another_workers_render(remote_store, clock):
    first, second = Worker(remote_store), Worker(remote_store, "b")
    assert [first.get(), first.get(), first.get()] == ["1"] * 3
    clock.advance(61)
    assert [second.get(), first.get(), first.renders] == ["1b", "1b", 1]


@pytest.mark.parametrize("how", ["drop_connections", "forget_connections"])
def test_a_call_on_a_connection_that_was_dropped_reconnects(proxied, threads, how):
    proxy, open_store = proxied
    store = open_store(timeout=0.3 if how == "forget_connections" else 20)
    worker = Worker(store)
    list(threads.map(store.get, "several idle connections"))
    worker.get()
    calls = [
        lambda: worker.get() == "1",
        lambda: store.set("session", b"a"),
        lambda: store.compare_and_set("session", b"a", b"b"),
        lambda: store.get("session") == b"b",
        lambda: store.delete("session"),
        lambda: invalidate(store, "tag") or not worker.has(),
    ]
    for call in calls:
        getattr(proxy, how)()
        assert call()


def test_a_write_that_is_repeated_brings_no_old_version_back(proxied):
    proxy, open_store = proxied
    store, other = open_store(), open_store()
    worker = Worker(other)

    def meanwhile():
        worker.get()  # with the version whose write seems lost
        invalidate(other, "tag")

    invalidate(store, "connect")
    proxy.lose_answer(b"meltemi:key:", meanwhile)
    invalidate(store, "tag")
    assert (worker.renders, worker.has()) == (1, False)


@pytest.mark.parametrize("store", ["memcached", "wheezy-memcached"], indirect=True)
def test_a_lock_lasts_its_time_on_a_clock_of_whole_seconds(store):
    storage, taken = Worker(store).storage, {}
    for number in range(7):  # one of them is taken just before a tick
        taken[str(number)] = time.monotonic()
        storage.lock(str(number), "first", 1)
        time.sleep(0.15)
        for key, since in taken.items():
            holder = storage.lock(key, "second", 1)
            assert holder == "first" or time.monotonic() - since >= 1


def test_a_setting_that_makes_no_sense_is_named():
    with pytest.raises(ValueError, match="hot_bytes is a number of bytes, not '1M'"):
        MemcachedCache(f"{HOST}:1", hot_bytes="1M")
    with pytest.raises(ValueError, match="name is some text"):
        BoundedMemoryCache(name="")
