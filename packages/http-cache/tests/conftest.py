import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import count

import pytest
from wheezy.caching import CacheClient, MemoryCache
from wheezy.caching.memcache import MemcachedClient

from harness.calls import app_of, call
from harness.servers import HOST, memcached_server, redis_server
from meltemi.cache import (
    BoundedMemoryCache,
    CacheProfile,
    MemcachedCache,
    RedisCache,
    http_cache_middleware_factory,
    response_cache,
)
from meltemi.core import HTTPResponse

OWN = ["memory", "redis", "memcached"]
WHEEZY = ["wheezy-memory", "wheezy-memcached", "wheezy-client"]


class Site:
    """One worker. Each render gives the next number, and then `edit` may change or replace it."""

    def __init__(
        self, store=None, profile=None, edit=None, *, behind=(), decorated=True, **options
    ):
        self.profile = profile or CacheProfile("server", 60)
        self.edit = edit
        self.depends_on = []
        self.renders = 0
        self._numbers = count(1)
        self._decorated = decorated
        handler = response_cache(self.profile)(self._render) if decorated else self._render
        self.app = app_of(
            handler, http_cache_middleware_factory, *behind, http_cache=store, **options
        )
        self.store = self.app.options["http_cache"]
        self.stats = self.app.options["http_cache_stats"]

    def _render(self, request):
        self.renders = number = next(self._numbers)
        response = HTTPResponse()
        response.write(str(number))
        response.cache_dependency += self.depends_on
        response = (self.edit and self.edit(request, response)) or response
        if not self._decorated:
            response.cache_profile = self.profile
        return response

    def __call__(self, *args, **kwargs):
        return call(self.app, *args, **kwargs)

    def texts(self, *targets, **kwargs):
        return [self(target, **kwargs).text for target in targets]

    def twice(self, target="/", **kwargs):
        return self.texts(target, target, **kwargs)


@pytest.fixture(scope="session")
def make_site():
    return Site


@pytest.fixture(scope="session")
def redis():
    with redis_server() as server:
        yield server


@pytest.fixture(scope="session")
def memcached():
    with memcached_server() as server:
        yield server


def open_store(kind, request):
    if kind == "memory":
        return BoundedMemoryCache()
    if kind == "wheezy-memory":
        return MemoryCache()
    if kind == "wheezy-client":
        return CacheClient({name: MemoryCache() for name in ("main", "a", "b")}, "main")
    address = f"{HOST}:{request.getfixturevalue(kind.removeprefix('wheezy-')).port}"
    if kind == "wheezy-memcached":
        store = MemcachedClient([address])
        request.addfinalizer(store.client.disconnect_all)
    else:
        store = RedisCache(f"redis://{address}", timeout=20) if kind == "redis" else None
        store = store or MemcachedCache(address, timeout=20)
        request.addfinalizer(store.close)
    store.flush_all()
    return store


@pytest.fixture(params=OWN + WHEEZY)
def store(request):
    return open_store(request.param, request)


@pytest.fixture(params=OWN)
def own_store(request):
    return open_store(request.param, request)


@pytest.fixture(params=OWN[1:])
def remote_store(request):
    return open_store(request.param, request)


@pytest.fixture(params=OWN[1:])
def mortal(request):
    """A server that the test may stop, and a store on it."""
    is_redis = request.param == "redis"
    with redis_server() if is_redis else memcached_server() as server:
        address = f"{HOST}:{server.port}"
        with closing(
            RedisCache(f"redis://{address}") if is_redis else MemcachedCache(address)
        ) as store:
            yield server, store


class Clock:
    def __init__(self):
        self.now = int(time.time()) + 0.25

    def advance(self, seconds):
        self.now += seconds


@pytest.fixture
def clock(monkeypatch):
    """Stops `time.time`. Servers, and so the locks on them, keep their own time."""
    clock = Clock()
    monkeypatch.setattr(time, "time", lambda: clock.now)
    return clock


@pytest.fixture
def threads():
    with ThreadPoolExecutor(32) as pool:
        yield pool


@pytest.fixture(scope="session")
def until():
    def wait(condition):
        deadline = time.monotonic() + 30
        while not condition():
            assert time.monotonic() < deadline, "it never came about"
            time.sleep(0.005)

    return wait
