import json
from collections import namedtuple
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone
from decimal import Decimal
from enum import Enum
from uuid import UUID

import pytest
from hypothesis import given
from hypothesis import strategies as st
from wheezy.core.json import json_encode

from harness.calls import app_of, call
from meltemi import core
from meltemi.core import HTTPCookie, HTTPResponse, Snapshot, encode_json, json_response


def sent(response, **kwargs):
    return call(app_of(lambda request: response), **kwargs)


def response_with(*headers, status=200, body="hé"):
    response = HTTPResponse()
    response.status_code = status
    response.headers += headers
    response.write(body)
    return response


class Policy:
    def extend(self, headers):
        headers += [("Cache-Control", "public"), ("ETag", '"policy"'), ("Vary", "Accept")]


def test_the_default_reply():
    response = HTTPResponse()
    response.write("hé")
    response.write_bytes(b"!")
    reply = sent(response)
    assert (reply.status, reply.body) == ("200 OK", "hé!".encode())
    assert reply.headers == [
        ("Content-Type", "text/html; charset=UTF-8"),
        ("Cache-Control", "private"),
        ("Content-Length", "4"),
    ]
    assert response.headers == reply.headers[:1]
    assert sent(response) == reply  # now by the longer way, as the list has been touched


def test_content_type_and_encoding():
    response = HTTPResponse("text/plain; charset=iso-8859-4", "iso-8859-4")
    response.write("ā")
    assert sent(response).body == b"\xe0"
    response.content_type = "text/csv"
    assert sent(response).all("Content-Type") == ["text/csv"]


def test_every_status_is_sent_with_a_phrase():
    lines = {code: sent(response_with(status=code)).status for code in range(100, 600)}
    assert all(line.startswith(f"{code} ") and line[4:] for code, line in lines.items())
    assert (lines[308], lines[422]) == ("308 Permanent Redirect", "422 Unprocessable Content")
    with pytest.raises(ValueError, match="100 to 599, not 600"):
        sent(response_with(status=600))


def test_a_subclass_may_set_the_status():
    class Gone(HTTPResponse):
        status_code = 410

    assert sent(Gone()).code == 410


def test_head_has_the_headers_of_get_and_no_body():
    head, get = sent(response_with(), method="HEAD"), sent(response_with())
    assert (head.headers, head.body) == (get.headers, b"")


@pytest.mark.parametrize("status", [204, 304])
def test_bodiless_statuses(status):
    reply = sent(response_with(("Content-Length", "3"), status=status))
    assert (reply.body, reply["Content-Length"], reply["Content-Type"]) == (b"", None, None)


@pytest.mark.parametrize("make", [HTTPResponse, response_with, Snapshot(response_with()).response])
def test_a_server_that_changes_the_header_list_changes_nothing(make):
    response, seen = make(), []

    def start_response(status, headers):
        assert type(headers) is list
        seen.append(list(headers))
        headers.append(("Date", "today"))

    response(start_response)
    response(start_response)
    assert seen[0] == seen[1]


def test_own_headers_are_not_doubled_and_overrule_the_policy():
    response = response_with(("content-length", "99"), ("etag", '"own"'), ("Vary", "Origin"))
    response.cache = Policy()
    reply = sent(response)
    assert response.cache_policy is response.cache
    assert (reply["Content-Length"], reply["ETag"]) == ("3", '"own"')
    assert (reply["Cache-Control"], reply.all("Vary")) == ("public", ["Origin, Accept"])
    assert sent(response_with(("cache-control", "no-store")))["Cache-Control"] == "no-store"


@pytest.mark.parametrize("bad", ["a\rb", "a\nb", "a\x00b", "a\n", "€"])
def test_what_cannot_go_on_the_wire_is_an_error(bad):
    for response in (response_with(("X-A", bad)), response_with((bad, "1")), HTTPResponse(bad)):
        with pytest.raises(ValueError, match="header"):
            sent(response)


@pytest.mark.parametrize(
    ("name", "status"),
    {
        "permanent_redirect": 301,
        "redirect": 302,
        "found": 302,
        "see_other": 303,
        "temporary_redirect": 307,
        "ajax_redirect": 207,
    }.items(),
)
def test_redirects(name, status):
    reply = sent(getattr(core, name)("/tag/naïve?ref=a%2Fb"))
    assert (reply.code, reply["Location"]) == (status, "/tag/na%C3%AFve?ref=a%2Fb")


def test_a_redirect_escapes_what_a_url_may_not_hold():
    reply = sent(core.redirect("/\\a b\r\nX: 1\x00%zz#top"))
    assert reply["Location"] == "/%5Ca%20b%0D%0AX:%201%00%25zz#top"


def test_errors():
    named = "bad_request unauthorized forbidden not_found method_not_allowed internal_error"
    assert [sent(getattr(core, n)()).code for n in named.split()] == [400, 401, 403, 404, 405, 500]
    for code in (400, 401, 402, 403, 404, 405, 500):
        assert (
            getattr(core, f"error{code}")().status_code == core.http_error(code).status_code == code
        )
    with pytest.raises(ValueError, match="302"):
        core.http_error(302)


