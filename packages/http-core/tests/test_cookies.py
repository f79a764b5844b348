from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from meltemi.core import HTTPCookie, format_http_date, parse_cookie, parse_http_date


def header(cookie):
    return cookie.http_set_cookie()[1]


@pytest.mark.parametrize("name", ["__secure-id", "__SECURE-id", "__host-id", "__HoSt-id"])
def test_a_prefix_counts_in_any_letter_case(name):
    assert header(HTTPCookie(name, "1")) == f"{name}=1; Path=/; Secure"
    assert header(HTTPCookie.delete(name)).endswith("; Secure")


def test_a_host_prefix_in_lower_case_rules_out_a_domain():
    cookie = HTTPCookie("__host-http-id", "1", options={"HTTP_COOKIE_DOMAIN": "shop.test"})
    assert header(cookie) == "__host-http-id=1; Path=/; Secure; HttpOnly"
    with pytest.raises(ValueError, match="Browsers refuse"):
        header(HTTPCookie("__HOST-id", "1", path="/a"))


def test_delete_takes_the_attributes():
    cookie = HTTPCookie.delete("a", samesite="None", httponly=True, partitioned=True)
    assert header(cookie).endswith(
        "Max-Age=0; Path=/; SameSite=None; Secure; HttpOnly; Partitioned"
    )
    assert header(HTTPCookie.delete("a", secure=True)).endswith("; Path=/; Secure")


@pytest.mark.parametrize("name", ["app:id", "cart[1]", "a/b", "me@shop", "{a}"])
def test_a_name_that_browsers_return_is_allowed(name):
    assert parse_cookie(header(HTTPCookie(name, "1", path=None))) == {name: "1"}


@pytest.mark.parametrize("name", ["", "a=b", "a;b", "a\n", "é"])
def test_other_names_are_refused(name):
    with pytest.raises(ValueError, match="cookie name"):
        header(HTTPCookie(name))


def test_a_cookie_can_be_changed_until_it_is_sent():
    before = datetime.now(UTC)
    cookie = HTTPCookie("a", 1, max_age=60)
    assert timedelta(seconds=59) < cookie.expires - before < timedelta(seconds=120)
    assert f"Expires={format_http_date(cookie.expires)}; Max-Age=60" in header(cookie)
    cookie.expires, cookie.max_age, cookie.domain = None, None, ".straße.test"
    assert header(cookie) == "a=1; Domain=xn--strae-oqa.test; Path=/"


@given(st.datetimes(datetime(1000, 1, 1), timezones=st.just(UTC)))
def test_dates_are_written_as_the_standard_library_writes_them(when):
    text = format_datetime(when, usegmt=True)
    assert format_http_date(when) == format_http_date(when.replace(tzinfo=None)) == text
    assert format_http_date(parse_http_date(text) + 0.5) == text
