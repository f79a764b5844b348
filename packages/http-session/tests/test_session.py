"""The session in its cookie."""

import gc
import os
import weakref
from base64 import b64decode
from datetime import date, timedelta
from decimal import Decimal
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.calls import make_environ
from meltemi.core import HTTPRequest, HTTPResponse, redirect
from meltemi.session import PoorSession, Session, SessionError

OLD, NEW = "an older key, long enough", "the newest key, long enough"
DAY = 86400

JSON = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.integers(-(2**80), 2**80)
    | st.floats(allow_nan=False, allow_infinity=False)
    | st.text(max_size=12),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=4), inner),
    max_leaves=6,
)


def attributes(reply):
    return set(reply["Set-Cookie"].split("; ")[1:])


def plain_request(cookie="", **options):
    environ = make_environ(headers={"Cookie": cookie})
    return HTTPRequest(environ, "UTF-8", {"SECRET_KEY": NEW, **options})


class TestWithoutMiddleware:
    def test_signing_in_and_out_as_poorwsgi_programs_do(self, visitor):
        def sign_in(request):
            session, response = PoorSession(request), redirect("/account")
            session.data["user"] = "Åsa"
            session.header(request, response.headers)
            return response

        def sign_out(request):
            session, response = PoorSession(request), redirect("/")
            session.destroy()
            session.header(request, response.headers)
            return response

        def user():
            client.request(lambda request: PoorSession(request).data.get("user"))
            return client.result

        client = visitor((), SECRET_KEY=os.urandom(32))
        assert user() is None
        client.request(sign_in)
        assert user() == "Åsa"
        assert client.request(sign_out)["Set-Cookie"].startswith("SESSID=;")
        assert (client.cookies, user()) == ({}, None)

    def test_nothing_is_saved_but_the_reply_is_personal(self, visitor):
        reply = visitor(()).request(lambda request: Session(request).update(user="ann"))
        assert (reply["Set-Cookie"], reply["Vary"]) == (None, "Cookie")

    def test_a_request_has_one_session_for_each_name(self):
        request = plain_request()
        assert PoorSession is Session
        assert Session(request) is Session(request, sid="SESSID")
        assert Session(request, sid="cart") is Session(request, sid="cart") is not Session(request)

    def test_the_header_goes_into_whatever_holds_headers(self):
        class HeadersOut:
            def add(self, name, value):
                self.added = [(name, value)]

        request = plain_request()
        session, pairs, response, out = Session(request), [], HTTPResponse(), HeadersOut()
        session["n"] = 1
        assert session.header(request, out) == out.added
        assert session.header(pairs) == pairs
        assert session.header(response) == response.headers[1:]
        for [(name, line)] in (out.added, pairs, session.header(), session.header(request)):
            assert name == "Set-Cookie"
            assert Session(plain_request(line.partition(";")[0])).data == {"n": 1}
        with pytest.raises(TypeError, match="not into dict"):
            session.header(request, {})

    def test_a_second_header_replaces_the_first_and_no_other_cookie(self):
        session, pairs = Session(plain_request()), [("Set-Cookie", "SESSID2=x")]
        session.header(pairs)
        latest = session.header(pairs)
        assert pairs == [("Set-Cookie", "SESSID2=x"), *latest]

    def test_arguments_overrule_the_options(self):
        session = Session(
            plain_request(), 60, None, "shop.test", "/app", True, "strict", object(), "cart"
        )
        value, *rest = session.header()[0][1].split("; ")
        assert value.startswith("cart=")
        assert set(rest) == {
            *("Max-Age=60", "Domain=shop.test", "Path=/app"),
            *("Secure", "SameSite=Strict", "HttpOnly"),
        }
        assert "SameSite" not in Session(plain_request(), same_site=False).header()[0][1]
        assert Session(plain_request()).header()[0][1].endswith("; Path=/; SameSite=Lax; HttpOnly")

    def test_a_key_in_place_of_the_request_is_explained_and_not_shown(self):
        with pytest.raises(TypeError, match="takes the request, not str") as refusal:
            Session(NEW)
        assert NEW not in str(refusal.value)

    def test_a_session_does_not_keep_its_request_alive(self):
        request = plain_request()
        session, alive = Session(request), weakref.ref(request)
        gc.disable()
        try:
            del request
            assert alive() is None
        finally:
            gc.enable()
        assert session.data == {}


