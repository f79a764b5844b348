"""What HTTPCache leaves to each server: streams, files, and work after a response."""

import time
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from random import Random

import pytest

from harness.servers import HOST, WSGI_SERVERS, wsgi_server


@pytest.fixture(scope="module", params=WSGI_SERVERS)
def served(request, tmp_path_factory):
    state, apps = tmp_path_factory.mktemp("state"), [Path(__file__).parent / "apps"]
    with wsgi_server(
        request.param, "http_cached:app", path=apps, env={"STATE": str(state)}
    ) as site:
        yield site, state


def test_a_stream_flows_and_is_stored(served):
    site, state = served
    with closing(HTTPConnection(HOST, site.port, timeout=20)) as connection:
        connection.request("GET", "/stream")
        response = connection.getresponse()
        assert response.read(5) == b"first"
        (state / "stream").touch()
        assert response.read() == b"last"
    hit = site.fetch("/stream")
    assert (hit.text, "; hit" in hit["Cache-Status"]) == ("firstlast", True)


@pytest.mark.parametrize(("size", "is_stored"), [(50_000, True), (500_000, False)])
def test_files_arrive_whole(served, size, is_stored):
    site, state = served
    (state / str(size)).write_bytes(content := Random(size).randbytes(size))
    replies = [site.fetch(f"/files/{size}") for _ in range(5)]
    assert {reply.body for reply in replies} == {content}
    assert ("; hit" in replies[-1]["Cache-Status"]) == is_stored


@pytest.mark.parametrize("asked", ["whole", "head", "known"])
def test_a_stale_page_arrives_before_its_successor_is_rendered(served, asked):
    site, state = served
    first = site.fetch(f"/{asked}")
    with closing(HTTPConnection(HOST, site.port, timeout=10)) as connection:
        known = {"If-None-Match": first["ETag"]} if asked == "known" else {}
        connection.request("HEAD" if asked == "head" else "GET", f"/{asked}", headers=known)
        try:
            response = connection.getresponse()
            answer = response.status, response.read()
        finally:
            (state / asked).touch()
    assert answer == (304 if known else 200, first.body if asked == "whole" else b"")
    deadline = time.monotonic() + 30
    while site.fetch(f"/{asked}").body == first.body:
        assert time.monotonic() < deadline, "the page was never renewed"
