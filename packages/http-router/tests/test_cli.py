"""The `meltemi` command, as a process of its own."""

import os
import signal
import socket
import subprocess
import sys
import time

import pytest

from harness.servers import HOST, Server

HARBOUR = """
from meltemi.router import Application, Router

app = Application("harbour")
office = Router()
office.set_route("/fees", lambda req: "12 a night", ["GET", "POST"], name="fees")
app.mount("/office", office)

@app.route("/boats/<number:int>", name="boat")
def show_boat(req, number):
    return {"number": number, "share": 6 // number}
"""
PLAIN = """
from threading import Barrier

both = Barrier(2, timeout=20)

def application(environ, start_response):
    if environ["PATH_INFO"] == "/crash":
        raise LookupError("no such berth")
    if environ["PATH_INFO"] == "/meet":
        both.wait()
    start_response("200 OK", [("Content-Type", "text/plain")])
    shown = [environ.get(key) for key in ("wsgi.multithread", "HTTP_PROXY", "CONTENT_TYPE")]
    return [f"calm {shown}".encode()]

def create_app():
    return application
"""


def command(*arguments, before=""):
    """What the installed script does. With -P, Python does not look in the folder by itself."""
    program = f"{before}from meltemi.router._cli.commands import main; main()"
    return [sys.executable, "-P", "-c", program, *map(str, arguments)]


def meltemi(*arguments, **options):
    return subprocess.run(
        command(*arguments, **options), capture_output=True, text=True, timeout=60
    )


def serving(*arguments, **env):
    return Server(lambda port: command("run", *arguments, "--port", port), env)


