"""Leases, ready clients, restarts, fail-overs and clusters, on real servers."""

import time
from contextlib import ExitStack, closing

import pytest
from redis import Redis, RedisCluster, Sentinel
from redis.asyncio import Redis as AsyncRedis
from wheezy.caching import CacheDependency

from harness.proxy import Proxy
from harness.redis_groups import (
    SERVICE,
    redis_cluster,
    redis_with_sentinel,
    tell,
    wait_for_cluster,
    wait_for_replica,
)
from harness.servers import HOST, free_port, redis_server
from harness.storage import Worker
from meltemi.cache import RedisCache, StoreError, invalidate, purge


@pytest.fixture
def connect():
    """Opens a store on a server, a URL or a client."""

    def open_store(target, **settings):
        if hasattr(target, "port"):
            target = f"redis://{HOST}:{target.port}"
        elif not isinstance(target, str):
            stack.callback(target.close)
        return stack.enter_context(closing(RedisCache(target, timeout=20, **settings)))

    with ExitStack() as stack:
        yield open_store


@pytest.fixture
def server():
    with redis_server() as server:
        yield server


def warm(worker, path="/"):
    return {worker.get(path) for _ in range(4)}


def works(store):
    worker = Worker(store)
    assert store.set("k", b"\xff")
    assert [store.get("k"), store.compare_and_set("k", b"\xff", "é"), store.get("k")] == [
        b"\xff",
        True,
        "é",
    ]
    assert warm(worker) == {"1"}
    invalidate(store, "tag")
    assert warm(worker) == {"2"}
    assert [store.flush_all(), store.get("k"), worker.has()] == [True, None, False]


def test_a_url_may_ask_for_decoded_responses(server, connect):
    works(connect(f"redis://{HOST}:{server.port}/1?decode_responses=True"))


@pytest.mark.parametrize("protocol", [2, 3])
def test_a_ready_client_is_used_with_its_settings_and_left_as_it_was(server, connect, protocol):
    tell(server, "CONFIG", "SET", "requirepass", "made-up")
    client = Redis(HOST, server.port, 3, "made-up", decode_responses=True, protocol=protocol)
    store = connect(client)
    works(store)
    store.set("k", "v")
    assert client.get("meltemi|d|k") == "S1v"


def test_a_user_who_may_not_ask_for_info_is_served(server, connect):
    tell(server, "ACL", "SETUSER", "default", "-info")
    works(connect(server))


def test_what_cannot_work_is_refused_at_the_start():
    with pytest.raises(TypeError, match="not for asyncio"):
        RedisCache(AsyncRedis(host=HOST, port=1))
    with pytest.raises(ValueError, match="master_for"):
        RedisCache(Sentinel([(HOST, 1)]).slave_for(SERVICE))
    for lease in (-1, 50, "0.05", float("nan")):
        with pytest.raises(ValueError, match="lease is 0 to 30 seconds"):
            RedisCache(f"redis://{HOST}:1", lease=lease)


def test_hits_under_a_lease_take_no_round_trip(server, connect):
    worker = Worker(connect(server, lease=30))
    warm(worker)
    server.stop()
    assert warm(worker) == {"1"}


@pytest.mark.parametrize("its_lease", [0, 0.01, 0.2])
@pytest.mark.parametrize(
    "drop",
    [
        lambda store: invalidate(store, "tag"),
        lambda store: purge(store, "/"),
        lambda store: CacheDependency(store).delete("tag"),
        lambda store: store.flush_all(),
    ],
)
def test_whoever_invalidates_waits_out_the_longest_lease(server, connect, drop, its_lease):
    worker, other = Worker(connect(server, lease=0.2)), connect(server, lease=its_lease)
    warm(worker)
    warm(Worker(other))
    drop(other)
    assert worker.get() == "2"


