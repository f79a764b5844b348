"""One contract for the three stores, and then what is particular to each."""

import os
import pickle
import socket
import time
from contextlib import closing

import pytest

from harness.servers import HOST
from meltemi.cache import BoundedMemoryCache, MemcachedCache, RedisCache, StoreError, invalidate

DAY = 24 * 3600


@pytest.fixture
def store(own_store):
    return own_store


@pytest.mark.parametrize(
    "value", [b"", b"\0\xff\r\n", "", "é\ud800", "12", 0, 12, -3, 2**70, 1.5, True, {"a": [None]}]
)
def test_a_value_comes_back_with_its_type(store, value):
    assert store.get("k") is None
    assert store.set("k", value) is True
    assert (store.get("k"), type(store.get("k"))) == (value, type(value))


def test_add_and_replace_look_at_what_is_there(store):
    assert [store.replace("k", 1), store.add("k", 2), store.add("k", 3)] == [False, True, False]
    assert [store.get("k"), store.replace("k", 4), store.get("k")] == [2, True, 4]


def test_the_multi_methods_return_the_keys_that_failed(store):
    assert store.set_multi({"a": 1, "b": 2}) == store.set_multi({}) == []
    assert store.add_multi({"b": 0, "c": 3}) == ["b"]
    assert store.replace_multi({"c": 4, "d": 0}) == ["d"]
    assert store.get_multi(iter("abcd")) == {"a": 1, "b": 2, "c": 4}
    assert store.get_multi([]) == {}


def test_deleting(store):
    store.set_multi(dict.fromkeys("abcd", 1))
    assert [store.delete("a"), store.delete("a")] == [True, False]
    assert store.delete_multi(["b", "missing", "c"]) is store.delete_multi([]) is True
    assert store.get_multi("abcd") == {"d": 1}
    assert [store.flush_all(), store.get("d")] == [True, None]


def test_compare_and_set_writes_over_the_expected_value_alone(store):
    assert [store.compare_and_set("k", b"old", b"new"), store.get("k")] == [False, None]
    store.set("k", b"old", 0, "n")
    assert store.compare_and_set("k", "old", b"new", 60, "n") is False
    assert store.compare_and_set("k", b"old", b"new", 60, "n") is True
    assert store.compare_and_set("k", b"old", b"newer", 60, "n") is False
    assert store.get("k", "n") == b"new"
    assert [store.compare_and_set("k", b"new", b"", -1, "n"), store.get("k", "n")] == [True, None]


def test_compare_and_set_is_atomic(store, threads):
    store.set("k", "old")
    assert sum(threads.map(lambda n: store.compare_and_set("k", "old", n), range(50))) == 1


def test_counters(store):
    assert [store.incr("n"), store.decr("n"), store.get("n")] == [None, None, None]
    assert [store.incr("n", 2, None, 10), store.incr("n", 1, None, 99)] == [12, 13]
    assert [store.decr("n", 4), store.get("n"), store.decr("n", 50), store.get("n")] == [9, 9, 0, 0]
    assert store.incr("big", 1, None, 2**60) == 2**60 + 1
    store.set("text", "12")
    assert [store.incr("text"), store.get("text")] == [None, "12"]


def test_add_and_incr_are_atomic(store, threads):
    assert sorted(threads.map(lambda _: store.incr("n", 1, None, 0), range(200))) == [
        *range(1, 201)
    ]
    assert sum(threads.map(lambda n: store.add("lock", n), range(50))) == 1


def test_any_text_is_a_key_and_namespaces_are_apart(store):
    keys = ["", "a", "a b", "a\r\nget b", "é", "\ud800", "x" * 300, "x" * 301, "|a", "1|a|a", "*"]
    places = [(key, namespace) for key in keys for namespace in (None, "", "a", "a|", "n s")]
    for number, (key, namespace) in enumerate(places):
        assert store.set(key, number, 0, namespace)
    assert [store.get(*place) for place in places] == list(range(len(places)))


def test_long_lives_and_unix_times(store):
    lives = [0, 30 * DAY - 1, 30 * DAY, 31 * DAY, 3650 * DAY, int(time.time()) + 100]
    for life in lives:
        store.set(str(life), 1, life)
    assert len(store.get_multi(map(str, lives))) == len(lives)
    for past in (-1, int(time.time()) - 100):
        store.set("0", 2, past)
        assert store.get("0") is None


def test_a_value_expires_even_if_it_is_counted_on(store, until):
    store.set_multi({"k": "v", "n": 1}, 1)
    store.incr("n")
    until(lambda: not store.get_multi(["k", "n"]))
    assert store.add("k", "again")


def test_a_value_that_is_too_large_fails_alone_and_leaves_no_old_one(memcached):
    with closing(MemcachedCache(f"{HOST}:{memcached.port}")) as remote:
        for store in (remote, BoundedMemoryCache(2**20)):
            store.set_multi({"big": "old", "also": "old"})
            assert store.set("big", bytes(2**21)) is False
            assert store.set_multi({"a": 1, "also": bytes(2**21), "b": 2}) == ["also"]
            assert store.get_multi(["big", "also", "a", "b"]) == {"a": 1, "b": 2}


