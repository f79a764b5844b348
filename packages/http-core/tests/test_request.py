from decimal import Decimal
from urllib.parse import parse_qs, quote, urlencode

import pytest
from hypothesis import given
from hypothesis import strategies as st
from wheezy.core.collections import last_item_adapter

from harness.calls import app_of, call, make_environ
from meltemi.core import (
    HTTPCookie,
    HTTPRequest,
    HTTPResponse,
    LimitError,
    ParseError,
    json_response,
    parse_cookie,
    parse_urlencoded,
)


def request(*args, options=None, **kwargs):
    return HTTPRequest(make_environ(*args, **kwargs), "UTF-8", options)


def test_the_parts_of_the_url():
    r = request(
        "/a%20b?x=1&x=2",
        headers={"Host": "shop.test:8443", "X-Requested-With": "XMLHttpRequest"},
        environ={"SCRIPT_NAME": "/store", "wsgi.url_scheme": "https"},
    )
    assert (r.method, r.scheme, r.secure, r.ajax) == ("GET", "https", True, True)
    assert (r.host, r.remote_addr, r.root_path) == ("shop.test:8443", "127.0.0.1", "/store/")
    assert r.urlparts == ("https", "shop.test:8443", "/store/a b", "x=1&x=2", None)
    assert r.url == "https://shop.test:8443/store/a%20b?x=1&x=2"
    assert r.get_param("x") == last_item_adapter(r.query)["x"] == "2"
    assert r.get_param("y") is None


@pytest.mark.parametrize("blank", [False, True])
def test_optional_keys_may_be_absent_or_empty(blank):
    environ = {"REQUEST_METHOD": "POST", "SERVER_NAME": "box", "SERVER_PORT": "81"}
    if blank:
        keys = "SCRIPT_NAME PATH_INFO QUERY_STRING CONTENT_TYPE CONTENT_LENGTH HTTP_HOST"
        environ |= dict.fromkeys([*keys.split(), "REMOTE_ADDR", "HTTP_COOKIE"], "")
    r = HTTPRequest(environ)
    assert (r.host, r.url, r.path, r.remote_addr) == ("box:81", "http://box:81/", "", "")
    assert r.query == r.form == r.files == r.cookies == {}
    assert (r.body, r.content_type, r.content_length, r.ajax) == (b"", "", 0, False)


def test_parts_are_worked_out_once_and_can_be_set():
    r = request("/a?x=1")
    assert r.query is r.query
    r.path, r.anything = "/b", 1
    assert (r.path, r.anything) == ("/b", 1)


@pytest.mark.parametrize(
    "host", ["a.test/x", "a.test@b.test", "a b", "a.test\r\nX: 1", "[:]", "[192.0.2.1]", "a:65536"]
)
def test_a_malformed_host_is_a_400(host):
    with pytest.raises(ParseError, match="Host header"):
        _ = request(headers={"Host": host}).url


def test_headers_ignore_letter_case():
    headers = request(body=b"", headers={"X-Api-Key": "k"}).headers
    assert headers["x-api-KEY"] == "k"
    assert headers.get("X-Other") is None
    assert set(headers) == {"Host", "X-Api-Key", "Content-Type", "Content-Length"}


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("", {}),
        ("x=1&&y=2&", {"x": ["1"], "y": ["2"]}),
        ("a&b=&c==", {"a": [""], "b": [""], "c": ["="]}),
        ("dish=cr%C3%AApe", {"dish": ["crêpe"]}),
        ("dish=crêpe", {"dish": ["crêpe"]}),
        ("q=caf%E9", {"q": ["caf\ufffd"]}),
        ("id=1,2,3&id=4,5", {"id": ["1", "2", "3", "4", "5"]}),
        ("id=1%2C2,3&n=%2c", {"id": ["1,2", "3"], "n": [","]}),
        ("a%3Db=c%26d+e%2B", {"a=b": ["c&d e+"]}),
        ("p=100%&q=%zz%41&r=%5Cn\\n\\x41", {"p": ["100%"], "q": ["%zzA"], "r": ["\\n\\n\\x41"]}),
    ],
)
def test_queries(query, expected):
    assert request("/?" + query).query == expected


def test_comma_lists_can_be_turned_off():
    assert request("/?id=1,2", options={"QUERY_COMMA_LISTS": False}).query == {"id": ["1,2"]}


@pytest.mark.parametrize(
    ("target", "path"),
    [("/crêpe", "/crêpe"), ("/cr%C3%AApe", "/crêpe"), ("/caf%E9", "/caf\ufffd")],
)
def test_paths_are_utf_8(target, path):
    assert request(target).path == path


def test_the_url_keeps_bytes_that_are_not_utf_8():
    assert request("/caf%E9?q=caf%E9").url == "http://localhost/caf%E9?q=caf%E9"


names = st.text(min_size=1).filter(lambda name: name != "_charset_")


