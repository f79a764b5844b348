"""What a handler gets from `args`, `form` and `json`, and the switches that steer them."""

import copy
import pickle

import pytest

from harness.calls import MULTIPART, URLENCODED, call, multipart_body
from meltemi.router import Application, EmptyForm

JSON = {"Content-Type": "application/json"}
UPLOAD = {
    "body": multipart_body([('name="name"; filename="a.txt"', b"7")]),
    "headers": {"Content-Type": MULTIPART},
}


@pytest.fixture
def ask(app):
    def ask(read, *args, **kwargs):
        app.set_route("/", lambda req: [read(req)], ["GET", "POST", "DELETE"])
        return call(app, *args, **kwargs)

    return ask


class TestBool:
    @pytest.mark.parametrize(
        ("words", "expected"),
        [("true True yes ON 1", "true"), ("false FALSE no off 0", "false")],
    )
    @pytest.mark.parametrize("source", ["args", "query", "form"])
    def test_the_usual_words_are_understood(self, ask, words, expected, source):
        def read(req):
            fields = getattr(req, source)
            return [fields.getfirst("a", None, bool), *fields.getlist("a", bool)]

        pairs = "&".join(f"a={word}" for word in words.split())
        assert (
            ask(read, f"/?{pairs}", body=pairs.encode()).text == f"[[{','.join([expected] * 6)}]]"
        )

    @pytest.mark.parametrize(
        ("value", "expected"),
        [("false", "false"), ("true", "true"), ('"no"', "false"), ("0", "false"), ("null", "null")],
    )
    def test_so_are_the_values_of_json(self, ask, value, expected):
        body = f'{{"a": {value}}}'.encode()
        reply = ask(lambda req: req.form.getfirst("a", None, bool), body=body, headers=JSON)
        assert reply.text == f"[{expected}]"

    @pytest.mark.parametrize("word", ["maybe", "2", "null"])
    def test_another_word_is_a_400(self, ask, word):
        reply = ask(lambda req: req.args.getfirst("admin", False, fce=bool), f"/?admin={word}")
        assert (reply.code, "'admin'" in reply.text) == (400, True)


class TestFileForText:
    @pytest.mark.parametrize(
        "read",
        [
            lambda req: req.form.getfirst("name", ""),
            lambda req: req.form.getfirst("name", default="guest"),
            lambda req: req.form.getfirst("name", 0, int),
            lambda req: req.form.getfirst("name", fce=str),
            lambda req: req.form.getfirst("name", None, str.strip),
            lambda req: req.form.getfirst("name", False, bool),
            lambda req: req.form.getlist("name", int),
        ],
    )
    def test_where_text_is_wanted_it_is_a_400_that_names_the_field(self, ask, read):
        reply = ask(read, **UPLOAD)
        assert (reply.code, "'name'" in reply.text) == (400, True)

    @pytest.mark.parametrize(
        "read",
        [
            lambda req: req.form.getfirst("name").filename,
            lambda req: req.form.getlist("name")[0].filename,
            lambda req: req.form["name"].filename,
            lambda req: req.files.getfirst("name", "").filename,
        ],
    )
    def test_otherwise_it_is_the_upload(self, ask, read):
        assert ask(read, **UPLOAD).text == '["a.txt"]'


@pytest.mark.parametrize("source", ["args", "query"])
@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("_charset_=windows-1252&q=%E9%80", "é€"),
        ("q=%93%FA&_charset_=Shift_JIS", "日"),
        ("_charset_=UTF-8&q=%C3%A9", "é"),
        ("_charset_=&q=%C3%A9", "é"),
    ],
)
def test_a_query_is_read_in_the_charset_that_it_names(ask, source, query, expected):
    assert ask(lambda r: getattr(r, source).getfirst("q"), f"/?{query}").text == f'["{expected}"]'


@pytest.mark.parametrize("method", ["POST", "DELETE"])
@pytest.mark.parametrize(
    ("content_type", "body"),
    [
        (URLENCODED, b"a=1"),
        (MULTIPART, multipart_body([('name="a"', b"1")])),
        ("application/json", b'{"a": 1}'),
        ("text/json", b'{"a": 1}'),
        ("Text/JSON; charset=utf-8", b'{"a": 1}'),
    ],
)
def test_a_body_is_a_form(ask, method, content_type, body):
    reply = ask(
        lambda req: req.form.getfirst("a"), "/", method, body, {"Content-Type": content_type}
    )
    assert reply.text == '["1"]'


def test_text_json_is_json(ask):
    assert ask(lambda r: r.json, body=b"[1]", headers={"Content-Type": "text/json"}).text == "[[1]]"


@pytest.mark.parametrize("content_type", ["", URLENCODED, MULTIPART, "application/json"])
def test_a_delete_without_a_body_has_an_empty_form(ask, content_type):
    reply = ask(
        lambda req: req.form.getfirst("a"), "/", "DELETE", None, {"Content-Type": content_type}
    )
    assert reply.text == "[null]"


def test_an_empty_form_has_the_methods_of_a_full_one():
    form = EmptyForm()
    assert (form.getvalue("a"), form.getvalue("a", "b"), form.getlist("a")) == (None, "b", [])


@pytest.mark.parametrize(
    "twin", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_fields_can_be_copied(ask, twin):
    def read(req):
        return [twin(req.args).getvalue("a"), twin(req.form)["b"].value]

    assert ask(read, "/?a=1&a=2", body=b"b=3").text == '[[["1","2"],"3"]]'


class TestSwitches:
    WORDS = pytest.mark.parametrize(
        ("word", "on"), [("false", 0), ("Off", 0), ("0", 0), ('"No"', 0), ('"On"', 1), (" TRUE", 1)]
    )

    @WORDS
    @pytest.mark.parametrize("place", ["attribute", "environ", "process"])
    def test_a_setting_may_be_a_word(self, app, ask, monkeypatch, word, on, place):
        app.auto_form = word if place == "attribute" else not on
        if place == "process":
            monkeypatch.setenv("poor_AutoForm", word)
        environ = {"poor_AutoForm": word} if place == "environ" else {}
        assert ask(lambda req: len(req.form), body=b"a=1", environ=environ).text == f"[{on}]"

    def test_an_unknown_word_is_reported_and_flips_nothing(self, app, ask, caplog):
        environ = {"poor_AutoForm": "perhaps", "poor_Debug": "perhaps"}
        assert ask(lambda req: len(req.form), body=b"a=1", environ=environ).text == "[1]"
        assert call(app, "/debug-info", environ=environ).code == 404
        assert "poor_AutoForm" in caplog.text
        assert "poor_Debug" in caplog.text

    @WORDS
    def test_an_option_may_be_a_word(self, word, on):
        app = Application(options={"QUERY_COMMA_LISTS": word})
        app.set_route("/", lambda req: [len(req.query["a"])])
        assert call(app, "/?a=1,2").text == f"[{1 + on}]"

    @pytest.mark.parametrize(
        "name",
        ["QUERY_COMMA_LISTS", "HTTP_COOKIE_SECURE", "HTTP_COOKIE_HTTPONLY", "PROPAGATE_EXCEPTIONS"],
    )
    def test_an_option_with_an_unknown_word_is_refused_by_name(self, name):
        with pytest.raises(ValueError, match=f"{name}.*'perhaps'"):
            Application(options={name: "perhaps"})
