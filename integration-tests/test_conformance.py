"""One suite, over real sockets, on every WSGI server that Meltemi supports."""

import hashlib
import json
import random
import socket
import time
from http.client import HTTPConnection
from pathlib import Path

import pytest

from harness.calls import MULTIPART, URLENCODED, multipart_body
from harness.servers import HOST, WSGI_SERVERS, nginx_server, wsgi_server

FORM = {"Content-Type": URLENCODED}
APPS = [Path(__file__).parent / "apps"]
LARGE = random.Random(1).randbytes(3_000_000)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    (folder / "letters.txt").write_bytes(b"abcdefgh")
    (folder / "large.bin").write_bytes(LARGE)
    (folder / "empty").touch()
    return folder


@pytest.fixture(scope="module", params=WSGI_SERVERS)
def name(request):
    return request.param


@pytest.fixture(scope="module")
def server(name, folder):
    with wsgi_server(name, "conformance:app", path=APPS, env={"FOLDER": str(folder)}) as server:
        yield server


def raw(server, line, *headers, body=b""):
    head = "\r\n".join([f"{line} HTTP/1.1", "Host: shop.test", "Connection: close", *headers])
    return server.exchange(head.encode() + b"\r\n\r\n" + body)


def seen(reply):
    assert reply.code == 200, reply.text
    return json.loads(reply.body)


def times_closed(server, stream):
    for _ in range(500):
        if count := seen(server.fetch("/closed")).count(stream):
            return count
        time.sleep(0.02)
    return 0


def test_paths_and_queries_beyond_ascii(server):
    echoed = seen(raw(server, "GET /menu/cr%C3%AApe?dish=cr%C3%AApe&id=1,2"))
    assert (echoed["path"], echoed["query"]) == (
        "/menu/crêpe",
        {"dish": ["crêpe"], "id": ["1", "2"]},
    )
    assert echoed["url"] == "http://shop.test/menu/cr%C3%AApe?dish=cr%C3%AApe&id=1,2"
    echoed = seen(server.fetch("/menu/caf%E9?q=caf%E9"))
    assert (echoed["path"], echoed["query"]) == ("/menu/caf\ufffd", {"q": ["caf\ufffd"]})


def test_raw_utf_8_is_read_where_the_server_lets_it_in(server, name):
    reply = raw(server, "GET /crêpe?dish=crêpe")
    if name in ("gunicorn", "waitress"):
        assert reply.code == 400
    else:
        assert (seen(reply)["path"], seen(reply)["query"]) == ("/crêpe", {"dish": ["crêpe"]})


def test_without_a_host_header_the_servers_name_is_used(server):
    assert seen(server.exchange(b"GET / HTTP/1.0\r\n\r\n"))["host"].endswith(f":{server.port}")


def test_forms_and_json(server):
    form = seen(server.fetch(body=b"note=Yes,+please&d=cr%C3%AApe", headers=FORM))["form"]
    assert form == {"note": ["Yes, please"], "d": ["crêpe"]}
    document, json_type = {"n": 10**30, "d": "crêpe"}, {"Content-Type": "application/json"}
    body = json.dumps(document, ensure_ascii=False).encode("utf-16")
    assert seen(server.fetch("/json", body=body, headers=json_type)) == document
    assert server.fetch("/json", body=b"{", headers=json_type).code == 400


def test_a_post_without_a_length_is_empty_at_once(server):
    assert seen(raw(server, "POST /", f"Content-Type: {URLENCODED}"))["form"] == {}


@pytest.mark.parametrize("content", [b"", b"ends in\r", LARGE], ids=len)
def test_uploads(server, content):
    body = multipart_body([('name="t"', "é".encode()), ('name="f"; filename="é; 2.bin"', content)])
    echoed = seen(server.fetch(body=body, headers={"Content-Type": MULTIPART}))
    assert echoed["form"] == {"t": ["é"]}
    assert echoed["files"] == {"f": ["é; 2.bin", hashlib.sha256(content).hexdigest()]}


