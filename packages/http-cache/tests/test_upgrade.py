"""Workers of version 0.1.0 and of this one, on one server, honour each other's invalidations."""

import json

import pytest
from wheezy.caching import CacheDependency

from harness.redis_groups import tell
from harness.servers import HOST, redis_server
from harness.storage import Worker
from meltemi.cache import RedisCache
from meltemi.cache._engine.entry import decode_entry, encode_entry
from meltemi.cache._storage import Codec, invalidate, open_storage, purge
from meltemi.cache._storage.keys import entry_key

# What 0.1.0 wrote for http://localhost/ with the tag "tag". Never write these anew.
TAG = "meltemi:key:4ef5ea72a3f47fefa21f6dd09c571c2c2c90e772"
PATH = "meltemi:url:34120d7f402d44802a045d5b11ee8675f012cc7e"
URL = "meltemi:url:62608b8aecaf95300ba0367a0b3c31d734941a10"
LINEAGE = "meltemi:slot:4ef5ea72a3f47fefa21f6dd09c571c2c2c90e772"
CLOCK, TICK = "meltemi:clock", 1258562532178786
RECORDS = {
    CLOCK: TICK,
    TAG: "meltemi:44d706a2fbae2c052ecd:0",
    PATH: "meltemi:852fe798cb10d296d487:0",
    URL: "meltemi:4ef1467aa687e1cc1014:0",
    LINEAGE: "1 meltemi:6dc4dfa733fbe48aa902:0",
    "tag": 1,
    "tag1": "meltemi:6dc4dfa733fbe48aa902:0",
}
PAGE = (
    b'MELT\x01\xf9i\xd2\xf7\x00\x00\x02E{"status":200,"headers":[["Content-Type","text/html; '
    b'charset=UTF-8"],["Cache-Control","no-cache"],["Pragma","no-cache"],["Expires","-1"],'
    b'["Content-Length","8"]],"created":1700000000.25,"expires":1700000600.25,"guards":['
    b'[null,"meltemi:url:34120d7f402d44802a045d5b11ee8675f012cc7e",'
    b'"meltemi:852fe798cb10d296d487:0"],'
    b'[null,"meltemi:url:62608b8aecaf95300ba0367a0b3c31d734941a10",'
    b'"meltemi:4ef1467aa687e1cc1014:0"],'
    b'[null,"meltemi:key:4ef5ea72a3f47fefa21f6dd09c571c2c2c90e772",'
    b'"meltemi:44d706a2fbae2c052ecd:0"],'
    b'[null,"tag",1],[null,"tag1","meltemi:6dc4dfa733fbe48aa902:0"]],"dated":false}released'
)
INVALIDATE = {
    CLOCK: TICK + 1,
    "meltemi:journal:867": "1258562532178787 1c2c2c90e772",
    TAG: "meltemi:dcc3ebe19f74c0ea010b:1700000000",
}
PURGE = {
    CLOCK: TICK + 1,
    "meltemi:journal:867": "1258562532178787 8675f012cc7e",
    PATH: "meltemi:0745c80de92a52c8bc90:1700000000",
}
GUARDS = json.loads(PAGE[13:-8])["guards"]


@pytest.fixture
def store(remote_store):
    remote_store.set_multi(RECORDS)
    return remote_store


def released_page_holds(store):
    return all(store.get(key) == expected for _, key, expected in GUARDS)


def storage_with_released_page(store):
    store.set_multi(RECORDS)
    store.set(entry_key("page"), PAGE)
    return open_storage(store, Codec(encode_entry, decode_entry), bool)


@pytest.mark.parametrize("records", [INVALIDATE, PURGE])
def test_a_released_invalidation_drops_a_hot_entry(store, records):
    worker = Worker(store)
    assert {worker.get() for _ in range(4)} == {"1"}
    store.set_multi(records)
    assert worker.get() == "2"


@pytest.mark.parametrize(("tag", "kept"), [("tag", False), ("other", True)])
def test_it_overtakes_the_renders_that_it_names(store, tag, kept):
    worker = Worker(store)
    worker.get(tags=[tag], during=lambda: store.set_multi(INVALIDATE))
    assert worker.has() is kept


@pytest.mark.parametrize(
    "drop",
    [
        lambda store: invalidate(store, "tag"),
        lambda store: purge(store, "/"),
        lambda store: purge(store, "https://LOCALHOST:443"),
        lambda store: CacheDependency(store).delete("tag"),
    ],
)
def test_a_released_entry_lives_beside_new_ones_until_it_is_invalidated(store, drop):
    storage = storage_with_released_page(store)
    Worker(store).get()
    assert (released_page_holds(store), storage.load("page").body) == (True, b"released")
    drop(store)
    assert (released_page_holds(store), bool(storage.load("page"))) == (False, False)


def test_a_released_render_finds_a_new_invalidation_in_the_journal(store):
    invalidate(store, "tag")
    assert store.get(CLOCK) == TICK + 1
    assert store.get("meltemi:journal:867").startswith(INVALIDATE["meltemi:journal:867"] + " ")


def test_one_that_is_too_long_to_list_leaves_a_gap_there(store):
    invalidate(store, *map(str, range(10_001)))
    assert not store.get("meltemi:journal:867").startswith(str(TICK + 1))


def test_a_counter_that_is_made_anew_revives_no_released_entry(store):
    store.delete("tag")
    Worker(store).get()
    assert (store.get("tag"), released_page_holds(store)) == (1, False)


def test_nor_does_a_restart_from_an_older_dump(tmp_path):
    with redis_server("--dir", str(tmp_path)) as server:
        store = RedisCache(f"redis://{HOST}:{server.port}", timeout=20)
        storage = storage_with_released_page(store)
        assert storage.load("page")
        tell(server, "SAVE")
        store.set_multi(INVALIDATE)
        server.stop()
        server.start()
        assert not storage.load("page")
        store.close()