class TestValues:
    def test_it_is_a_mapping_over_data_that_shows_no_value(self):
        session = Session(plain_request())
        session.data = {"user": "ann", "role": "guest"}
        session.setdefault("cart", []).append(7)
        del session["role"]
        assert session == session.data == {"user": "ann", "cart": [7]}
        assert (len(session), "user" in session, session.get("x", 0)) == (2, True, 0)
        assert repr(session) == "<Session SESSID>"
        with pytest.raises(TypeError, match="a dict, not list"):
            session.data = []

    @given(value=JSON, key=st.text(max_size=8))
    def test_any_json_comes_back_exactly(self, visitor, key, value):
        client = visitor()
        client.visit(lambda session: session.update({key: value}))
        assert repr(client.data) == repr({key: value})

    @pytest.mark.parametrize("value", [2**64, -(2**63) - 1, "\ud83d", -0.0, 1.0, True, "Åsa"])
    @pytest.mark.parametrize("without_orjson", ["neither", "writer", "reader"])
    def test_awkward_values_come_back_with_or_without_orjson(
        self, visitor, monkeypatch, value, without_orjson
    ):
        client = visitor()
        with monkeypatch.context() as patch:
            if without_orjson == "writer":
                patch.setattr("meltemi.session._json.orjson", None)
            client.store(value=value)
        if without_orjson == "reader":
            monkeypatch.setattr("meltemi.session._json.orjson", None)
        assert repr(client.data) == repr({"value": value})

    @pytest.mark.parametrize(
        ("value", "message"),
        [
            (date(2026, 1, 5), r"session\['a'\] is of type date"),
            ([{"b": (1, 2)}], r"session\['a'\]\[0\]\['b'\] is of type tuple"),
            (Decimal(1), "type Decimal"),
            (b"x", "type bytes"),
            ({1}, "type set"),
            ({7: "x"}, "has the key 7"),
            (float("nan"), "is nan"),
        ],
    )
    def test_what_would_not_come_back_is_refused_by_its_place(self, visitor, value, message):
        client = visitor()
        client.store(kept=1)
        with pytest.raises(SessionError, match=message):
            client.store(a=value)
        assert client.data == {"kept": 1}

    def test_a_session_that_contains_itself_is_refused(self, visitor):
        with pytest.raises(SessionError, match="contains itself"):
            visitor().visit(lambda session: session.update(me=session.data))

    def test_a_cookie_past_4093_bytes_is_an_error_that_names_the_size_and_the_store(self, visitor):
        fitting = visitor(SESSION_COOKIE_NAME="sess").store(a="x" * 2972)
        assert len(fitting["Set-Cookie"]) == 4093
        with pytest.raises(SessionError, match=r"4,094 bytes.*server-side store.*SESSION_STORE"):
            visitor(SESSION_COOKIE_NAME="sessi").store(a="x" * 2972)


class TestBadCookies:
    @pytest.fixture
    def client(self, visitor):
        client = visitor()
        client.store(user="a name that must stay hidden")
        return client

    def test_the_cookie_hides_its_data_and_is_never_the_same_twice(self, client):
        first = client.cookies["SESSID"]
        client.visit(Session.touch)
        assert b"hidden" not in b64decode(first)
        assert b64decode(first)[3:15] != b64decode(client.cookies["SESSID"])[3:15]

    def test_changed_or_cut_anywhere_it_gives_an_empty_session(self, client):
        good = client.cookies["SESSID"]
        for at, character in enumerate(good):
            other = "B" if character == "A" else "A"
            for bad in (good[:at], good[:at] + other + good[at + 1 :], f"{good[:at]}!{good[at:]}"):
                client.cookies["SESSID"] = bad
                assert client.data == {}
        client.cookies["SESSID"] = good
        assert client.data

    @given(st.text(st.characters(max_codepoint=255)))
    def test_any_text_gives_an_empty_session(self, visitor, text):
        client = visitor()
        client.cookies["SESSID"] = text
        assert client.data == {}

    def test_it_does_not_open_under_another_name(self, visitor, client):
        other = visitor(SESSION_COOKIE_NAME="admin")
        other.cookies["admin"] = client.cookies["SESSID"]
        assert other.data == {}

    def test_a_foreign_one_is_replaced_by_the_next_write(self, visitor, client):
        other = visitor(like=client, SECRET_KEY=NEW)
        assert other.data == {}
        other.store(n=1)
        assert other.data == {"n": 1}