def eventually(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0


@pytest.fixture(autouse=True)
def folder(app, tmp_path, monkeypatch):
    (tmp_path / "harbour.py").write_text(HARBOUR)
    (tmp_path / "src").mkdir()
    (tmp_path / "src" / "plain.py").write_text(PLAIN)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_run_serves_and_logs_and_hides_tracebacks():
    with serving("harbour:app") as server:
        assert server.fetch("/boats/3").text == '{"number":3,"share":2}'
        assert server.fetch("/boats/0").text == "Internal Server Error\n"
        assert server.fetch("/debug-info").code == 404
        assert server.exchange(b"GET /\x1b[2J HTTP/1.0\r\n\r\n").code == 404
        eventually(lambda: server.log.count('HTTP/1.1" ') == 3 and "[2J" in server.log)
        assert f"Serving harbour:app at {server.url}/" in server.log
        assert '"GET /boats/3 HTTP/1.1" 200' in server.log
        assert "ZeroDivisionError" in server.log
        assert "\x1b" not in server.log


def test_debug_turns_the_debug_pages_on():
    with serving("harbour", "--debug") as server:
        assert "6 // number" in server.fetch("/boats/0").text
        assert server.fetch("/debug-info").code == 200


@pytest.mark.parametrize("target", ["src.plain", "./src/plain.py:create_app()"])
def test_any_wsgi_application_is_served_without_the_process_environment(target):
    with serving(target, HTTP_PROXY="http://localhost:1") as server:
        assert server.fetch().text == "calm [True, None, None]"
        crash = server.fetch("/crash")
        assert (crash.code, "berth" in crash.text) == (500, False)


def test_debug_shows_any_applications_crash():
    with serving("src.plain", "--debug") as server:
        crash = server.fetch("/crash")
        assert (crash.code, "LookupError: no such berth" in crash.text) == (500, True)


def test_a_request_does_not_wait_for_another():
    with serving("src.plain") as server, socket.create_connection((HOST, server.port)) as first:
        first.sendall(b"GET /meet HTTP/1.0\r\n\r\n")
        assert server.fetch("/meet").code == 200


def test_reload_follows_edits_and_survives_a_syntax_error(folder):
    source = folder / "harbour.py"
    with serving("harbour:app", "--reload", "--debug", PYTHONDONTWRITEBYTECODE="") as server:
        assert server.fetch("/office/fees").text == "12 a night"
        written = source.stat()
        source.write_text(HARBOUR.replace("12 a", "13 a"))
        os.utime(source, ns=(written.st_atime_ns, written.st_mtime_ns))  # as in the same second
        eventually(lambda: says(server, "13 a night"))
        source.write_text(HARBOUR + "def broken(:\n")
        eventually(lambda: says(server, "SyntaxError"))
        (folder / "harbour.log").write_text("this is no reason to restart")
        source.write_text(HARBOUR.replace("12 a", "14 a"))
        eventually(lambda: says(server, "14 a night"))
        assert "Restarting for harbour.py\n" in server.log
        assert "def broken(:" in server.log
        assert "harbour.log" not in server.log


def says(server, text):
    try:
        return text in server.fetch("/office/fees").text
    except ConnectionError:  # the old process had accepted it
        return False


@pytest.mark.parametrize(
    ("options", "stop"),
    [
        ([], signal.SIGINT),
        (["--reload"], signal.SIGINT),
        (["--reload"], signal.SIGTERM),
        (["--reload"], signal.SIGKILL),
    ],
)
def test_stopping_it_frees_the_port_quietly(options, stop):
    # A test run in the background inherits an ignored SIGINT.
    listen = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
    with Server(
        lambda n: command("run", "harbour", *options, "--port", n, before=listen)
    ) as server:
        assert server.fetch("/boats/1").code == 200
        server.process.send_signal(stop)
        assert server.process.wait(30) == (-stop if stop == signal.SIGKILL else 0)
        eventually(lambda: not is_listening(server.port))
        assert "Traceback" not in server.log


def test_routes_prints_the_table():
    assert meltemi("routes", "harbour:app").stdout.splitlines() == [
        "Route                Methods        Handler            Name",
        "/boats/<number:int>  GET HEAD       harbour.show_boat  boat",
        "/office/fees         GET HEAD POST  harbour.<lambda>   fees",
    ]
    assert "\n/fees " in meltemi("routes", "harbour:office").stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("routes harbor:app", "There is no module harbor in /"),
        ("routes docks.west:app", "There is no module docks in /"),
        ("routes harbour:site", "harbour.py. Did you mean harbour:app?"),
        ("routes src.plain:app", "Did you mean 'src.plain:create_app()'?"),
        ("routes harbour:", "'harbour:' is not of the form module:app"),
        ("routes ../harbour.py", "../harbour.py is not a module below the current folder"),
        ("routes src.plain", "src.plain is a function, which has no routes."),
        ("run src.plain:create_app --port 0", "write 'src.plain:create_app()'."),
        ("run harbour:office --port 0", "Mount it on an Application"),
        ("run harbour:app.name --port 0", "harbour:app.name is a str, not a WSGI application.\n"),
        ("run harbour --port 65536", "'65536' is not a number from 0 to 65535"),
    ],
)
def test_a_wrong_argument_is_explained(arguments, message):
    result = meltemi(*arguments.split())
    assert result.returncode != 0
    assert message in result.stderr
    assert "Traceback" not in result.stderr


@pytest.mark.parametrize(
    ("source", "message"),
    [("import tide_tables", "No module named 'tide_tables'"), ("def (", "SyntaxError")],
)
def test_a_module_that_fails_shows_its_own_frames_only(folder, source, message):
    (folder / "broken.py").write_text(source)
    result = meltemi("run", "broken:app", "--port", 0)
    assert result.returncode == 1
    assert result.stderr.startswith("Importing broken failed:\n")
    assert message in result.stderr
    assert result.stderr.count('File "') == result.stderr.count('broken.py", line 1') == 1


def test_a_port_in_use_is_named():
    with socket.create_server((HOST, 0)) as taken:
        port = taken.getsockname()[1]
        assert f"Cannot listen on port {port} (" in meltemi("run", "harbour", "--port", port).stderr


def test_reload_without_its_library_says_what_to_install():
    hide = "import sys; sys.modules['watchfiles'] = None; "
    result = meltemi("run", "harbour", "--reload", "--port", 0, before=hide)
    assert result.stderr.endswith("pip install watchfiles\n")


def test_a_client_that_waits_before_its_body_is_told_to_go_on():
    head = b"POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 0\r\nExpect: 100-Continue\r\n\r\n"
    with (
        serving("harbour:app") as server,
        socket.create_connection((HOST, server.port), 30) as link,
    ):
        link.sendall(head)
        with link.makefile("rb") as answer:
            assert answer.readline() == b"HTTP/1.1 100 Continue\r\n"
