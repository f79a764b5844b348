import json
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import quote

import pytest

from harness.browser import chromium
from harness.servers import HOST, WSGI_SERVERS, wsgi_server

APPS = Path(__file__).parent / "apps"
VARIABLES = {"poor_Debug": "On", "app_port": "Naxos", "DATABASE": "hush-hush"}


@pytest.fixture(scope="module", params=WSGI_SERVERS)
def server(request):
    with wsgi_server(request.param, "routed:app", path=[APPS], env=VARIABLES) as running:
        running.name = request.param
        yield running


def test_flush_reaches_the_client_while_the_handler_runs(server, tmp_path):
    signal = tmp_path / "seen"
    if server.name == "granian":  # which has no write(), so the output waits
        assert server.fetch("/flush").text == "first\ngave up\n"
        return
    connection = HTTPConnection(HOST, server.port, timeout=60)
    try:
        connection.request("GET", f"/flush?wait=20&until={quote(str(signal))}")
        reply = connection.getresponse()
        assert reply.read(6) == b"first\n"
        signal.touch()
        assert reply.read() == b"second\n"
    finally:
        connection.close()


def test_output_beyond_the_buffer_arrives_whole(server):
    assert server.fetch("/large").text == "".join(f"{number:01000}" for number in range(3000))


def test_a_raised_redirect_keeps_its_cookies_and_leads_back_to_the_name(server):
    reply = server.fetch("/leave/%C3%85sa%20B", "POST")
    assert (reply.code, reply.all("Set-Cookie")) == (302, ["a=1", "b=2"])
    found = json.loads(server.fetch(reply["Location"]).body)
    assert found == {"name": "Åsa B", "options": {"port": "Naxos"}}


def test_static_files_stay_in_their_folder(server):
    assert server.fetch("/static/routed.py").body == (APPS / "routed.py").read_bytes()
    assert server.fetch("/static/%2e%2e/test_docs.py").code == 404


def test_the_process_environment_stays_off_the_debug_page(server):
    page = server.fetch("/debug-info").text
    assert ("Naxos" in page, "hush" in page) == (True, False)


def test_the_debug_pages_read_well_in_a_browser():
    served = wsgi_server("waitress", "routed:app", path=[APPS], env=VARIABLES)
    with served, chromium("--window-size=420,800") as browser:
        for path, text in [
            ("/crash", "ValueError: <b>no such berth</b>"),
            ("/debug-info", "<name>"),
        ]:
            browser.get(served.url + path)
            assert text in browser.find_element("tag name", "html").text
            overflow = "const e = document.documentElement; return e.scrollWidth - e.clientWidth"
            assert browser.execute_script(overflow) == 0
