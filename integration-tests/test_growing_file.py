from pathlib import Path

import pytest

from harness.servers import WSGI_SERVERS, wsgi_server

APPS = Path(__file__).parent / "apps"


@pytest.mark.parametrize("name", WSGI_SERVERS)
def test_a_file_that_grows_is_sent_up_to_its_stated_length(name, tmp_path):
    env = {"GROWING_FILE": str(tmp_path / "log.txt")}
    with wsgi_server(name, "growing_file:app", path=[APPS], env=env) as server:
        for size in (0, 10, 700_000):
            reply = server.exchange(b"GET /%d HTTP/1.0\r\nHost: localhost\r\n\r\n" % size)
            assert (reply["Content-Length"], len(reply.body)) == (str(size), size)
            assert b"b" not in reply.body
