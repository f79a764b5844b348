"""Compression over real sockets, on every WSGI server that Meltemi supports."""

import zlib
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path

import brotli
import pytest
import zstandard

from harness.servers import HOST, WSGI_SERVERS, wsgi_server

PAGE = b"".join(b"This is line %d.\n" % number for number in range(40_000))  # several file blocks
DECODERS = {
    "gzip": lambda: zlib.decompressobj(31).decompress,
    "br": lambda: brotli.Decompressor().process,
    "zstd": lambda: zstandard.ZstdDecompressor().decompressobj().decompress,
}

pytestmark = pytest.mark.parametrize("coding", DECODERS)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    (folder / "page.txt").write_bytes(PAGE)
    return folder


@pytest.fixture(scope="module", params=WSGI_SERVERS)
def server(request, folder):
    apps, env = [Path(__file__).parent / "apps"], {"FOLDER": str(folder)}
    with wsgi_server(request.param, "compressed_site:app", path=apps, env=env) as server:
        yield server


def test_an_event_can_be_decoded_while_the_stream_waits(server, folder, coding):
    gate, decode = folder / f"{server.port}-{coding}", DECODERS[coding]()
    with closing(HTTPConnection(HOST, server.port, timeout=60)) as connection:
        connection.request("GET", f"/events?gate={gate.name}", headers={"Accept-Encoding": coding})
        with connection.getresponse() as reply:
            assert reply.headers["Content-Encoding"] == coding
            text = b""
            while not text.endswith(b"\n\n") and (piece := reply.read1()):
                text += decode(piece)
            assert text == b"data: first\n\n"
            gate.touch()
            assert decode(reply.read()) == b"data: let go\n\n"


@pytest.mark.parametrize("path", ["/page", "/file"])
def test_a_page_arrives_whole_and_is_then_revalidated(server, coding, path):
    accept = {"Accept-Encoding": coding}
    reply = server.fetch(path, headers=accept)
    assert (reply["Content-Encoding"], reply["Vary"]) == (coding, "Accept-Encoding")
    assert DECODERS[coding]()(reply.body) == PAGE
    head = server.fetch(path, "HEAD", headers=accept)
    for name in ("Content-Encoding", "Content-Length", "ETag"):
        assert head[name] == reply[name]
    again = server.fetch(path, headers={**accept, "If-None-Match": reply["ETag"]})
    assert (again.code, again["ETag"], again.body) == (304, reply["ETag"], b"")