@given(st.dictionaries(names, st.lists(st.text(), min_size=1, max_size=3)))
def test_fields_survive_a_round_trip(fields):
    encoded = urlencode(fields, doseq=True)
    assert request("/?" + encoded).query == request(body=encoded.encode()).form == fields


@given(st.lists(st.sampled_from([*"&=+%\\xa1C3", "%26", "%3d", "%C3", "%A9", "%5C"])).map("".join))
def test_any_query_reads_as_the_standard_library_reads_it(text):
    assert parse_urlencoded(text) == parse_qs(text, keep_blank_values=True)


pieces = st.lists(st.sampled_from([*"a+%\\\0", "%00", "%26", "%3D", "%C3", "%A9"]), max_size=3)


@given(st.lists(st.tuples(pieces.map("".join), pieces.map("".join)).map("=".join)).map("&".join))
def test_so_does_one_in_which_every_field_has_a_value(text):
    assert parse_urlencoded(text) == parse_qs(text, keep_blank_values=True)


def test_getfirst_and_getlist_convert():
    query = request("/?n=1&n=2").query
    assert (query.getfirst("n"), query.getfirst("n", 0, int)) == ("1", 1)
    assert query.getfirst("missing", "as is", int) == "as is"
    assert query.getlist("n", int) == query.getlist("n", fce=int) == [1, 2]
    assert query.getlist("missing") == []


@pytest.mark.parametrize("convert", [int, Decimal, {"a": 1}.__getitem__])
def test_a_value_that_does_not_convert_is_a_400_naming_the_field(convert):
    app = app_of(lambda r: json_response(r.query.getlist("size", convert)))
    reply = call(app, "/?size=" + quote("big\n" * 500))
    assert reply.code == 400
    assert "'size'" in reply.text
    assert len(reply.text) < 200
    assert reply.text.count("\n") == 1


@pytest.mark.parametrize("query", ["a=1&" * 1001, "a=" + "1," * 1001])
def test_too_many_fields_name_the_option(query):
    with pytest.raises(LimitError, match="MAX_FIELDS"):
        _ = request("/?" + query).query


def test_exactly_the_limit_of_fields_passes():
    assert len(request("/?" + "&".join(["a=1"] * 1000)).query["a"]) == 1000


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        (
            'ui={"cols": 3}; old/flag=1; junk; sid=k7',
            {"ui": '{"cols": 3}', "old/flag": "1", "sid": "k7"},
        ),
        ('a="x y"; b="; c=""', {"a": "x y", "b": '"', "c": ""}),
        ("a=1;a=2; =3;;b = 4=5 ", {"a": "1", "b": "4=5"}),
        ("à=Å".encode().decode("latin-1"), {"à": "Å"}),
    ],
)
def test_cookies(header, expected):
    assert request(headers={"Cookie": header}).cookies == expected


@given(st.text())
def test_any_cookie_value_comes_back_equal(value):
    pair = HTTPCookie("c", value).http_set_cookie()[1].removesuffix("; Path=/")
    assert pair.isascii()
    assert pair.isprintable()
    assert parse_cookie(f"a=1; {pair}; z=2") == {"a": "1", "c": value, "z": "2"}


@pytest.mark.parametrize(
    ("accept", "expected"),
    [
        (None, "text/html"),
        ("*/*", "text/html"),
        ("APPLICATION/JSON", "application/json"),
        ("text/html;q=0.5, application/json", "application/json"),
        ("text/html;q=0, */*", "application/json"),
        ("text/*;q=0.2, application/json;q=0.1", "text/html"),
        ("application/json; charset=utf-8", "application/json"),
        ('image/png;note="a, text/html"', None),
        ("text/html;q=nan, application/json;q=soon", None),
    ],
)
def test_best_type(accept, expected):
    r = request(headers={"Accept": accept})
    assert r.best_type(["text/html", "application/json"]) == expected


@pytest.mark.parametrize(
    ("accept", "expected"),
    [("de-CH, en;q=0.5", "de"), ("en, de;q=0.9", "en-GB"), ("fr", None), ("de;q=0, *", "en-GB")],
)
def test_best_language(accept, expected):
    assert request(headers={"Accept-Language": accept}).best_language(["de", "en-GB"]) == expected


@pytest.mark.parametrize(
    ("accept", "expected"),
    [
        (None, None),
        ("gzip, br", "br"),
        ("br;q=0, GZIP;q=0.4", "gzip"),
        ("identity, *;q=0", None),
        ("identity, gzip;q=0.5", None),
        ("*", "br"),
        ("x-gzip", "gzip"),
    ],
)
def test_best_encoding(accept, expected):
    assert request(headers={"Accept-Encoding": accept}).best_encoding(["br", "gzip"]) == expected


def test_negotiating_adds_to_vary():
    def handler(r):
        r.best_language(["en"])
        return HTTPResponse(r.best_type(["text/plain"]))

    assert call(app_of(handler))["Vary"] == "Accept-Language, Accept"
