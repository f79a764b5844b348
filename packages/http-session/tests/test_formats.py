"""Version 1 of the cookie and the record. Such values are in use, so never edit these."""

import pytest
from wheezy.caching import MemoryCache

KEY = "the key of the version 1 fixtures"
WRITTEN = 1_800_000_000
DAY = 86400
DATA = {"user": "Åsa", "cart": [{"sku": 7, "kg": 1.5}], "admin": False}

COOKIE = (
    "AVFhr+ukKbok0ZswRsVjysJci/Uv/JZ6UwYMQZ18jFUCFoClibgg3QyptELFV/7fyet2F21hD5LhbCFNlNz4w7ek"
    "JsoKoFk2jp2LMzKxjpHnqY1Mmf9SPNbm/8oOjIYVaSfMmPKBeyVaeJ9DlU+uJYo5EZ9ymQ=="
)
COOKIE_TOKEN = "861a9020f58a2c113ef23528aa0c73af0ffe28fbb3c25f4fc29df9bd470c5649"
COOKIE_OF_90_DAYS_WITH_A_LONG_INTEGER = (
    "AVFhMA/Ep0/vG7ZPZKM4CVIgppKD9ZzjgGMH88h1lmGsMR/j1ZOjktqG5fQiVYGpuf1YI0t8vfM7vaUhlmG6SBxD"
    "drQkPPA1EC6RokqmKG5uTlxgLyYstiLd/sFRkMw8ZBFA/F+hW5iSkb1nLPLd7WwypY7cxp9jOETGajgDC3iLZxyD"
    "rswfvXJPRhAS28bB3Cp5N2sh"
)

ID = "bd6c54e0db2718de426bfcfa2603db7dfa5c81852d7c5e357ff47edaed7ac23c"
ID_COOKIE = (
    "AVFhxzJ18kVpalr8Q5XBNOLmn797BKmoeZGsAnkO8ssrMh+w5OMLLgVq6SSqeNLAIwmc/d8Sp8e6UKDIolU/FPOY"
    "6iGWOU9IMD1tsVsT28iEh+F6NiaenMR49MEcGKs="
)
RECORD = (
    bytes.fromhex("01 000000006b49d200 00278d00 00 f6531599a38207535e0a5c3f6e740090")
    + '{"user":"Åsa","cart":[{"sku":7,"kg":1.5}],"admin":false}'.encode()
)
RECORD_TOKEN = "3e8b809b0f6cf82355c17e02515a0f70c8d89502aceeff700bcb223d3f2e0fe0"


@pytest.fixture
def holder(visitor, clock):
    def make(cookie, record=None):
        store = None if record is None else MemoryCache()
        if store:
            store.set(f"meltemi.session:{ID}", record)
        client = visitor(SECRET_KEY=KEY, SESSION_STORE=store)
        client.cookies["SESSID"] = cookie
        return client

    clock.now = WRITTEN + 29 * DAY
    return make


def test_a_cookie_of_version_1_opens(holder, clock):
    client = holder(COOKIE)
    assert client.data == DATA
    assert client.ask(lambda session: session.accepts_csrf_token(COOKIE_TOKEN))
    clock.now += DAY
    assert client.data == {}


def test_one_with_its_own_lifetime_and_a_long_integer_opens(holder, clock):
    clock.now = WRITTEN + 89 * DAY
    client = holder(COOKIE_OF_90_DAYS_WITH_A_LONG_INTEGER)
    assert repr(client.data) == repr({**DATA, "n": 2**70})
    assert client.ask(lambda session: session.max_age) == 90 * DAY


def test_a_record_and_an_id_cookie_of_version_1_open(holder, clock):
    client = holder(ID_COOKIE, RECORD)
    assert client.data == DATA
    assert client.ask(lambda session: session.id) == ID
    assert client.ask(lambda session: session.accepts_csrf_token(RECORD_TOKEN))
    clock.now += DAY
    assert client.data == {}


def test_a_record_is_still_written_in_that_form(holder, clock):
    clock.now = WRITTEN
    client = holder(ID_COOKIE, RECORD)
    store, key = client.app.options["SESSION_STORE"], f"meltemi.session:{ID}"
    client.store(admin=True)
    assert store.get(key) == RECORD.replace(b"false", b"true")


@pytest.mark.parametrize(
    "record",
    [b"\x02" + RECORD[1:], RECORD[:20], RECORD[:-1], RECORD[:30] + b"[]", "text", {"user": "ann"}],
    ids=["version 2", "cut head", "cut JSON", "no object", "text", "dict"],
)
def test_an_unknown_or_damaged_record_gives_an_empty_session(holder, record):
    assert holder(ID_COOKIE, record).data == {}


def test_neither_kind_of_cookie_opens_as_the_other(holder):
    assert holder(ID_COOKIE).data == holder(COOKIE, RECORD).data == {}
