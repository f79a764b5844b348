import time
from datetime import datetime
from http.cookies import SimpleCookie

import pytest

from meltemi.testing import WSGIClient

HOME = "https://www.shop.test"


@pytest.fixture
def receive(client, site):
    def receive(*headers, origin=HOME):
        site.serve("/dir/set", set_cookie=list(headers))
        client.get(origin + "/dir/set")

    return receive


@pytest.fixture
def sent(client, site):
    def sent(url=HOME + "/dir/x"):
        client.get(url)
        return site.last.get("HTTP_COOKIE")

    return sent


@pytest.mark.parametrize(
    ("attributes", "goes_to", "not_to"),
    [
        ("", HOME + "/dir", HOME + "/"),
        ("Path=relative", HOME + "/dir/x", HOME + "/relative"),
        ("PATH=/a", HOME + "/a/b", HOME + "/ab"),
        ("Path=/a/", HOME + "/a/", HOME + "/a"),
        ("Path=/", "http://www.shop.test:81/", "https://sub.www.shop.test/"),
        ("Path=/; Domain=.Shop.test", "https://a.shop.test/", "https://myshop.test/"),
        ("Path=/; secure", HOME, "http://www.shop.test/"),
    ],
)
def test_a_cookie_goes_only_where_it_belongs(receive, sent, attributes, goes_to, not_to):
    receive(f"a=1; {attributes}")
    assert (sent(goes_to), sent(not_to)) == ("a=1", None)


@pytest.mark.parametrize(
    "header",
    [
        "a=1; Domain=other.test",
        "a=1; Domain=test",
        "a=1; SameSite=None",
        "__Secure-a=1",
        "__Host-a=1; Secure",
        "a=" + "x" * 4096,
        "=",
    ],
    ids=lambda header: header[:24],
)
def test_what_a_browser_refuses_is_not_kept(client, receive, header):
    receive(header)
    assert client.cookies == {}


def test_over_http_only_localhost_can_set_a_secure_cookie(client, receive, sent):
    receive("a=1; Secure", origin="http://shop.test")
    receive("b=1; Secure", origin="")
    assert client.cookies == {"b": "1"}
    assert (sent("/dir/x"), sent("https://localhost/dir/x")) == (None, "b=1")


@pytest.mark.parametrize(
    ("attributes", "lives"),
    [
        ("Max-Age=0", False),
        ("max-age=-1", False),
        ("Expires=Thu, 01-Jan-1970 00:00:00 GMT", False),
        ("Expires=Mon, 01 Jan 1900 00:00:00 GMT", False),
        ("Expires=Fri, 31 Dec 9999 23:59:59 GMT", True),
        ("Max-Age=60; Expires=Thu, 01 Jan 1970 00:00:00 GMT", True),
        ("Max-Age=0; Max-Age=soon", False),
        ("Expires=1 Jan 1970 0:0:0; Expires=never", False),
        ("Max-Age=soon; Expires=never; Unknown", True),
    ],
)
def test_expiry_deletes(client, receive, sent, attributes, lives):
    receive("a=old", f"a=new; {attributes}")
    assert sent() == ("a=new" if lives else None)
    assert ("a" in client.cookies) == lives


@pytest.mark.parametrize(
    ("date", "moment"),
    [
        ("Tue, 04-Mar-69 05:06:07 GMT", "2069-03-04 05:06:07"),
        ("Wednesday, 04-Mar-70 05:06:07 GMT", "1970-03-04 05:06:07"),
        ("Tue Mar  4 05:06:07 2031", "2031-03-04 05:06:07"),
        ('"5:6:7 2031 4th MARCH +0200"', "2031-03-04 05:06:07"),
        ("4/mar/2031 05:06:07.5 PST", "2031-03-04 05:06:07"),
        ("04 Mar 2031", None),
        ("04 Mar 2031 05:06", None),
        ("30 Feb 2031 05:06:07", None),
        ("04 Mar 2031 24:00:00", None),
        ("04 Mar 1600 05:06:07", None),
        ("04 Mar 20310 05:06:07", None),
        ("2031-03-04 05:06:07", None),
    ],
)
def test_a_date_is_read_by_rfc_6265(client, receive, monkeypatch, date, moment):
    def is_alive_at(now):
        monkeypatch.setattr(time, "time", lambda: now)
        return "a" in client.cookies

    receive(f"a=1; Expires={date}")
    if moment is None:
        assert is_alive_at(1e12)
    else:
        end = datetime.fromisoformat(moment + "Z").timestamp()
        assert (is_alive_at(end - 1), is_alive_at(end)) == (True, False)


def test_a_cookie_expires_as_time_passes(client, receive, sent, monkeypatch):
    receive("a=1; Max-Age=60", "b=")
    later = time.time() + 61
    monkeypatch.setattr(time, "time", lambda: later)
    assert (sent(), client.cookies) == ("b=", {"b": ""})


def test_longer_paths_go_first_and_values_go_back_untouched(client, receive, sent):
    receive("a=root; Path=/", r'a="x\073 y"', 'ui={"cols": 3}; Path=/')
    assert sent() == r'a="x\073 y"; a=root; ui={"cols": 3}'
    assert client.cookies == {"a": "x; y", "ui": '{"cols": 3}'}


def test_the_jar_is_a_mutable_mapping(client, receive, sent):
    receive("a=1", "b=2")
    client.cookies["a"] = "changed"
    del client.cookies["b"]
    client.cookies["c"] = "made"
    assert (sent(), sent("/")) == ("a=changed; c=made", "c=made")
    receive("c=; Max-Age=0; Path=/")
    assert client.cookies == {"a": "changed"}
    client.cookies = {"d": "4"}
    assert sent() == "d=4"
    client.cookies.clear()
    assert sent() is None


def test_an_assigned_value_stays_one_value(client, sent):
    client.cookies["a"] = value = 'x; b="2"\r\n'
    assert {name: m.value for name, m in SimpleCookie(sent()).items()} == {"a": value}
    client.cookies["a"] = "Åsa 日本"
    assert client.cookies["a"] == "Åsa 日本"
    with pytest.raises(ValueError, match="from the name"):
        client.cookies["a=b"] = "1"


def test_a_cookie_header_joins_the_jars_for_one_request(client, site, sent):
    client.cookies["a"] = "1"
    client.get("/", headers={"Cookie": "b=2"})
    assert (site.last["HTTP_COOKIE"], sent()) == ("b=2; a=1", "a=1")
    assert WSGIClient(site).cookies == {}