def set_cookie(*args, **kwargs):
    return HTTPCookie(*args, **kwargs).http_set_cookie()[1]


def test_cookie_attributes():
    noon = datetime(2031, 5, 6, 14, tzinfo=timezone(timedelta(hours=2)))
    assert set_cookie("a", "b/c=") == "a=b/c=; Path=/"
    assert set_cookie(
        "a", "1", "/é", noon, 60, "shop.test", True, True, "lax", partitioned=True
    ) == (
        "a=1; Domain=shop.test; Expires=Tue, 06 May 2031 12:00:00 GMT; Max-Age=60; Path=/%C3%A9; "
        "SameSite=Lax; Secure; HttpOnly; Partitioned"
    )
    assert "Max-Age=3600" in set_cookie("a", max_age=timedelta(hours=1))
    assert set_cookie("a", samesite="None").endswith("; Secure")


def test_cookie_defaults_come_from_the_options():
    options = {"HTTP_COOKIE_DOMAIN": "shop.test", "HTTP_COOKIE_HTTPONLY": True}
    response = HTTPResponse()
    response.cookies += [
        HTTPCookie("a", "1", httponly=False, options=options),
        HTTPCookie.delete("b", options=options),
    ]
    assert sent(response).all("Set-Cookie") == [
        "a=1; Domain=shop.test; Path=/",
        "b=; Domain=shop.test; Expires=Sat, 01 Jan 2000 00:00:01 GMT; Max-Age=0; Path=/; HttpOnly",
    ]


@pytest.mark.parametrize(
    "bad",
    [
        {"name": "a b"},
        {"domain": "x\r\n"},
        {"path": "/; Secure"},
        {"expires": "\n"},
        {"samesite": "x"},
    ],
)
def test_a_cookie_that_cannot_be_sent_is_an_error(bad):
    with pytest.raises(ValueError, match=r"cookie|SameSite"):
        set_cookie(**{"name": "a", **bad})


@pytest.mark.parametrize(
    "value",
    [
        datetime(2031, 5, 6, 7, 8, 9, 10),
        datetime(2031, 5, 6, 7, 8, 9, 10, UTC),
        datetime(2031, 5, 6, tzinfo=timezone(timedelta(hours=2))),
        datetime.min,
        date(2031, 5, 6),
        time(7, 8, 9, 10),
        Decimal("1.10"),
        {1: "a", None: "b", 1.5: "c", False: "d"},
        2**70,
        {2**70: [Decimal(1)]},
        "</b> é",
        namedtuple("Point", "x y")(1, 2),
    ],
    ids=repr,
)
def test_json_is_what_wheezy_core_writes(value):
    reply = sent(json_response([value]))
    assert reply.text == json_encode([value])
    assert reply["Content-Type"] == "application/json; charset=UTF-8"


def test_json_is_the_same_when_a_large_integer_takes_the_slow_way():
    @dataclass
    class Row:
        id: UUID

    values = [float("nan"), float("inf"), Row(UUID(int=1)), Enum("Size", {"S": "s"}).S]
    expected = [None, None, {"id": str(UUID(int=1))}, "s"]
    assert json.loads(encode_json(values)) == expected
    assert json.loads(encode_json([*values, 2**70, "\ud800"])) == [*expected, 2**70, "\ud800"]
    with pytest.raises(TypeError, match="set"):
        encode_json({1})


@given(st.text(), st.sampled_from(["UTF-8", "latin-1", "utf-16"]))
def test_json_text_survives_any_encoding(text, encoding):
    assert json.loads(sent(json_response(text, encoding)).body.decode(encoding)) == text


def test_a_snapshots_responses_are_separate_and_can_be_changed():
    snapshot = Snapshot(response_with(("X-A", "1"), status=201))
    changed = snapshot.response()
    changed.write("!")
    changed.cookies.append(HTTPCookie("a", "1"))
    changed.status_code = 202
    reply = sent(changed)
    assert (reply.code, reply.text, reply["Content-Length"], reply["X-A"]) == (202, "hé!", "4", "1")
    assert sent(snapshot.response()) == sent(response_with(("X-A", "1"), status=201))
    assert sent(snapshot.response().copy()).text == "hé"


def test_a_host_cookie_has_no_domain_and_no_narrower_path():
    cookie = HTTPCookie("__Host-a", "1", options={"HTTP_COOKIE_DOMAIN": "example.org"})
    assert cookie.http_set_cookie()[1] == "__Host-a=1; Path=/; Secure"
    for unfit in ({"domain": "example.org"}, {"path": "/x"}):
        with pytest.raises(ValueError, match="Browsers refuse the cookie __Host-a"):
            HTTPCookie("__Host-a", "1", **unfit).http_set_cookie()
