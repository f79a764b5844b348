"""The strict parsers behind HTTPCache (RFC 9110, 5.6.7; RFC 9111, 1.2.2 and 5)."""

import pytest

from meltemi.cache._http.fields import parse_age, parse_date, parse_directives, parse_seconds


@pytest.mark.parametrize(
    "text",
    [
        "Sun, 06 Nov 1994 08:49:37 GMT",
        "Sunday, 06-Nov-94 08:49:37 GMT",
        "Sun Nov  6 08:49:37 1994",
        "SUN, 06 nov 1994 08:49:37 gmt",
    ],
)
def test_the_three_date_formats_are_read_in_any_case(text):
    assert parse_date(text) == 784111777


@pytest.mark.parametrize(
    "text",
    [
        "",
        "0",
        "Sun, 06 Nov 1994 08:49:37 UTC",
        "Sun, 06 Nov 1994 08:49:37 +0000",
        "Sun 06 Nov 1994 08:49:37 GMT",
        "Sun, 6 Nov 1994 08:49:37 GMT",
        "Sun, 06 Nov 94 08:49:37 GMT",
        "Sun, 06-Nov-1994 08:49:37 GMT",
        "Sun, 06  Nov 1994 08:49:37 GMT",
        "Sun, 31 Nov 1994 08:49:37 GMT",
        "Sun, 06 Nov 0000 08:49:37 GMT",
        "Sun, 06 Nov 1994 24:49:37 GMT",
        "Sun, 06 Nov 1994 08:49:61 GMT",
        "Sun, ٠٦ Nov 1994 08:49:37 GMT",
        "Sun, 06 Nov 1994 08:49:37 GMT, Sun, 06 Nov 1994 08:49:37 GMT",
    ],
)
def test_nothing_else_is_a_date(text):
    assert parse_date(text) is None


def test_a_two_digit_year_is_at_most_fifty_years_ahead(clock):
    clock.now = parse_date("Tue, 01 Jan 2030 00:00:00 GMT")
    assert parse_date("Monday, 01-Jan-80 00:00:00 GMT") == parse_date("Mon Jan  1 00:00:00 2080")
    assert parse_date("Thursday, 01-Jan-81 00:00:00 GMT") == parse_date("Thu Jan  1 00:00:00 1981")


def test_seconds_are_digits_and_stop_at_two_to_the_31st():
    assert [parse_seconds(text) for text in ("0", "007", "9" * 5000)] == [0, 7, 2**31]
    assert {parse_seconds(text) for text in ("", "-1", "+1", "1.0", "1_0", " 1", "²", "٣")} == {
        None
    }


def test_of_several_ages_the_first_counts():
    assert [parse_age(text) for text in ("5, 9", " 5 ", "x, 9")] == [5, 5, None]


@pytest.mark.parametrize(
    ("text", "directives"),
    [
        ("Public,, MAX-AGE=5", {"public": "", "max-age": "5"}),
        ('max-age="5", max-age=9', {"max-age": "5"}),
        ('note="a, max-age=9", max-age=5', {"note": "a, max-age=9", "max-age": "5"}),
        ('private="a", private="b"', {"private": "a,b"}),
        ('private="a", private', {"private": ""}),
        ('no-cache, no-cache="a"', {"no-cache": ""}),
    ],
)
def test_directives(text, directives):
    assert parse_directives(text) == directives
