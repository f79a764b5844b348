"""Several cookies of the session's name, as when another site shares the parent domain."""

import pytest
from wheezy.caching import MemoryCache

from harness.calls import app_of, call
from meltemi.core import HTTPResponse
from meltemi.session import Session, session_middleware_factory


@pytest.fixture(params=[lambda: None, MemoryCache], ids=["cookie", "store"])
def client(visitor, request):
    client = visitor(SESSION_STORE=request.param(), SESSION_MAX_AGE=60)
    client.store(user="ann")
    return client


def sent(client, header):
    client.visit(dict, headers={"Cookie": header.replace("OURS", client.cookies["SESSID"])})
    return client.result


@pytest.mark.parametrize(
    "header",
    [
        "SESSID=foreign; SESSID=OURS",
        "SESSID=OURS; SESSID=foreign",
        "SESSID=; SESSID=OURS",
        'SESSID="a b";x=SESSID;\tSESSID = "OURS"',
        "SESSID=\xff; SESSID; MYSESSID=1; SESSID=OURS",
        "SESSID=x; " * 7 + "SESSID=OURS",
    ],
)
def test_the_one_that_opens_is_used(client, header):
    assert sent(client, header) == {"user": "ann"}


@pytest.mark.parametrize(
    "header", ["SESSID=x; " * 8 + "SESSID=OURS", "SESSID=x; MYSESSID=OURS", "SESSID=x; sessid=OURS"]
)
def test_other_names_and_a_ninth_cookie_are_not_tried(client, header):
    assert sent(client, header) == {}


def test_an_expired_one_is_passed_over(clock, client):
    expired = client.cookies["SESSID"]
    clock.now += 60
    client.store(user="bo")
    assert sent(client, f"SESSID={expired}; SESSID=OURS") == {"user": "bo"}


@pytest.mark.parametrize("name", ["__Host-s", "__host-s", "__HOST-s"])
def test_a_host_prefix_counts_in_any_letter_case(name):
    app = app_of(
        lambda request: Session(request).touch() or HTTPResponse(),
        session_middleware_factory,
        SECRET_KEY="a key of sixteen bytes or more",
        SESSION_COOKIE_NAME=name,
        HTTP_COOKIE_DOMAIN="example.org",
    )
    assert "Domain" not in call(app)["Set-Cookie"]