def test_a_lease_whose_record_was_evicted_is_recorded_again(server, connect):
    worker, other = Worker(connect(server, lease=0.2)), connect(server)
    warm(worker)
    assert other.delete("meltemi:lease")
    time.sleep(0.2)
    warm(worker)
    invalidate(other, "tag")
    assert worker.get() == "2"


def test_nobody_waits_where_nobody_has_a_lease(server, connect, monkeypatch):
    store, naps = connect(server), []
    warm(Worker(store))
    monkeypatch.setattr(time, "sleep", naps.append)
    invalidate(store, "tag")
    assert naps == []


@pytest.mark.parametrize("survivor", [True, False])
def test_a_restart_from_an_older_dump_brings_no_entry_back(tmp_path, connect, survivor):
    with redis_server("--dir", str(tmp_path)) as server:
        store = connect(server)
        worker = Worker(store)
        warm(worker)
        store.set("session", "kept")
        tell(server, "SAVE")
        invalidate(store, "tag")
        server.stop()
        server.start()
        if not survivor:
            worker = Worker(store := connect(server))
        assert (worker.has(), store.get("session")) == (False, "kept")
        assert len(warm(worker)) == 1
        assert Worker(connect(server)).has()  # later workers leave the new entries alone


def test_nor_is_a_render_kept_whose_invalidation_the_restart_lost(tmp_path, connect):
    def overtake():
        tell(server, "SAVE")
        invalidate(store, "tag")
        server.stop()
        server.start()

    with redis_server("--dir", str(tmp_path)) as server:
        worker = Worker(store := connect(server))
        worker.get("/other")
        worker.get(during=overtake)
        assert not worker.has()


def test_a_primary_that_answers_readonly_is_left_for_the_new_one(tmp_path, server, connect):
    with redis_server("--dir", str(tmp_path)) as old, Proxy(old.port) as address:
        cache, sessions = connect(address), connect(address)
        worker = Worker(cache)
        warm(worker)
        sessions.set("session", 1)
        tell(old, "REPLICAOF", HOST, server.port)
        address.target = server.port
        invalidate(cache, "tag")
        assert sessions.set("session", 2)
        assert (worker.get(), connect(server).get("session")) == ("2", 2)


def test_a_lone_replica_fails_loudly(tmp_path, server, connect):
    with redis_server("--dir", str(tmp_path), "--replicaof", HOST, str(server.port)) as replica:
        store = connect(replica)
        with pytest.raises(StoreError, match="read only"):
            invalidate(store, "tag")


@pytest.mark.parametrize("old_primary", ["dies", "goes on answering"])
def test_a_fail_over_to_a_lagging_replica_brings_no_entry_back(
    tmp_path, connect, until, old_primary
):
    with redis_with_sentinel(tmp_path) as (primary, replica, watcher):
        sentinel = Sentinel([(HOST, watcher.port)], socket_timeout=20)
        store, other = (connect(sentinel.master_for(SERVICE)) for _ in range(2))
        worker = Worker(store)
        warm(worker)
        store.set("session", "replicated")
        other.get("session")
        wait_for_replica(primary, replica)
        tell(replica, "CONFIG", "SET", "masterauth", "wrong")  # so that it falls behind
        tell(primary, "CLIENT", "KILL", "TYPE", "replica")
        invalidate(store, "tag")
        store.set("session", "lost")
        if old_primary == "dies":
            primary.stop()
        else:
            tell(watcher, "SENTINEL", "FAILOVER", SERVICE)
        until(lambda: b"%d" % replica.port in tell(watcher, "SENTINEL", "MASTER", SERVICE))
        until(lambda: store.get("session") == "replicated")
        assert warm(worker) == {"2"}
        invalidate(other, "tag")  # its last connection was to the old primary
        assert warm(worker) == {"3"}
        sentinel.sentinels[0].close()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with redis_cluster(tmp_path_factory.mktemp("cluster")) as nodes:
        yield nodes


@pytest.fixture
def on_cluster(cluster, connect):
    def open_store(**settings):
        return connect(RedisCluster(HOST, cluster[0].port, decode_responses=True), **settings)

    for node in cluster:
        tell(node, "FLUSHALL")
    return open_store


