import io
import logging
import wsgiref.headers

import pytest

from harness.calls import MULTIPART, call, multipart_body
from meltemi.router import Application, Router, request, state

JSON = {"Content-Type": "application/json"}
UPLOAD = {
    "headers": {"Content-Type": MULTIPART},
    "body": multipart_body(
        [
            ('name="note"', "crêpe".encode()),
            ('name="blank"', b""),
            ('name="doc"; filename="../a b.txt"\r\nContent-Type: text/plain', b"\x00data\r"),
            ('name="untouched"; filename=""', b""),
        ]
    ),
}


@pytest.fixture
def read(app):
    """Send a request, and return what `function(req)` gives inside a handler."""

    def send(function, *args, **kwargs):
        results = []
        app.set_default(lambda req: results.append(function(req)) or "", state.METHOD_ALL)
        reply = call(app, *args, **kwargs)
        return results[0] if results else reply

    return send


def test_args_is_a_dictionary_of_lists_that_never_splits_commas(read):
    args = read(lambda req: req.args, "/?c=1&c=2&id=1,2&blank=&dish=cr%C3%AApe")
    assert isinstance(args, request.Args)
    assert args == {"c": ["1", "2"], "id": ["1,2"], "dish": ["crêpe"]}
    assert (args.getlist("c", fce=int), args.getfirst("n", 0, int)) == ([1, 2], 0)


@pytest.mark.parametrize("part", ["args", "form", "json"])
def test_a_part_that_is_absent_or_switched_off_is_an_empty_form(app, read, part):
    def get(req):
        return getattr(req, part)

    sent = {"body": b'{"a": 1}', "headers": JSON} if part == "json" else {"body": b"a=1"}
    assert "a" in read(get, "/?a=1", **sent)
    absent = read(get)
    switched_off = read(get, "/?a=1", **sent, environ={f"poor_Auto{part.title()}": "Off"})
    setattr(app, f"auto_{part}", False)
    for empty in (absent, switched_off, read(get, "/?a=1", **sent)):
        assert isinstance(empty, request.EmptyForm)
        assert (empty, empty.getfirst("a", 5), empty.getlist("a")) == ({}, 5, [])


def test_a_missing_field_is_a_key_error_and_uncaught_a_400(read):
    with pytest.raises(KeyError):
        read(lambda req: req.args, "/?a=1")["b"]
    reply = read(lambda req: req.form["b"], body=b"a=1")
    assert (reply.code, reply.text) == (400, "The field 'b' is missing.\n")


@pytest.mark.parametrize("how", ["attribute", "environ", "process"])
def test_keep_blank_values(app, read, how, monkeypatch):
    def parts(req):
        return req.args, req.form, req.query

    assert read(parts, "/?a=", body=b"b=") == ({}, {}, {"a": [""]})
    environ = {"poor_KeepBlankValues": "1"} if how == "environ" else {}
    app.keep_blank_values = int(how == "attribute")
    if how == "process":
        monkeypatch.setenv("poor_KeepBlankValues", "ON")
    assert read(parts, "/?a=", body=b"b=", environ=environ) == (
        {"a": [""]},
        {"b": [""]},
        {"a": [""]},
    )


def test_strict_parsing(app, read):
    app.strict_parsing = 1
    assert read(lambda req: req.args, "/?a=1&junk").text == "The field 'junk' has no equals sign.\n"
    assert read(lambda req: req.form, body=b"a=1&&b=2").code == 400
    assert read(lambda req: (req.args, req.form), "/?a=1", body=b"") == ({"a": ["1"]}, {})


def test_the_form_holds_text_and_uploads(read):
    def look(req):
        note, doc = req.form["note"], req.form["doc"]
        assert isinstance(req.form, request.FieldStorage)
        assert doc == req.files["doc"]
        text = (note, note.value, note.filename, note.file)
        return [*req.form], text, (doc.filename, doc.type, doc.value, doc.file.read())

    assert read(look, **UPLOAD) == (
        ["note", "doc"],
        (["crêpe"], "crêpe", None, None),
        ("a b.txt", "text/plain", b"\x00data\r", b"\x00data\r"),
    )


def test_only_post_put_patch_and_delete_have_a_form_by_themselves(read):
    forms = [
        read(lambda req: req.form, "/", m, b"a=1") for m in ("PUT", "PATCH", "DELETE", "OPTIONS")
    ]
    assert forms == [{"a": ["1"]}] * 3 + [{}]
    assert read(request.FieldStorage, "/", "OPTIONS", b"a=1") == {"a": ["1"]}


def test_json_is_also_the_form_and_broken_json_is_a_400(read):
    assert read(lambda req: (req.json, req.form), body=b'{"a": 1}', headers=JSON) == ({"a": 1},) * 2
    assert read(lambda req: [req.json], body=b"null", headers=JSON) == [None]
    assert read(lambda req: req.json, body=b"{", headers=JSON).code == 400


