"""Server-side sessions. Redis and memcached are in the integration tests."""

import re

import pytest
from wheezy.caching import CacheClient, MemoryCache, NullCache

from meltemi.session import Session, SessionStoreError, revoke_session

DAY = 86400


@pytest.fixture
def store():
    return MemoryCache()


@pytest.fixture
def client(visitor, store):
    client = visitor(SESSION_STORE=store)
    client.store(user="ann")
    return client


def id_of(client):
    return client.ask(lambda session: session.id)


def stored_ids(store):
    return {key.removeprefix("meltemi.session:") for key in store.items} - {"trial"}


def test_the_data_is_in_the_store_and_may_be_large(client, store):
    size = len(client.cookies["SESSID"])
    client.store(draft="x" * 100_000)
    assert client.data == {"user": "ann", "draft": "x" * 100_000}
    assert len(client.cookies["SESSID"]) == size
    assert stored_ids(store) == {id_of(client)}


def test_a_session_that_is_only_read_is_not_stored(visitor, store):
    assert visitor(SESSION_STORE=store).visit(dict)["Set-Cookie"] is None
    assert store.items == {}


def test_ids_are_random_and_lasting(visitor, client, store):
    first = id_of(client)
    client.store(n=1)
    assert id_of(client) == first
    for _ in range(20):
        visitor(SESSION_STORE=store).store(user="ann")
    assert len({found[:12] for found in stored_ids(store)}) == 21
    assert all(re.fullmatch("[0-9a-f]{64}", found) for found in stored_ids(store))
    assert id_of(visitor()) is None


def test_the_id_alone_does_not_open_the_session(client):
    client.cookies["SESSID"] = id_of(client)
    assert client.data == {}


def test_renew_moves_the_data_to_a_new_id_and_ends_the_old(visitor, client, store):
    old_id, copy = id_of(client), visitor(like=client, SESSION_STORE=store)
    promised = client.ask(lambda session: session.renew() or session.id)
    assert promised != old_id
    assert stored_ids(store) == {promised} == {id_of(client)}
    assert (client.data, copy.data) == ({"user": "ann"}, {})


def test_destroy_ends_the_session_for_every_copy_of_the_cookie(visitor, client, store):
    copy = visitor(like=client, SESSION_STORE=store)
    client.visit(Session.destroy)
    assert (client.cookies, copy.data, stored_ids(store)) == ({}, {}, set())


def test_a_revoked_session_is_empty_and_its_id_is_not_used_again(client, store):
    old_id = id_of(client)
    revoke_session(store, old_id)
    revoke_session(store, old_id)
    assert client.data == {}
    client.store(n=1)
    assert id_of(client) != old_id


@pytest.mark.parametrize("action", [Session.touch, Session.renew])
def test_a_request_in_flight_cannot_bring_a_revoked_session_back(client, store, action):
    def slow_request(session):
        revoke_session(store, session.id)
        action(session)

    assert client.visit(slow_request)["Set-Cookie"] is None
    assert (client.data, stored_ids(store)) == ({}, set())


@pytest.mark.parametrize("wrong", [None, "trial", "A" * 64])
def test_revoking_what_is_no_id_is_an_error(store, wrong):
    with pytest.raises(ValueError, match="64 hexadecimal digits"):
        revoke_session(store, wrong)


def test_an_id_cookie_under_an_older_key_is_reissued(visitor, client, store):
    new, old = "the newest key, long enough", client.app.options["SECRET_KEY"]
    during = visitor(like=client, SESSION_STORE=store, SECRET_KEY=[new, old])
    assert id_of(during) == id_of(client)
    assert visitor(like=during, SESSION_STORE=store, SECRET_KEY=new).data == {"user": "ann"}


class TestExpiryInMemoryCache:
    @pytest.mark.parametrize("wrapped", [False, True])
    def test_a_session_in_use_outlives_its_first_expiry(self, visitor, store, clock, wrapped):
        if wrapped:
            store = CacheClient({"main": store}, "main")
        client = visitor(SESSION_STORE=store, SESSION_MAX_AGE=60)
        client.store(user="ann")
        for _ in range(200):  # three rounds of the store's own sweeping, which takes 15 minutes
            clock.now += 15
            store.set("a page", b"", 5)
            client.visit(Session.touch)
        assert client.data == {"user": "ann"}

    def test_abandoned_sessions_are_removed_by_a_later_write(self, visitor, store, clock):
        gone, lasting, newcomer = (
            visitor(SESSION_STORE=store, SESSION_MAX_AGE=lifetime) for lifetime in (60, 61, 60)
        )
        gone.store(n=1)
        lasting.store(n=2)
        store.set("not a session", 1)
        clock.now += 60
        assert gone.data == {}
        newcomer.store(n=3)
        assert stored_ids(store) == {id_of(lasting), id_of(newcomer), "not a session"}

    def test_a_lifetime_of_30_days_works(self, clock, client):
        clock.now += 30 * DAY - 1
        assert client.data == {"user": "ann"}
        clock.now += 1
        assert client.data == {}


class Silent(NullCache):
    """Answers as python-memcached does when its server is down."""

    def set(self, *args):
        return 0

    add = replace = set

    def delete(self, *args):
        return True


class Raising(NullCache):
    def get(self, *args):
        raise ConnectionError("refused")

    set = add = replace = delete = get


@pytest.mark.parametrize("failing", [Silent(), Raising()], ids=["silent", "raising"])
class TestWhenTheStoreFails:
    def test_a_session_is_not_taken_for_empty(self, visitor, client, failing):
        with pytest.raises(SessionStoreError, match=r"did not read|failed in get"):
            visitor(like=client, SESSION_STORE=failing).visit(dict)

    def test_a_new_one_is_not_taken_for_saved(self, visitor, failing):
        with pytest.raises(SessionStoreError, match=r"did not save|failed in add"):
            visitor(SESSION_STORE=failing).store(n=1)

    @pytest.mark.parametrize("action", [Session.touch, Session.renew, Session.destroy])
    def test_in_the_middle_of_a_request_nothing_is_lost(self, client, store, failing, action):
        def interrupted(session):
            session["n"] = 1
            for name in ("get", "set", "add", "replace", "delete"):
                patch.setattr(store, name, getattr(failing, name))
            action(session)

        with pytest.MonkeyPatch.context() as patch, pytest.raises(SessionStoreError):
            client.visit(interrupted)
        assert client.data == {"user": "ann"}

    def test_revoking_does_not_pretend(self, failing):
        with pytest.raises(SessionStoreError):
            revoke_session(failing, "0" * 64)

    def test_pages_without_a_session_are_served(self, visitor, client, failing):
        assert visitor(like=client, SESSION_STORE=failing).request(lambda r: None).code == 200