def test_a_cluster_holds_entries_on_all_its_nodes(cluster, on_cluster):
    store = on_cluster()
    works(store)
    worker, other = Worker(store), Worker(on_cluster(lease=0.05))
    paths = [f"/{number}" for number in range(30)]
    texts = [worker.get(path, [path, "all"]) for path in paths]
    assert [other.get(path) for path in paths * 3] == texts * 3
    assert all(tell(node, "KEYS", "*meltemi:page:*") for node in cluster)
    invalidate(store, *paths[:10])
    assert [other.has(path) for path in paths] == [False] * 10 + [True] * 20
    CacheDependency(store).delete("all")
    assert not any(map(other.has, paths))


def test_a_key_is_followed_while_its_slot_moves(cluster, on_cluster):
    store = on_cluster()
    store.set("k", 1)
    [source] = [node for node in cluster if tell(node, "KEYS", "meltemi|d|k")]
    target = cluster[cluster.index(source) - 1]
    slot = tell(source, "CLUSTER", "KEYSLOT", "meltemi|d|k")
    source_id, target_id = (tell(node, "CLUSTER", "MYID") for node in (source, target))
    tell(target, "CLUSTER", "SETSLOT", slot, "IMPORTING", source_id)
    tell(source, "CLUSTER", "SETSLOT", slot, "MIGRATING", target_id)
    tell(source, "MIGRATE", HOST, target.port, "meltemi|d|k", 0, 20_000)
    assert [store.get("k"), store.incr("k")] == [1, 2]
    for node in (target, *cluster):
        tell(node, "CLUSTER", "SETSLOT", slot, "NODE", target_id)
    assert [store.incr("k"), store.get("k")] == [3, 3]


def test_a_node_that_restarts_from_an_older_dump_brings_no_entry_back(cluster, on_cluster):
    store = on_cluster()
    worker, paths = Worker(store), [f"/{number}" for number in range(20)]
    for path in paths * 2:
        worker.get(path, [path])
    node = next(node for node in cluster if not tell(node, "KEYS", "*epoch"))
    assert tell(node, "KEYS", "*meltemi:key:*")
    tell(node, "SAVE")
    invalidate(store, *paths)
    node.stop()
    node.start()
    wait_for_cluster(cluster)
    assert not any(map(worker.has, paths))


def test_a_cluster_fails_over_to_a_lagging_replica(tmp_path, connect, until):
    def primaries(node):
        return [slots[2][1] for slots in tell(node, "CLUSTER", "SLOTS")]

    bus = free_port()
    settings = f"--dir {tmp_path} --cluster-enabled yes --cluster-port {bus}"
    with redis_cluster(tmp_path) as nodes, redis_server(*settings.split()) as replica:
        primary = nodes[1]
        tell(primary, "CONFIG", "SET", "repl-diskless-sync-delay", 0)
        for node in nodes:
            tell(node, "CLUSTER", "MEET", HOST, replica.port, bus)
        worker = Worker(store := connect(RedisCluster(HOST, nodes[0].port)))
        paths = [f"/{number}" for number in range(20)]
        for path in paths * 2:
            worker.get(path, [path])
        wait_for_cluster([replica])
        tell(replica, "CLUSTER", "REPLICATE", tell(primary, "CLUSTER", "MYID"))
        until(lambda: b"master_link_status:up" in tell(replica, "INFO", "replication"))
        tell(replica, "CONFIG", "SET", "masterauth", "wrong")  # so that it falls behind
        tell(primary, "CLIENT", "KILL", "TYPE", "replica")
        invalidate(store, *paths)
        primary.stop()
        tell(replica, "CLUSTER", "FAILOVER", "TAKEOVER")
        until(lambda: all(replica.port in primaries(node) for node in (nodes[0], nodes[2])))
        assert not any(map(worker.has, paths))
        assert len(warm(worker)) == 1