class TestKeys:
    def test_a_cookie_under_an_older_key_loads_and_is_reissued_under_the_first(self, visitor):
        before = visitor(SECRET_KEY=OLD)
        before.store(user="ann")
        during = visitor(like=before, SECRET_KEY=[NEW, OLD])
        assert during.visit(dict)["Set-Cookie"]
        assert during.result == {"user": "ann"}
        assert during.visit(dict)["Set-Cookie"] is None
        assert visitor(like=during, SECRET_KEY=NEW).data == {"user": "ann"}
        assert visitor(like=before, SECRET_KEY=[NEW]).data == {}

    def test_text_and_its_bytes_are_the_same_key(self, visitor):
        client = visitor(SECRET_KEY="åtta tecken åååå")
        client.store(n=1)
        assert visitor(like=client, SECRET_KEY="åtta tecken åååå".encode()).data == {"n": 1}

    def test_the_option_comes_before_the_environ_and_that_before_the_environment(
        self, visitor, monkeypatch
    ):
        def opens(option, in_environ):
            client = visitor(like=writer, SECRET_KEY=option)
            client.visit(bool, environ={"poor_SecretKey": in_environ})
            return client.result

        writer = visitor(SECRET_KEY=NEW)
        writer.store(n=1)
        monkeypatch.setenv("poor_SecretKey", NEW)
        assert opens(None, None)
        assert not opens(None, OLD)
        assert opens(NEW, OLD)

    def test_a_missing_key_is_reported_on_first_use_and_may_be_set_late(self, visitor):
        client = visitor(SECRET_KEY=None)
        assert client.request(lambda request: None).code == 200
        with pytest.raises(SessionError, match=r"need a secret key.*secrets\.token_urlsafe"):
            client.store(n=1)
        client.app.options["SECRET_KEY"] = "x" * 16
        assert client.store(n=1)["Set-Cookie"]

    @pytest.mark.parametrize(
        ("key", "message"),
        [("x" * 15, "16 bytes or more, not 15"), ([NEW, b"short"], "not 5"), (2**200, "not int")],
    )
    def test_an_unfit_key_is_an_error_that_shows_how_to_make_one(self, visitor, key, message):
        with pytest.raises(SessionError, match=rf"{message}.*secrets\.token_urlsafe"):
            visitor(SECRET_KEY=key)
        with pytest.raises(SessionError, match=message):
            Session(plain_request(SECRET_KEY=key))