def test_a_chunked_body_is_read_or_refused_but_never_taken_as_empty(server, name):
    headers = f"Content-Type: {URLENCODED}", "Transfer-Encoding: chunked"
    reply = raw(server, "POST /", *headers, body=b"2\r\na=\r\n1\r\n1\r\n0\r\n\r\n")
    if name in ("wsgiref", "pyuwsgi"):
        assert reply.code == 411
    else:
        assert seen(reply)["form"] == {"a": ["1"]}


def test_a_chunked_upload_is_spooled_whole_and_held_to_the_limit(server, name):
    if name in ("wsgiref", "pyuwsgi"):
        pytest.skip("this server cannot read chunked bodies")
    body = multipart_body([('name="f"; filename="a"', LARGE)])
    chunks = (body[start : start + 70_001] for start in range(0, len(body), 70_001))
    echoed = seen(server.fetch(body=chunks, headers={"Content-Type": MULTIPART}))
    assert echoed["files"] == {"f": ["a", hashlib.sha256(LARGE).hexdigest()]}
    assert server.fetch(body=iter([b"a" * (2**22 + 1)]), headers=FORM).code == 413


@pytest.mark.parametrize(
    "body", [b"zz\r\na=1\r\n", b"1\r\naXX", b"1\r\na\r\n0\r\nnot a trailer\r\n\r\n"]
)
def test_broken_chunks_are_never_the_applications_fault(server, body):
    headers = f"Content-Type: {URLENCODED}", "Transfer-Encoding: chunked"
    assert not raw(server, "POST /", *headers, body=body + b"0\r\n\r\n").status.startswith("5")


@pytest.mark.parametrize(
    ("framing", "body"),
    [("Content-Length: 9", b"a=1"), ("Transfer-Encoding: chunked", b"3\r\na=1\r\n")],
)
def test_a_body_cut_short_is_never_taken_as_whole(server, name, framing, body, request):
    if name == "granian" and "chunked" in framing:
        reason = "granian reports a chunked body that broke off as one that ended"
        request.applymarker(pytest.mark.xfail(reason=reason))
    head = f"POST / HTTP/1.1\r\nHost: a\r\nContent-Type: {URLENCODED}\r\n{framing}\r\n\r\n"
    with socket.create_connection((HOST, server.port), timeout=30) as connection:
        connection.sendall(head.encode() + body)
        connection.shutdown(socket.SHUT_WR)
        status = connection.recv(12)[9:]
    assert status in (b"400", b"411", b"")  # some servers just hang up


def test_cookies_go_out_and_come_back_and_nothing_is_injected(server):
    reply = server.fetch("/cookies")
    assert reply["Location"] == "/tag/na%C3%AFve?ref=a%2Fb%0D%0AX-Injected:%201"
    header = "; ".join(cookie.partition(";")[0] for cookie in reply.all("Set-Cookie"))
    echoed = seen(server.fetch(headers={"Cookie": 'ui={"cols": 3}; junk; ' + header}))
    assert echoed["cookies"] == {"ui": '{"cols": 3}', "name": 'Åsa; "x", y\r\n', "sid": "k7"}
    refused = raw(server, "GET /bad-header")
    assert refused["X-Injected"] is None
    assert refused.status[:3] in ("500", "")  # uWSGI hangs up on an exception


@pytest.mark.parametrize("code", [201, 308, 422, 599])
def test_statuses(server, code):
    assert server.fetch(f"/status?code={code}").code == code


@pytest.mark.parametrize(
    ("line", "length"),
    [
        ("HEAD /status", "4"),
        ("HEAD /file?name=letters.txt", "8"),
        ("GET /status?code=204", None),
        ("GET /status?code=304", None),
    ],
)
def test_replies_without_a_body(server, line, length):
    reply = raw(server, line)
    assert (reply.body, reply["Content-Length"]) == (b"", length)


