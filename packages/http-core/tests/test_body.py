import json
from io import BytesIO

import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.calls import URLENCODED, app_of, call, make_environ
from meltemi.core import HTTPError, HTTPRequest, _json, json_response

JSON = "application/json"


def request(body, content_type=URLENCODED, options=None, method="POST", **environ):
    made = make_environ("/", method, body, {"Content-Type": content_type}, environ)
    return HTTPRequest(made, "UTF-8", options)


def refusal(r, part):
    with pytest.raises(HTTPError) as caught:
        getattr(r, part)
    assert isinstance(caught.value, ValueError)
    return caught.value.status_code, caught.value.message


@pytest.fixture(params=["orjson", "standard library"])
def either_json_library(request, monkeypatch):
    if request.param != "orjson":
        monkeypatch.setattr(_json, "orjson", None)


class Trickle(BytesIO):
    def read(self, size):
        return super().read(min(size, 3))


@pytest.mark.parametrize(
    ("body", "content_type", "expected"),
    [
        (b"note=Yes,+please", URLENCODED, {"note": ["Yes, please"]}),
        (b"d=cr%C3%AApe&e=", URLENCODED.upper(), {"d": ["crêpe"], "e": [""]}),
        (b"d=cr%EApe", URLENCODED + '; Charset="ISO-8859-1"', {"d": ["crêpe"]}),
        (b"d=%80&_charset_=windows-1252", URLENCODED, {"d": ["€"], "_charset_": ["windows-1252"]}),
        (b'{"a": [1]}', "Application/Problem+JSON", {"a": [1]}),
        (b"[1]", JSON, [1]),
        (b"[1]", "text/json", [1]),
        (b"d=%87%8A", URLENCODED + "; charset=Shift_JIS", {"d": ["㈱"]}),
        (b'["\x93\x81"]', JSON + "; charset=ISO-8859-1", ["“\x81"]),
    ],
)
def test_forms(body, content_type, expected):
    assert request(body, content_type).form == expected


@pytest.mark.parametrize("charset", ["klingon", "hex", "punycode", "unicode_escape", "aliases"])
@pytest.mark.parametrize("media_type", [URLENCODED, JSON])
def test_an_unknown_charset_is_a_415_naming_it(charset, media_type):
    status, message = refusal(request(b"1", f"{media_type}; charset={charset}"), "form")
    assert (status, charset in message) == (415, True)


def test_a_compressed_body_is_a_415_not_a_misreading():
    assert refusal(request(b"\x1f\x8b", HTTP_CONTENT_ENCODING="gzip"), "form")[0] == 415


@pytest.mark.parametrize(("method", "media_type"), [("GET", URLENCODED), ("POST", "text/csv")])
def test_other_bodies_are_left_unread(method, media_type):
    r = request(b"a=1", media_type, method=method)
    assert r.form == r.files == {}
    assert r.environ["wsgi.input"].tell() == 0


def test_body_then_form_then_stream():
    r = request(b"a=1&b=2 and more", CONTENT_LENGTH="7", **{"wsgi.input": Trickle(b"a=1&b=2xx")})
    assert r.body == r.stream.read() == b"a=1&b=2"
    assert r.form == {"a": ["1"], "b": ["2"]}


def test_the_stream_ends_with_the_body_and_cannot_be_read_twice():
    r = request(b"one\ntwo\nnext request", CONTENT_LENGTH="8")
    assert list(r.stream) == [b"one\n", b"two\n"]
    with pytest.raises(RuntimeError, match="consumed"):
        _ = r.body


def test_a_blank_length_is_an_empty_body_at_once():
    r = request(b"a=1", CONTENT_LENGTH="")
    assert (r.body, r.form, r.environ["wsgi.input"].tell()) == (b"", {}, 0)


def test_no_length_reads_to_the_end_within_the_limit():
    unknown = {"CONTENT_LENGTH": None, "wsgi.input_terminated": True}
    assert request(b"a=1", options={"MAX_CONTENT_LENGTH": 3}, **unknown).form == {"a": ["1"]}
    r = request(b"a" * 99, options={"MAX_CONTENT_LENGTH": 3}, **unknown)
    assert refusal(r, "body")[0] == refusal(r, "form")[0] == 413
    assert r.environ["wsgi.input"].tell() == 4


def test_chunks_that_the_server_does_not_decode_are_a_411():
    r = request(b"3\r\na=1", CONTENT_LENGTH=None, HTTP_TRANSFER_ENCODING="chunked")
    assert refusal(r, "form")[0] == 411


@pytest.mark.parametrize("length", ["-1", "1e3", "+3", "²", "9" * 5000])
def test_a_malformed_length_is_a_400(length):
    assert refusal(request(b"a=1", CONTENT_LENGTH=length), "body")[0] == 400


def test_a_short_body_is_a_400_every_time_it_is_asked_for():
    r = request(b"a=1", CONTENT_LENGTH="9")
    expected = (400, "The body ended after 3 of the 9 bytes that Content-Length promised.")
    assert refusal(r, "form") == refusal(r, "body") == expected


class FailingInput:
    def __init__(self, error):
        self.error = error

    def read(self, size):
        raise self.error


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (ConnectionResetError(), "The body broke off before its end."),
        (Exception("a server's own"), "The chunks of the body are not valid."),
    ],
)
def test_a_server_that_fails_on_chunks_gives_a_400(error, message):
    chunked = {"CONTENT_LENGTH": None, "wsgi.input_terminated": True}
    r = request(b"", **chunked, **{"wsgi.input": FailingInput(error)})
    assert refusal(r, "form") == refusal(r, "body") == (400, message)


