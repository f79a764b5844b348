"""Requests that use one server-side session at the same time."""

from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy
from threading import Barrier, Lock

import pytest
from wheezy.caching import MemoryCache

from meltemi.session import Session, SessionStoreError, revoke_session

NEW_KEY = "the newest key, long enough"
START = {
    "user": {"id": 1, "role": "guest"},
    "prefs": {"theme": "dark", "mail": {"news": True}},
    "cart": [{"sku": 1, "n": 1}, {"sku": 2, "n": 1}],
    "seen": [1, 2, 3],
    "n": 1,
}
GONE = object()


class AtomicStore(MemoryCache):
    """Has `compare_and_set`, as the stores of meltemi.cache do."""

    swapping = Lock()

    def compare_and_set(self, key, expected, value, time=0):
        with self.swapping:
            return self.get(key) == expected and self.replace(key, value)


@pytest.fixture(params=[AtomicStore, MemoryCache])
def store(request):
    return request.param()


@pytest.fixture
def client(visitor, store):
    client = visitor(SESSION_STORE=store)
    client.store(**deepcopy(START))
    return client


@pytest.fixture
def overlap(visitor, client, store):
    """Run `quick` as a whole request while `slow`, which has read the session, is under way."""

    def run(slow, quick):
        def both(session):
            dict(session)
            results.append(slow(session))
            results.append(other.ask(quick))

        results, other = [], visitor(like=client, SESSION_STORE=store)
        return client.visit(both), *results

    return run


def doing(statement):
    return lambda session: exec(statement, {"s": session})


def start_with(**changes):
    return {key: value for key, value in (START | changes).items() if value is not GONE}


def ids_in(store):
    return {key.removeprefix("meltemi.session:") for key in store.items} - {"trial"}


@pytest.mark.parametrize("swapped", [False, True])
@pytest.mark.parametrize(
    ("one", "other", "changes"),
    [
        ("s['a'] = 1", "s['b'] = None", {"a": 1, "b": None}),
        ("del s['n']", "s['b'] = 2", {"n": GONE, "b": 2}),
        ("del s['n']", "del s['n']", {"n": GONE}),
        ("s['n'] = True", "s['b'] = 2**70", {"n": True, "b": 2**70}),
        ("s['n'] = 2", "s['n'] = 1", {"n": 2}),
        ("s.touch()", "s['n'] = 2", {"n": 2}),
        ("s.touch()", "del s['user']", {"user": GONE}),
        ("s.header()", "s['n'] = 2", {"n": 2}),
        ("s.csrf_token()", "s['n'] = 2", {"n": 2}),
        ("s.max_age = 99", "s['n'] = 2", {"n": 2}),
        ("s.data = {**s.data, 'a': 1}", "s['n'] = 2", {"n": 2, "a": 1}),
        (
            "del s['prefs']['theme']",
            "s['prefs']['mail']['news'] = False",
            {"prefs": {"mail": {"news": False}}},
        ),
        (
            "s['user']['seen'] = 1",
            "s['prefs'] = 0",
            {"user": START["user"] | {"seen": 1}, "prefs": 0},
        ),
        ("s['seen'].append(4)", "s['seen'].remove(1)", {"seen": [2, 3, 4]}),
        ("s['seen'].pop()", "s['seen'].pop(0)", {"seen": [2]}),
        ("s['seen'].reverse()", "s['seen'].remove(2)", {"seen": [3, 1]}),
        (
            "s['cart'][0]['n'] = 5",
            "s['cart'][1]['n'] = 7",
            {"cart": [{"sku": 1, "n": 5}, {"sku": 2, "n": 7}]},
        ),
        ("s['user']['seen'] = 1", "del s['user']", {"user": GONE}),
        ("s['seen'].append(4)", "s['seen'] = None", {"seen": None}),
    ],
)
def test_both_changes_stay_whichever_is_saved_first(client, overlap, one, other, changes, swapped):
    overlap(*map(doing, (other, one) if swapped else (one, other)))
    assert repr(sorted(client.data.items())) == repr(sorted(start_with(**changes).items()))


@pytest.mark.parametrize(
    ("later", "earlier", "changes"),
    [
        ("s['n'] = 2", "s['n'] = 3", {"n": 2}),
        ("s['n'] = 2", "del s['n']", {"n": 2}),
        ("s['seen'].append(5)", "s['seen'].append(4)", {"seen": [1, 2, 3, 4, 5]}),
        ("s['seen'].reverse()", "s['seen'].insert(1, 9)", {"seen": [3, 2, 1]}),
        ("s.setdefault('l', []).append(2)", "s.setdefault('l', []).append(1)", {"l": [1, 2]}),
        ("s.setdefault('d', {})['b'] = 2", "s['d'] = {'a': 1}", {"d": {"a": 1, "b": 2}}),
        ("s.setdefault('d', {})['b'] = 2", "s['n'] = 2", {"d": {"b": 2}, "n": 2}),
        ("s['d'] = {'b': 2}", "s['d'] = {'a': 1}", {"d": {"b": 2}}),
        (
            "s['user'] = {'id': 2, 'role': 'guest'}",
            "s['user']['role'] = 'admin'",
            {"user": {"id": 2, "role": "guest"}},
        ),
        ("s.renew(); s['a'] = 1", "s['n'] = 2; del s['seen']", {"a": 1, "n": 2, "seen": GONE}),
    ],
)
def test_the_later_write_applies_to_the_earlier(client, overlap, later, earlier, changes):
    overlap(doing(later), doing(earlier))
    assert client.data == start_with(**changes)