def test_files_ranges_and_conditions(server):
    whole = server.fetch("/file?name=letters.txt&as=%C3%9C.txt")
    assert (whole.body, "%C3%9C.txt" in whole["Content-Disposition"]) == (b"abcdefgh", True)
    for wanted, expected in {"3-3": b"d", "-50": b"abcdefgh", "2-4": b"cde", "9-": b""}.items():
        reply = raw(server, "GET /file?name=letters.txt", f"Range: bytes={wanted}")
        assert (reply.code, reply.body) == (206 if expected else 416, expected)
    assert raw(server, "GET /file?name=letters.txt", f"If-None-Match: {whole['ETag']}").code == 304
    assert server.fetch("/file?name=large.bin").body == LARGE
    assert server.fetch("/file?name=empty").body == b""


def test_files_leave_no_descriptor_open(server):
    before = seen(server.fetch("/descriptors"))
    for method in ("GET", "HEAD") * 20:
        server.fetch("/file?name=letters.txt", method)
    assert seen(server.fetch("/descriptors")) <= before + 3  # connections that are still closing


@pytest.mark.parametrize("stays", [True, False])
def test_a_stream_flows_at_once_and_is_closed_once(server, name, folder, stays):
    stream = f"{name}-{stays}"
    connection = HTTPConnection(HOST, server.port, timeout=30)
    connection.request("GET", f"/stream?name={stream}&count={2 if stays else 500}")
    with connection.getresponse() as reply:
        assert reply.read(6) == b"first\n"
        (folder / stream).touch()
        if stays:
            assert reply.read() == b"x" * 131072
    connection.close()
    assert times_closed(server, stream) == 1


@pytest.mark.parametrize(("method", "code"), [("HEAD", 200), ("GET", 304)])
def test_a_stream_that_is_not_sent_is_closed_once(server, method, code):
    assert server.fetch(f"/stream?name={method}&code={code}", method).code == code
    assert times_closed(server, method) == 1


def test_an_adapted_application_may_start_late_and_write(server):
    reply = server.fetch("/adapted")
    assert (reply.code, reply["X-Inner"], reply.body) == (201, "1", b"written, yielded")


def test_behind_nginx_the_proxy_is_believed_and_the_client_is_not(name, folder, tmp_path):
    origin = wsgi_server(name, "conformance:proxied", path=APPS, env={"FOLDER": str(folder)})
    directives = f"""location /store/ {{
        proxy_pass {origin.url}/;
        client_max_body_size 4m;
        proxy_set_header X-Forwarded-For $proxy_add_x_forwarded_for;
        proxy_set_header X-Forwarded-Proto https;  # as if TLS had ended here
        proxy_set_header X-Forwarded-Host $http_host;
        proxy_set_header X-Forwarded-Prefix /store;
        proxy_bind 127.0.0.2;  # so that the proxy's address is not the client's
    }}"""
    forged = ["X-Forwarded-For: 192.0.2.1", "X-Forwarded-Host: forged.test", "X-Forwarded-Port: 1"]
    with origin, nginx_server(tmp_path, directives) as proxy:
        client = seen(raw(proxy, "GET /store/client?q=%C3%AA", *forged))
        assert client == [HOST, "https://shop.test/store/client?q=%C3%AA"]
        chunks = iter([multipart_body([('name="f"; filename="a"', LARGE)])])
        echoed = seen(proxy.fetch("/store/cr%C3%AApe", None, chunks, {"Content-Type": MULTIPART}))
        assert echoed["path"] == "/store/crêpe"
        assert echoed["files"] == {"f": ["a", hashlib.sha256(LARGE).hexdigest()]}
        assert len(proxy.fetch("/store/cookies").all("Set-Cookie")) == 2
        assert raw(proxy, "GET /store/file?name=letters.txt", "Range: bytes=2-4").body == b"cde"