class TestAttributes:
    @pytest.mark.parametrize(
        ("options", "scheme", "expected"),
        [
            ({}, "http", "Path=/; SameSite=Lax; HttpOnly"),
            ({}, "https", "Path=/; SameSite=Lax; HttpOnly; Secure"),
            ({"SESSION_COOKIE_SECURE": False}, "https", "Path=/; SameSite=Lax; HttpOnly"),
            ({"SESSION_COOKIE_SECURE": True}, "http", "Path=/; SameSite=Lax; HttpOnly; Secure"),
            ({"SESSION_COOKIE_NAME": "__Host-s"}, "http", "Path=/; SameSite=Lax; HttpOnly; Secure"),
            (
                {"SESSION_COOKIE_SAMESITE": "None"},
                "http",
                "Path=/; SameSite=None; HttpOnly; Secure",
            ),
            ({"SESSION_COOKIE_SAMESITE": None, "SESSION_COOKIE_HTTPONLY": False}, "http", "Path=/"),
            (
                {"SESSION_COOKIE_PATH": "/app", "SESSION_MAX_AGE": timedelta(hours=1)},
                "http",
                "Path=/app; SameSite=Lax; HttpOnly; Max-Age=3600",
            ),
            (
                {
                    "HTTP_COOKIE_DOMAIN": "shop.test",
                    "HTTP_COOKIE_SECURE": True,
                    "HTTP_COOKIE_SAMESITE": "strict",
                },
                "http",
                "Domain=shop.test; Path=/; SameSite=Strict; HttpOnly; Secure",
            ),
        ],
    )
    def test_they_follow_the_options_and_the_scheme(self, visitor, options, scheme, expected):
        reply = visitor(**options).visit(Session.touch, environ={"wsgi.url_scheme": scheme})
        assert attributes(reply) == set(expected.split("; "))

    def test_the_removal_names_the_same_cookie(self, visitor):
        client = visitor(SESSION_COOKIE_DOMAIN="shop.test", SESSION_COOKIE_PATH="/app")
        written = attributes(client.store(n=1))
        assert attributes(client.visit(Session.destroy)) == {*written, "Max-Age=0"}

    @pytest.mark.parametrize(
        ("option", "value", "message"),
        [
            ("SESSION_MAX_AGE", 0, "SESSION_MAX_AGE.*not 0"),
            ("SESSION_MAX_AGE", "3600", "not '3600'"),
            ("SESSION_MAX_AGE", 2**32, "from 1 to"),
            ("SESSION_COOKIE_NAME", "my session", "not a valid cookie name"),
            ("SESSION_COOKIE_NAME", None, "SESSION_COOKIE_NAME.*text, not None"),
            ("SESSION_COOKIE_SAMESITE", "loose", "Lax, Strict or None"),
            ("SESSION_COOKIE_SAMESITE", True, "SESSION_COOKIE_SAMESITE.*text, not True"),
            ("SESSION_COOKIE_DOMAIN", "a.test; Secure", "Domain"),
            ("SESSION_STORE", "redis://localhost", "SESSION_STORE needs.*str lacks"),
        ],
    )
    def test_an_unfit_option_is_refused_at_start_up(self, visitor, option, value, message):
        with pytest.raises(ValueError, match=message):
            visitor(**{option: value})


class TestLifetime:
    @pytest.mark.parametrize(("option", "lifetime"), [(60, 60), (None, 30 * DAY)])
    def test_a_kept_cookie_expires_from_the_inside(self, visitor, clock, option, lifetime):
        client = visitor(SESSION_MAX_AGE=option)
        client.store(n=1)
        clock.now += lifetime - 1
        assert client.data == {"n": 1}  # which does not extend it
        clock.now += 1
        assert client.data == {}

    @pytest.mark.parametrize("action", [Session.touch, Session.renew, lambda s: s.update(m=2)])
    def test_a_write_starts_the_lifetime_again(self, visitor, clock, action):
        client = visitor(SESSION_MAX_AGE=60)
        client.store(n=1)
        clock.now += 50
        client.visit(action)
        clock.now += 59
        assert client.data["n"] == 1

    def test_a_changed_option_shortens_sessions_and_never_lengthens_them(self, visitor, clock):
        client = visitor(SESSION_MAX_AGE=100)
        client.store(n=1)
        clock.now += 50
        assert visitor(like=client, SESSION_MAX_AGE=50).data == {}
        assert client.data == {"n": 1}
        clock.now += 50
        assert visitor(like=client, SESSION_MAX_AGE=1000).data == {}

    def test_a_session_keeps_its_own_lifetime_until_it_gives_that_up(self, visitor, clock):
        client = visitor(SESSION_MAX_AGE=60)
        client.visit(lambda session: setattr(session, "max_age", timedelta(days=90)))
        clock.now += 89 * DAY
        assert f"Max-Age={90 * DAY}" in attributes(client.store(n=1))
        assert client.ask(lambda session: session.max_age) == 90 * DAY
        reply = client.visit(lambda session: setattr(session, "max_age", None))
        assert "Max-Age=60" in attributes(reply)

    def test_what_is_stored_after_destroy_is_a_new_session(self, visitor):
        def start_afresh(session):
            session.destroy()
            session["note"] = "Signed out"

        client = visitor()
        client.request(lambda request: Session(request, max_age=999).update(user="ann"))
        assert "Max-Age" not in client.visit(start_afresh)["Set-Cookie"]
        assert client.data == {"note": "Signed out"}


def test_the_environment_is_not_read_when_the_key_is_an_option(visitor, monkeypatch):
    client = visitor()
    with monkeypatch.context() as patch:
        patch.setattr("meltemi.session._seal.os", SimpleNamespace(urandom=os.urandom))
        client.store(n=1)
        assert client.data == {"n": 1}
