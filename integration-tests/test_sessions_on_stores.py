"""Server-side sessions on real Redis and memcached, through three clients."""

import re
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import timedelta
from threading import Barrier

import pytest
from wheezy.caching.memcache import MemcachedClient

from harness.calls import app_of, call
from harness.servers import HOST, memcached_server, redis_server
from meltemi.cache import MemcachedCache, RedisCache
from meltemi.core import HTTPResponse
from meltemi.session import Session, SessionStoreError, revoke_session, session_middleware_factory

KINDS = ("RedisCache", "MemcachedCache", "python-memcached")


class Site:
    """A store's server. Each visit goes to a new worker, with a connection of its own."""

    def __init__(self, kind, server):
        self.kind, self.server = kind, server

    @contextmanager
    def store(self):
        address = f"{HOST}:{self.server.port}"
        if self.kind == "python-memcached":
            store = MemcachedClient([address])
            close = store.client.disconnect_all
        else:
            redis = self.kind == "RedisCache"
            made, place = (RedisCache, f"redis://{address}") if redis else (MemcachedCache, address)
            store = made(place, timeout=10)
            close = store.close
        try:
            yield store
        finally:
            close()

    def visit(self, action, cookie="", **options):
        """Return what `action(session)` returned, and the cookie that was set."""
        results = []

        def handler(request):
            results.append(action(request.session))
            return HTTPResponse()

        with self.store() as store:
            options |= {"SECRET_KEY": "the key of the store tests", "SESSION_STORE": store}
            app = app_of(handler, session_middleware_factory, **options)
            reply = call(app, headers={"Cookie": cookie})
        return results[0], (reply["Set-Cookie"] or "").partition(";")[0]

    def start(self, **options):
        """Return the id and the cookie of a new session."""
        return self.visit(lambda session: session.update(user="Åsa") or session.id, **options)

    def data(self, cookie, **options):
        return self.visit(dict, cookie, **options)[0]

    def revoke(self, session_id):
        with self.store() as store:
            revoke_session(store, session_id)

    def record(self, session_id):
        with self.store() as store:
            return store.get(f"meltemi.session:{session_id}")


@contextmanager
def running(kind):
    with redis_server() if kind == "RedisCache" else memcached_server() as server:
        yield Site(kind, server)


@pytest.fixture(scope="module", params=KINDS)
def site(request):
    with running(request.param) as site:
        yield site


def test_workers_share_a_session_that_no_cookie_could_hold(site):
    _, cookie = site.start()
    site.visit(lambda session: session.update(draft="x" * 100_000), cookie)
    assert site.data(cookie) == {"user": "Åsa", "draft": "x" * 100_000}


def test_ids_are_random(site):
    ids = [site.start()[0] for _ in range(20)]
    assert all(re.fullmatch("[0-9a-f]{64}", each) and site.record(each) for each in ids)
    assert len({each[:12] for each in ids}) == len({each[-12:] for each in ids}) == 20


def test_signing_in_gives_a_new_id_and_ends_the_old(site):
    old_id, old_cookie = site.start()
    new_id, new_cookie = site.visit(lambda session: session.renew() or session.id, old_cookie)
    assert new_id != old_id
    assert (site.data(new_cookie), site.data(old_cookie)) == ({"user": "Åsa"}, {})
    assert site.record(old_id) is None


def test_a_kept_cookie_is_worthless_after_signing_out(site):
    session_id, cookie = site.start()
    assert site.visit(Session.destroy, cookie)[1] == "SESSID="
    assert (site.data(cookie), site.record(session_id)) == ({}, None)


def test_another_process_can_revoke_one_session(site):
    (revoked, cookie), (_, other) = site.start(), site.start()
    site.revoke(revoked)
    site.revoke(revoked)
    assert (site.data(cookie), site.data(other)) == ({}, {"user": "Åsa"})


@pytest.mark.parametrize("action", [Session.touch, Session.renew])
def test_a_request_in_flight_cannot_bring_it_back(site, action):
    def slow_request(session):
        site.revoke(session.id)
        action(session)
        return session.id

    _, cookie = site.start()
    last_id, sent = site.visit(slow_request, cookie)
    assert (sent, site.data(cookie), site.record(last_id)) == ("", {}, None)


def test_the_new_id_of_a_sign_in_can_be_revoked_before_it_is_saved(site):
    def sign_in(session):
        session.renew()
        site.revoke(session.id)
        return session.id

    old_id, cookie = site.start()
    new_id, sent = site.visit(sign_in, cookie)
    assert (sent, site.record(old_id), site.record(new_id)) == ("", None, None)


def test_workers_that_save_at_once_keep_each_others_changes(site):
    def work(number):
        def change(session):
            if number % 2:
                session[str(number)] = number
            session.touch()
            together.wait(30)

        site.visit(change, cookie)

    together, (_, cookie) = Barrier(8), site.start()
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(work, range(40)))
    assert site.data(cookie) == {"user": "Åsa"} | {str(n): n for n in range(1, 40, 2)}


@pytest.mark.parametrize("days", [29, 30, 31, 365, 36_500])
def test_long_lifetimes_work(site, days):
    _, cookie = site.start(SESSION_MAX_AGE=timedelta(days=days))
    assert site.data(cookie) == {"user": "Åsa"}


def test_the_store_drops_an_abandoned_session(site):
    session_id, _ = site.start(SESSION_MAX_AGE=1)
    deadline = time.monotonic() + 30
    while site.record(session_id) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert site.record(session_id) is None


@pytest.mark.parametrize("kind", KINDS[1:])
@pytest.mark.parametrize("renew", [False, True])
def test_a_session_too_large_for_memcached_is_an_error_and_loses_nothing(kind, renew):
    def grow(session):
        session["draft"] = "x" * 2_000_000
        if renew:
            session.renew()

    with running(kind) as site:
        _, cookie = site.start()
        with pytest.raises(SessionStoreError, match=r"2,000,0\d\d bytes"):
            site.visit(grow, cookie)
        assert site.data(cookie) == {"user": "Åsa"}


@pytest.mark.parametrize("kind", KINDS)
class TestWhenTheStoreIsStopped:
    # python-memcached leaves the socket of a refused connection for the collector to close.
    @pytest.mark.filterwarnings("ignore:unclosed <socket:ResourceWarning:memcache")
    def test_every_use_is_an_error_until_it_is_back(self, kind):
        with running(kind) as site:
            session_id, cookie = site.start()
            site.server.stop()
            for use in (lambda: site.data(cookie), site.start, lambda: site.revoke(session_id)):
                with pytest.raises(SessionStoreError):
                    use()
            assert site.visit(lambda session: "no session used", cookie) == ("no session used", "")
            site.server.start()
            assert site.data(site.start()[1]) == {"user": "Åsa"}

    @pytest.mark.parametrize("action", [Session.touch, Session.renew, Session.destroy])
    def test_in_the_middle_of_a_request_it_is_an_error_too(self, kind, action):
        def interrupted(session):
            assert session["user"] == "Åsa"
            site.server.stop()
            action(session)

        with running(kind) as site:
            _, cookie = site.start()
            with pytest.raises(SessionStoreError):
                site.visit(interrupted, cookie)