@pytest.mark.parametrize("parsed_before", [False, True])
def test_a_hook_parses_with_its_own_file_callback(app, read, tmp_path, parsed_before):
    app.auto_form = app.auto_args = False

    @app.pre_process()
    def parse(req):
        if parsed_before:
            req.load_body()
        req.args = request.Args(req, keep_blank_values=1)
        req.form = request.FieldStorage(req, file_callback=lambda n: io.FileIO(tmp_path / n, "w+b"))

    found = read(lambda req: (req.args, req.form["doc"].file.read()), "/?a=", **UPLOAD)
    assert found == ({"a": [""]}, b"\x00data\r")
    assert [(f.name, f.read_bytes()) for f in tmp_path.iterdir()] == [("a b.txt", b"\x00data\r")]


def test_file_io_as_the_callback_creates_a_file_and_never_overwrites(
    app, read, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    app.file_callback = io.FileIO
    assert read(lambda req: req.form["doc"].value, **UPLOAD) == b"\x00data\r"
    (tmp_path / "a b.txt").write_text("mine")
    assert read(lambda req: req.form, **UPLOAD).code == 500
    assert (tmp_path / "a b.txt").read_text() == "mine"


@pytest.mark.parametrize("reader", ["handler", "hook", "middleware"])
def test_a_routes_body_limit_holds_whoever_reads_first(reader):
    def middleware(req, following):
        return following(req) if reader != "middleware" or req.body else None

    app, inner = Application("", [lambda options: middleware], {"MAX_CONTENT_LENGTH": 10}), Router()
    app.add_pre_process(lambda req: reader == "hook" and req.body)
    app.mount("/in", inner)
    for path, limit in {"/usual": None, "/small": 2, "/large": 20}.items():
        for router in (app, inner):
            router.set_route(path, lambda req: req.body, "POST", max_content_length=limit)
    for prefix in ("", "/in"):
        sizes = [("/usual", 10), ("/usual", 11), ("/small", 3), ("/large", 20), ("/large", 21)]
        codes = [call(app, prefix + path, body=bytes(size)).code for path, size in sizes]
        assert codes == [200, 413, 413, 200, 413]


def test_a_handler_can_overrule_its_routes_limit(app):
    @app.route("/", "POST", max_content_length=1)
    def handler(req):
        req.override_options(MAX_CONTENT_LENGTH=3)
        return req.body

    assert call(app, body=b"abc").text == "abc"


def test_what_the_request_tells(read):
    req = read(
        lambda req: req, "/é", "PUT", headers={"X-Param": "2"}, environ={"SCRIPT_NAME": "/s"}
    )
    assert (req.uri, req.path, req.method_number) == ("/é", "/s/é", state.METHOD_PUT)
    assert isinstance(req.headers_in, wsgiref.headers.Headers)
    assert (req.headers_in.get("x-param", "0"), req.headers_in["Other"]) == ("2", None)
    assert (req.config, req.logger, req.user, req.groups) == (None, None, None, {})


def test_what_a_hook_stores_reaches_its_own_handler_only(app, read):
    app.add_pre_process(lambda req: req.args and vars(req).update(user="u", app_db="d"))
    assert read(lambda req: (req.user, req.app_db), "/?a=1") == ("u", "d")
    assert read(lambda req: [req.user]) == [None]


def test_options_come_from_the_environ_and_the_process_but_not_the_client(read, monkeypatch):
    monkeypatch.setenv("app_db", "process.db")
    monkeypatch.setenv("app_tmp", "tmp")
    options = read(
        lambda req: req.get_options(), environ={"app_db": "x.db"}, headers={"app_y": "1"}
    )
    assert options == {"db": "x.db", "tmp": "tmp"}


@pytest.mark.parametrize(
    ("args", "level", "line"),
    [
        (("plain",), logging.ERROR, "plain"),
        (("100%", state.LOG_INFO), logging.INFO, "100%"),
        (("quiet", logging.DEBUG), logging.DEBUG, "quiet"),
        (("Bad: %s", ValueError("x")), logging.ERROR, "Bad: x"),
        (("%d items", 20), logging.ERROR, "20 items"),
        ((KeyError("k"),), logging.ERROR, "'k'"),
        (("no place", "x"), logging.ERROR, "no place x"),
        (("é\nforged\x1b",), logging.ERROR, "é\\nforged\\x1b"),
    ],
)
@pytest.mark.parametrize("name", ["log_error", "error_log"])
def test_log_error(read, caplog, name, args, level, line):
    caplog.set_level(logging.DEBUG)
    read(lambda req: getattr(req, name)(*args))
    assert caplog.record_tuples == [("meltemi.router", level, line)]


def test_the_secret_key_is_an_option(app):
    app.secret_key = b"k" * 32
    assert app.options["SECRET_KEY"] == app.secret_key == b"k" * 32


@pytest.mark.parametrize("body", [b"[1]", b"null", b"5", b'"a"', b'{"z": 1}'])
def test_json_without_the_field_is_never_a_500(app, body):
    app.set_route("/", lambda req: req.form.getfirst("a") or req.form["a"], "POST")
    assert call(app, body=body, headers=JSON).code == 400


def test_getvalue_gives_one_value_or_a_list(app):
    app.set_route("/", lambda req: [req.form.getvalue(name, 0) for name in "abc"], "POST")
    assert call(app, body=b"a=1&b=2&b=3").text == '["1",["2","3"],0]'