def test_a_second_write_of_one_request_repeats_nothing(visitor, client, store):
    def handler(session):
        session["seen"].append(4)
        other.store(n=2)
        session.header()
        other.visit(doing("s['seen'].append(5)"))
        session["seen"].append(6)

    other = visitor(like=client, SESSION_STORE=store)
    client.visit(handler)
    assert client.data == start_with(n=2, seen=[1, 2, 3, 4, 5, 6])


def test_reading_during_key_rotation_puts_nothing_back(client, overlap):
    options = client.app.options
    options["SECRET_KEY"] = [NEW_KEY, options["SECRET_KEY"]]
    overlap(dict, doing("del s['user']"))
    options["SECRET_KEY"] = NEW_KEY
    assert client.data == start_with(user=GONE)


@pytest.mark.parametrize("slow", [Session.csrf_token, Session.touch, doing("s['n'] = 2")])
def test_every_csrf_token_that_was_handed_out_works(client, overlap, slow):
    _, *tokens = overlap(slow, Session.csrf_token)
    for token in filter(None, tokens):
        assert client.ask(lambda session, token=token: session.accepts_csrf_token(token))


def test_renew_ends_the_token_of_an_overlapping_request_too(client, overlap):
    *_, token = overlap(Session.renew, Session.csrf_token)
    assert not client.ask(lambda session: session.accepts_csrf_token(token))


def test_sessions_do_not_share_a_csrf_secret(visitor, client, store):
    token, other = client.ask(Session.csrf_token), visitor(SESSION_STORE=store)
    other.ask(Session.csrf_token)
    assert not other.ask(lambda session: session.accepts_csrf_token(token))


@pytest.mark.parametrize(("slow", "lifetime"), [("s.touch()", 99), ("s.max_age = 55", 55)])
def test_the_lifetime_is_merged_too(client, overlap, slow, lifetime):
    response, *_ = overlap(doing(slow), doing("s.max_age = 99"))
    assert response["Set-Cookie"].endswith(f"Max-Age={lifetime}")
    assert client.ask(lambda session: session.max_age) == lifetime


@pytest.mark.parametrize(
    ("waiting", "later", "earlier", "left"),
    [
        ("", "s.flash('b')", "s.flash('a')", "ab"),
        ("a", "s.pop_flashes()", "s.flash('b')", "b"),
        ("a", "s.flash('b')", "s.pop_flashes()", "b"),
        ("a", "s.pop_flashes()", "s.pop_flashes()", ""),
        ("a", "s.touch()", "s.pop_flashes()", ""),
    ],
)
def test_flash_messages_are_neither_lost_nor_revived(
    client, overlap, waiting, later, earlier, left
):
    client.visit(lambda session: [session.flash(message) for message in waiting])
    overlap(doing(later), doing(earlier))
    assert "".join(flash.message for flash in client.ask(Session.pop_flashes)) == left
    assert client.data == START


def test_threads_that_save_at_once_lose_nothing(visitor, client, store):
    def add(number):
        def handler(session):
            session["seen"].append(number)
            together.wait(30)

        visitor(like=client, SESSION_STORE=store).visit(handler)

    together = Barrier(8)
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(add, range(4, 36)))
    assert sorted(client.data["seen"]) == list(range(1, 36))


def test_the_lock_of_a_dead_worker_only_delays_a_write(visitor, monkeypatch):
    monkeypatch.setattr("meltemi.session._store._LOCK_LIFETIME", 0)
    store = MemoryCache()
    client = visitor(SESSION_STORE=store)
    session_id = client.ask(lambda session: session.touch() or session.id)
    store.set(f"meltemi.session:lock:{session_id}", b"1")
    client.store(n=1)
    assert (client.data, ids_in(store)) == ({"n": 1}, {session_id})


def test_a_store_that_never_takes_the_write_is_an_error(client, store, monkeypatch):
    monkeypatch.setattr("meltemi.session._store.sleep", lambda seconds: None)
    monkeypatch.setattr(store, "replace", lambda *args: False)
    with pytest.raises(SessionStoreError, match="did not save a session of"):
        client.store(n=2)
    assert client.data == START


class TestRevokingDuringSignIn:
    @pytest.mark.parametrize("afterwards", ["pass", "s.header(); s.touch()", "s.renew()"])
    @pytest.mark.parametrize("which", ["old", "new"])
    def test_either_id_stays_dead(self, client, store, which, afterwards):
        def sign_in(session):
            ids = {"old": session.id}
            session.renew()
            session["user"] = "ann"
            ids["new"] = session.id
            revoke_session(store, ids[which])
            doing(afterwards)(session)

        assert client.visit(sign_in)["Set-Cookie"] is None
        assert (client.data, ids_in(store)) == ({}, set())

    def test_so_does_the_id_of_a_first_session(self, visitor, store):
        def sign_in(session):
            session["user"] = "ann"
            revoke_session(store, session.id)

        assert visitor(SESSION_STORE=store).visit(sign_in)["Set-Cookie"] is None
        assert ids_in(store) == set()

    def test_deleting_the_key_is_enough_as_version_0_1_does_no_more(self, client, store):
        def sign_in(session):
            session.renew()
            store.delete(f"meltemi.session:{session.id}")

        assert client.visit(sign_in)["Set-Cookie"] is None
        assert ids_in(store) == set()

    @pytest.mark.parametrize("steps", ["s.id", "s.renew(); s.id; s.destroy(); s.id"])
    def test_an_id_that_is_not_used_leaves_nothing(self, visitor, store, steps):
        visitor(SESSION_STORE=store).visit(doing(steps))
        assert ids_in(store) == set()

    def test_without_a_revocation_only_the_last_id_lives(self, client, store):
        client.visit(doing("s.renew(); s.id; s.renew(); s['id'] = s.id"))
        assert ids_in(store) == {client.data["id"]}
