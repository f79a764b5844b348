"""The replacements that the Flask and migration pages name, run as their tables spell them."""

import logging
from urllib.parse import urljoin, urlsplit

import pytest

import meltemi.http
from harness.servers import ROOT
from meltemi.http import Application, WSGIClient, session_middleware_factory

SENT = {
    "Referer": "http://example.org/quay",
    "User-Agent": "gull",
    "X-Requested-With": "XMLHttpRequest",
    "Cookie": "q=crumb",
}

# page, expression, what it gives for POST http://example.org:81/a/b?q=one&q=two with {"q": 7}
READS = [
    ("migration", "req.args.getfirst(name)", "one"),
    ("migration", "req.form.getfirst(name)", "7"),
    ("migration", "req.json.get(name)", 7),
    ("migration", "req.cookies[name]", "crumb"),
    ("migration", "urlsplit(req.url).hostname", "example.org"),
    ("migration", 'req.headers.get("Referer")', "http://example.org/quay"),
    ("migration", 'req.headers.get("User-Agent")', "gull"),
    ("migration", "req.ajax", True),
    ("migration", "urljoin(req.url, path)", "http://example.org:81/c"),
    ("flask", 'req.args.getfirst("q")', "one"),
    ("flask", "req.json", {"q": 7}),
    ("flask", 'req.url_for("boat", number=7)', "/boats/7"),
]

# page, expression or statement, status, body, a header
RESULTS = [
    ("migration", "json_response(data)", 200, '{"a":1}', None),
    ("migration", "file_response(req, path)", 200, "north", ("Accept-Ranges", "bytes")),
    ("migration", "req.make_response((body, 201))", 201, "made", None),
    (
        "migration",
        '(text, 200, {"Content-Type": "text/plain"})',
        200,
        "calm",
        ("Content-Type", "text/plain; charset=utf-8"),
    ),
    ("migration", "StreamingResponse(chunks)", 200, "ab", None),
    ("migration", "found(url)", 302, "", ("Location", "/c")),
    ("migration", "None", 204, "", None),
    ("migration", "raise HTTPError(404)", 404, "Not Found\n", None),
    ("migration", "raise Respond(response)", 403, "", None),
    ("flask", "redirect(url)", 302, "", ("Location", "/c")),
    ("flask", "see_other(url)", 303, "", ("Location", "/c")),
    ("flask", 'raise HTTPError(404, "Why")', 404, "Why\n", None),
]


def client_for(page, code, **names):
    """A client of an application whose handler is a table's cell."""
    assert f"`{code}`" in (ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8")
    names |= {name: getattr(meltemi.http, name) for name in meltemi.http.__all__}
    names |= {"urljoin": urljoin, "urlsplit": urlsplit, "name": "q", "seen": []}
    line = code if code.startswith("raise ") else f"seen.append({code})"
    exec(f"def handler(req):\n    {line}", names)

    app = Application(middleware=[session_middleware_factory], options={"SECRET_KEY": "k" * 32})
    app.set_route("/boats/<number:int>", lambda req, number: "", name="boat")

    @app.route("/a/b", ["GET", "POST"])
    def run(req):
        names["handler"](req)
        return "" if req.method == "POST" else names["seen"][0]

    return WSGIClient(app), names["seen"]


@pytest.mark.parametrize(("page", "code", "value"), READS, ids=[row[1] for row in READS])
def test_a_replacement_reads_the_value(page, code, value):
    client, seen = client_for(page, code, path="/c")
    assert client.post("http://example.org:81/a/b?q=one&q=two", json={"q": 7}, headers=SENT) == 200
    assert seen == [value]


@pytest.mark.parametrize(
    ("page", "code", "status", "body", "header"), RESULTS, ids=[row[1] for row in RESULTS]
)
def test_a_replacement_gives_the_response(page, code, status, body, header, tmp_path):
    path = tmp_path / "chart.txt"
    path.write_text("north")
    names = {"data": {"a": 1}, "body": "made", "text": "calm", "chunks": ["a", "b"], "url": "/c"}
    client, _ = client_for(page, code, path=path, response=meltemi.http.forbidden(), **names)
    assert (client.get("/a/b"), client.content) == (status, body)
    assert header is None or client.headers[header[0]] == [header[1]]


def test_the_replacement_for_log_info_logs_at_that_level(caplog):
    client, _ = client_for("migration", "req.log_error(text, state.LOG_INFO)", text="100% calm")
    with caplog.at_level(logging.INFO):
        client.post("/a/b")
    assert caplog.record_tuples == [("meltemi.router", logging.INFO, "100% calm")]


def test_the_replacement_for_sid_names_the_cookie():
    client, seen = client_for("migration", "PoorSession(req, sid=name)")
    client.post("/a/b")
    seen[0]["boat"] = "Argo"
    response = meltemi.http.HTTPResponse()
    seen[0].header(response)
    assert response.get_header("Set-Cookie").startswith("q=")


def test_a_flask_application_mounted_at_the_root_gets_what_no_route_takes():
    flask = pytest.importorskip("flask")
    old = flask.Flask(__name__)
    old.get("/old")(lambda: "from Flask")
    app = Application()
    app.set_route("/new", lambda req: "from Meltemi")
    app.mount("/", old)

    client = WSGIClient(app)
    assert (client.get("/old"), client.content) == (200, "from Flask")
    assert (client.get("/new"), client.content) == (200, "from Meltemi")
