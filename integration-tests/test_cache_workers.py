"""The cache on gunicorn with four workers that share a store."""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from threading import Barrier, Event

import pytest

from harness.servers import HOST, memcached_server, redis_server, wsgi_server

STORES = ["redis", "memcached"]


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "it never came about"
        time.sleep(0.01)


def lines(path):
    return path.read_text().split() if path.exists() else []


def is_hit(reply):
    return "; hit" in reply["Cache-Status"]


@contextmanager
def deployed(kind, state, timeout, threads):
    (state / "price").write_text("0")
    with redis_server() if kind == "redis" else memcached_server() as store:
        address = f"{'redis://' if kind == 'redis' else ''}{HOST}:{store.port}"
        env = {"STATE": str(state), "STORE": address, "STORE_TIMEOUT": str(timeout)}
        apps = [Path(__file__).parent / "apps"]
        with wsgi_server(
            "gunicorn", "cached:app", path=apps, workers=4, threads=threads, env=env
        ) as site:
            until(lambda: len(lines(state / "workers")) == 4)
            yield site, store


@contextmanager
def readers(read, count):
    """Call `read` over and over in several threads; a failure in one is raised at the end."""

    def loop():
        while not done.is_set():
            read()

    done = Event()
    with ThreadPoolExecutor(count) as pool:
        futures = [pool.submit(loop) for _ in range(count)]
        try:
            yield
        finally:
            done.set()
    for future in futures:
        future.result()


@pytest.mark.parametrize("threads", [1, 16])
@pytest.mark.parametrize("kind", STORES)
def test_64_requests_for_a_cold_page_render_it_once(kind, threads, tmp_path):
    def fetch(_):
        together.wait()
        return site.fetch("/cold?takes=0.7")

    together = Barrier(64, timeout=60)
    with deployed(kind, tmp_path, 20, threads) as (site, _), ThreadPoolExecutor(64) as pool:
        replies = list(pool.map(fetch, range(64)))
    assert {(reply.code, reply.text) for reply in replies} == {(200, "0")}
    assert (len(lines(tmp_path / "renders-cold")), sum(map(is_hit, replies))) == (1, 63)
    assert len({reply["X-Worker"] for reply in replies}) > 1


@pytest.mark.parametrize("kind", STORES)
def test_readers_racing_1000_invalidations_see_no_stale_page(kind, tmp_path):
    def read():
        least = confirmed
        reply = site.fetch("/price?takes=0.001")
        assert int(reply.text) >= least
        statuses.append(reply["Cache-Status"])

    confirmed, statuses = 0, []
    with deployed(kind, tmp_path, 20, 2) as (site, _), readers(read, 3):
        for price in range(1, 1001):
            assert site.fetch("/price", "PUT", str(price)).code == 200
            confirmed = price
            if price % 4 == 0:  # the other times, the next change overtakes a render
                read()
    for outcome in ("; hit", "; stored", "invalidated-meanwhile"):
        assert any(outcome in status for status in statuses)


@pytest.mark.parametrize("kind", STORES)
def test_a_store_that_stops_or_hangs_fails_no_request(kind, tmp_path):
    def read():
        reply = site.fetch("/page")
        assert (reply.code, reply.text) == (200, "0")
        replies.append(reply)
        time.sleep(0.005)

    def until_latest(condition):
        start = len(replies)
        until(lambda: len(replies) > start + 40 and all(map(condition, replies[-40:])))

    def is_unavailable(reply):
        return "store-unavailable" in reply["Cache-Status"]

    replies = []
    with deployed(kind, tmp_path, 0.3, 1) as (site, store), readers(read, 4):
        until_latest(is_hit)
        store.stop()
        until_latest(is_unavailable)
        store.start()
        until_latest(is_hit)
        os.kill(store.process.pid, signal.SIGSTOP)
        until_latest(is_unavailable)
        os.kill(store.process.pid, signal.SIGCONT)
        until_latest(is_hit)
        assert 1 <= site.log.count("The cache's store failed") <= 8
