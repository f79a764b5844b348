import os
from io import BytesIO
from wsgiref.util import FileWrapper

import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.calls import app_of, call, make_environ
from meltemi.core import HTTPResponse, conditional_response, cors, file_response

MODIFIED = "Sun, 09 Sep 2001 01:46:40 GMT"
EARLIER = "Sun, 09 Sep 2001 01:46:39 GMT"


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "letters.TXT"
    path.write_bytes(b"abcdefgh")
    os.utime(path, (1e9, 1e9))
    return path


def fetch(file, headers=None, method="GET", **kwargs):
    return call(app_of(lambda r: file_response(r, file, **kwargs)), method=method, headers=headers)


def test_a_file_has_its_type_length_and_validators(path):
    reply = fetch(path)
    assert (reply.body, reply["Content-Length"], reply["Last-Modified"]) == (
        b"abcdefgh",
        "8",
        MODIFIED,
    )
    assert (reply["Content-Type"], reply["Accept-Ranges"]) == ("text/plain; charset=UTF-8", "bytes")
    head = fetch(path, method="HEAD")
    assert (head.headers, head.body) == (reply.headers, b"")
    assert fetch(path, {"If-None-Match": reply["ETag"]}).code == 304
    path.write_bytes(b"ABCDEFGH")
    assert fetch(path, {"If-None-Match": reply["ETag"]}).code == 200


@pytest.mark.parametrize(
    ("wanted", "status", "body", "content_range"),
    [
        ("bytes=3-3", 206, b"d", "bytes 3-3/8"),
        ("bytes=-50", 206, b"abcdefgh", "bytes 0-7/8"),
        ("BYTES=2-4", 206, b"cde", "bytes 2-4/8"),
        ("bytes=6-99", 206, b"gh", "bytes 6-7/8"),
        ("bytes=9-", 416, b"", "bytes */8"),
        ("bytes=8-9", 416, b"", "bytes */8"),
        ("bytes=-0", 416, b"", "bytes */8"),
        ("bytes=4-2", 200, b"abcdefgh", None),
        ("bytes=0-1,4-5", 200, b"abcdefgh", None),
        ("lines=1-2", 200, b"abcdefgh", None),
    ],
)
def test_ranges(path, wanted, status, body, content_range):
    reply = fetch(path, {"Range": wanted})
    assert (reply.code, reply.body, reply["Content-Range"]) == (status, body, content_range)
    assert reply["Content-Length"] == str(len(body))


@given(st.binary(max_size=20), st.integers(0, 25), st.integers(0, 25))
def test_a_range_is_that_slice(content, first, extra):
    file = BytesIO(b"skipped" + content)
    file.seek(7)
    reply = fetch(file, {"Range": f"bytes={first}-{first + extra}"})
    assert reply.body == content[first : first + extra + 1]
    assert reply.code == (206 if first < len(content) else 416)
    assert file.closed


def test_if_range(path):
    etag = fetch(path)["ETag"]
    conditions = [etag, MODIFIED, '"old"', "W/" + etag, EARLIER]
    codes = [fetch(path, {"Range": "bytes=0-0", "If-Range": c}).code for c in conditions]
    assert codes == [206, 206, 200, 200, 200]


@pytest.mark.parametrize(
    ("method", "headers", "status"),
    [
        ("GET", {"If-None-Match": '"r1"', "If-Modified-Since": MODIFIED}, 200),
        ("GET", {"If-None-Match": '"r0", W/"r2"'}, 304),
        ("GET", {"If-None-Match": '"a,*"'}, 200),
        ("HEAD", {"If-None-Match": "*"}, 304),
        ("POST", {"If-None-Match": '"r2"'}, 200),
        ("GET", {"If-Modified-Since": MODIFIED}, 304),
        ("GET", {"If-Modified-Since": "Sun Sep  9 01:46:40 2001"}, 304),
        ("GET", {"If-Modified-Since": EARLIER}, 200),
        ("GET", {"If-Modified-Since": "Sun, 32 Sep 99999999999 01:46:40 GMT"}, 200),
        ("GET", {"If-Match": '"r2"'}, 200),
        ("GET", {"If-Match": 'W/"r2"'}, 412),
        ("GET", {"If-Unmodified-Since": EARLIER}, 412),
    ],
)
def test_conditions(method, headers, status):
    response = HTTPResponse()
    response.headers += [("ETag", '"r2"'), ("Last-Modified", MODIFIED)]
    app = app_of(lambda request: conditional_response(request, response))
    reply = call(app, method=method, headers=headers)
    assert (reply.code, reply["ETag"], response.status_code) == (status, '"r2"', 200)


def test_download_names(path):
    reply = fetch(path, download_name='Übersicht "Q1".csv')
    assert reply["Content-Type"] == "text/csv; charset=UTF-8"
    assert reply["Content-Disposition"] == (
        'attachment; filename="Ubersicht _Q1_.csv"; '
        "filename*=UTF-8''%C3%9Cbersicht%20%22Q1%22.csv"
    )
    reply = fetch(path, download_name="logs.tar.gz", inline=True)
    assert reply["Content-Disposition"] == 'inline; filename="logs.tar.gz"'
    assert (reply["Content-Type"], reply["Content-Encoding"]) == ("application/gzip", None)


def test_what_is_not_a_regular_file_is_a_404(path):
    missing = [path.parent, path.with_name("none"), path / "below", f"{path}\0", "x" * 5000]
    assert {fetch(target).code for target in missing} == {404}


def test_the_servers_wrapper_gets_whole_files_only(path):
    def body_for(headers=None, cleanup=None):
        def handler(request):
            if cleanup:
                request.on_close(cleanup)
            return file_response(request, path)

        environ = make_environ(headers=headers, environ={"wsgi.file_wrapper": FileWrapper})
        body = app_of(handler, cors("*"))(environ, lambda status, headers: None)
        content = b"".join(body)
        body.close()
        return isinstance(body, FileWrapper), content

    assert body_for() == (True, b"abcdefgh")
    assert body_for({"Range": "bytes=1-2"}) == (False, b"bc")
    assert body_for(cleanup=path.unlink) == (False, b"abcdefgh")
    assert not path.exists()