def test_memory_is_bounded_and_keeps_what_is_used():
    store = BoundedMemoryCache(100_000)
    store.set("hot", "kept")
    for number in range(1000):
        store.set(str(number), {"nested": [bytes(1000)]})
        assert store.get("hot") == "kept"
        assert store.size <= 100_000
    assert 30 < len(store.get_multi(map(str, range(1000)))) < 100
    store.delete_multi(["hot", *map(str, range(1000))])
    assert store.size == 0


def test_a_value_that_measures_itself_is_not_counted_twice():
    class Measured:
        def __init__(self):
            self.body = bytes(60_000)

        def __sizeof__(self):
            return len(self.body)

    assert BoundedMemoryCache(100_000).set("k", Measured())


def test_a_remote_store_refuses_what_it_would_have_to_pickle(remote_store):
    with pytest.raises(TypeError, match="bytes, text and JSON"):
        remote_store.set("k", {1, 2})


def test_a_pickle_that_another_program_left_is_a_miss(mortal):
    server, store = mortal
    data, key = pickle.dumps(["value"]), b"meltemi|d|k"
    if isinstance(store, RedisCache):
        command = b"*3\r\n$3\r\nSET\r\n$%d\r\n%s\r\n$%d\r\n%s\r\n" % (
            len(key),
            key,
            len(data),
            data,
        )
    else:
        command = b"set %s 1 0 %d\r\n%s\r\n" % (key, len(data), data)
    store.set("k", "ours")
    with socket.create_connection((HOST, server.port)) as connection:
        connection.sendall(command)
        assert connection.recv(99) in (b"+OK\r\n", b"STORED\r\n")
    assert store.get("k") is None


def test_prefixes_keep_applications_apart(redis):
    url = f"redis://{HOST}:{redis.port}"
    with closing(RedisCache(url, prefix="a")) as a, closing(RedisCache(url, prefix="ab")) as b:
        a.set("k", 1)
        b.set("k", 2)
        a.flush_all()
        assert [a.get("k"), b.get("k")] == [None, 2]
    with pytest.raises(ValueError, match="'a b'"):
        RedisCache(url, prefix="a b")


def test_a_store_fails_loudly_and_reconnects(mortal):
    server, store = mortal
    store.set("k", 1)
    server.stop()
    server.start()
    assert store.get("k") is None
    server.stop()
    for ask in (store.get, store.delete, store.incr, lambda key: store.set(key, 1)):
        with pytest.raises(StoreError):
            ask("k")


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_worker_does_not_share_its_parents_connection(remote_store):
    remote_store.set_multi({"parent": "p", "child": "c"})
    if (pid := os.fork()) == 0:
        try:
            os._exit(any(remote_store.get("child") != "c" for _ in range(300)))
        finally:
            os._exit(2)
    answers = {remote_store.get("parent") for _ in range(300)}
    assert (answers, os.waitpid(pid, 0)[1]) == ({"p"}, 0)


@pytest.fixture
def trips(monkeypatch):
    """Whatever is sent on any socket. Both client libraries then wait for the answer."""
    sent, sendall = [], socket.socket.sendall
    monkeypatch.setattr(socket.socket, "sendall", lambda *args: sent.append(1) or sendall(*args))
    return sent


def vary_on_accept(request, response):
    response.add_vary("Accept")


@pytest.mark.parametrize("method", ["GET", "HEAD"])
def test_a_remote_hit_takes_one_round_trip(make_site, remote_store, trips, method):
    site = make_site(remote_store, edit=vary_on_accept)
    site.depends_on = ["a", "b", "c"]
    site()
    trips.clear()
    site(method=method)
    assert (len(trips), site.renders) == (1, 1)
    site(method=method)
    assert (len(trips), site.renders) == (2, 1)
    invalidate(remote_store, "c")
    site(method=method)
    assert site.renders == 2


@pytest.mark.parametrize("accept", ["text/html", "text/plain"])
def test_a_new_worker_s_hit_on_a_variant_takes_two_round_trips(
    make_site, remote_store, trips, accept
):
    first, new = (make_site(remote_store, edit=vary_on_accept) for _ in range(2))
    first.depends_on = ["a", "b"]
    pages = {kind: first(headers={"Accept": kind}).text for kind in ("text/html", "text/plain")}
    trips.clear()
    assert (new(headers={"Accept": accept}).text, len(trips)) == (pages[accept], 2)
    assert (new(headers={"Accept": accept}).text, len(trips)) == (pages[accept], 3)
    assert new.renders == 0


@pytest.mark.parametrize(("key", "renders"), [("html", 1), ("plain", 0)])
def test_a_variant_answers_to_its_own_guards_alone(make_site, remote_store, key, renders):
    first, new = (make_site(remote_store, edit=vary_on_accept) for _ in range(2))
    for kind in ("html", "plain"):
        first.depends_on = [kind]
        first(headers={"Accept": f"text/{kind}"})
    invalidate(remote_store, key)
    assert new(headers={"Accept": "text/html"}).text == "1"
    assert new.renders == renders


def test_invalidating_many_keys_takes_two_round_trips(remote_store, trips):
    invalidate(remote_store, "first")
    trips.clear()
    invalidate(remote_store, *map(str, range(20)))
    assert len(trips) == 2


def test_an_uncached_route_takes_none(make_site, remote_store, trips):
    site = make_site(remote_store, decorated=False)
    site.profile = None
    trips.clear()
    assert [*site.twice(), len(trips)] == ["1", "2", 0]