@pytest.mark.parametrize(
    ("error", "length"), [(RuntimeError(), "3"), (MemoryError(), None), (HTTPError(408), None)]
)
def test_other_failures_of_the_input_are_not_put_down_to_chunks(error, length):
    environ = {"wsgi.input": FailingInput(error), "wsgi.input_terminated": True}
    with pytest.raises(type(error)) as caught:
        _ = request(b"", CONTENT_LENGTH=length, **environ).body
    assert caught.value is error


def test_a_handler_raises_a_limit_for_its_own_request_only():
    def handler(r):
        if r.path == "/large":
            r.override_options(MAX_CONTENT_LENGTH=100)
        return json_response(len(r.body))

    app = app_of(handler, MAX_CONTENT_LENGTH=10)
    assert call(app, "/large", body=b"x" * 100).text == "100"
    refused = call(app, body=b"x" * 11)
    assert (refused.code, "MAX_CONTENT_LENGTH" in refused.text) == (413, True)


@pytest.mark.usefixtures("either_json_library")
class TestJSON:
    @pytest.mark.parametrize(
        "encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "utf-32-le"]
    )
    @pytest.mark.parametrize("parameters", ["", "; charset=utf-8"])
    def test_other_unicode_forms_and_line_ends(self, encoding, parameters):
        body = '{\r\n"dish":\r"crêpe 🥞"}\r\n'.encode(encoding)
        assert request(body, JSON + parameters).json == {"dish": "crêpe 🥞"}

    def test_a_declared_legacy_charset(self):
        assert request('"€"'.encode("cp1252"), JSON + ";charset=windows-1252").json == "€"

    @pytest.mark.parametrize("value", [None, 10**30 + 1, -(2**63) - 1, 2**64, 0.1, [2**70]])
    def test_values_are_exact(self, value):
        assert repr(request(json.dumps(value).encode(), JSON).json) == repr(value)

    @pytest.mark.parametrize(
        ("body", "cause"),
        [
            (b"", "empty"),
            (b'{"a": 1', "line 1 column 8"),
            (b'"caf\xe9"', "not valid utf-8"),
            (b"[NaN]", "NaN"),
            (b"1e999", "1e999"),
            (b'"\\ud800"', "surrogate"),
            (b"1" * 5000, "digits"),
            (b"[" * 101 + b"]" * 101, "MAX_JSON_DEPTH"),
            (b"[" * 1_000_000, "MAX_JSON_DEPTH"),
        ],
        ids=lambda value: str(value)[:20],
    )
    def test_broken_json_is_a_400_naming_the_cause(self, body, cause):
        status, message = refusal(request(body, JSON), "json")
        assert status == 400
        assert cause in message


def test_json_of_another_media_type_is_a_415():
    assert refusal(request(b"{}"), "json")[0] == 415


def depth(value):
    members = value.values() if isinstance(value, dict) else value
    return 1 + max(map(depth, members), default=0) if isinstance(value, dict | list) else 0


tricky_text = st.text('[]{}"\\é')
documents = st.recursive(
    st.none() | st.integers() | tricky_text,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(tricky_text, inner, max_size=3),
)


@given(documents, st.integers(0, 3))
def test_the_depth_limit_is_exact_whatever_strings_hold(document, limit):
    r = request(json.dumps(document).encode(), JSON, {"MAX_JSON_DEPTH": limit})
    if depth(document) <= limit:
        assert r.json == document
    else:
        assert "MAX_JSON_DEPTH" in refusal(r, "json")[1]


def test_a_json_object_answers_getfirst_as_a_form_would():
    form = request(b'{"n": 7, "tags": ["a", "b"], "none": null, "deep": {}}', JSON).form
    assert (form["n"], form.getfirst("n"), form.getfirst("n", 0, int)) == (7, "7", 7)
    assert (form.getlist("tags"), form.getfirst("none", "-")) == (["a", "b"], "-")
    with pytest.raises(HTTPError, match="'deep'"):
        form.getfirst("deep")


@pytest.mark.parametrize(
    ("body", "content_type"), [(b"a=1", URLENCODED), (b'{"a": 1}', JSON), (b"", "text/plain")]
)
def test_a_missing_field_is_a_key_error_and_a_400(body, content_type):
    with pytest.raises(KeyError) as caught:
        request(body, content_type).form["z"]
    assert (caught.value.status_code, str(caught.value)) == (400, "The field 'z' is missing.")


@pytest.mark.parametrize("method", ["getfirst", "getlist"])
def test_asking_a_json_array_for_a_field_is_a_400(method):
    app = app_of(lambda r: getattr(r.form, method)("a"))
    reply = call(app, body=b"[1]", headers={"Content-Type": JSON})
    assert reply.code == 400
    assert "not an array" in reply.text


def test_an_assigned_body_is_the_one_that_is_parsed():
    r = request(b"1=a")
    r.body = r.body[::-1]
    assert (r.form, r.stream.read()) == ({"a": ["1"]}, b"a=1")


def test_a_charset_may_have_its_name_on_the_web():
    assert request(b"a=%A1", URLENCODED + "; charset=Windows-874").form == {"a": ["ก"]}


def test_a_body_refused_for_its_stated_length_can_be_read_under_a_higher_limit():
    r = request(b"a=12345", options={"MAX_CONTENT_LENGTH": 5})
    assert refusal(r, "body")[0] == 413
    r.override_options(MAX_CONTENT_LENGTH=7)
    assert r.form == {"a": ["12345"]}
