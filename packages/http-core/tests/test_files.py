import gzip
import os
import time
from io import BytesIO
from wsgiref.util import FileWrapper

import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.calls import app_of, call, make_environ
from meltemi.core import HTTPResponse, conditional_response, conditional_status, cors, file_response
from meltemi.core._files import version as versions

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


def release(path, content, mtime):
    path.write_bytes(content)
    os.utime(path, (mtime, mtime))
    return path


@pytest.mark.parametrize("size", [8, 100_000, 17 * 2**20])
@pytest.mark.parametrize("mtime", [0, 315532801, 1580601600, 1e9])
def test_releases_of_one_size_and_date_are_told_apart(tmp_path, mtime, size):
    path = release(tmp_path / "app.js", b"1".center(size), mtime)
    time.sleep(0.03)  # so that what is known of it is kept
    old = fetch(path, method="HEAD")
    date = old["Last-Modified"] or MODIFIED
    release(path, b"2".center(size), mtime)
    assert fetch(path, method="HEAD")["ETag"] != old["ETag"]
    for conditions in (
        {"If-None-Match": old["ETag"]},
        {"If-Modified-Since": date},
        {"Range": "bytes=1-", "If-Range": old["ETag"]},
        {"Range": "bytes=1-", "If-Range": date},
    ):
        assert fetch(path, conditions).code == 200, conditions


def test_a_date_that_build_tools_make_up_is_not_sent(path):
    assert fetch(path, {"If-Modified-Since": MODIFIED}).code == 304
    assert fetch(release(path, b"new", 1))["Last-Modified"] is None


def test_copies_of_a_file_have_one_etag(tmp_path, path):
    assert fetch(release(tmp_path / "copy.txt", b"abcdefgh", 2e9))["ETag"] == fetch(path)["ETag"]


def test_writes_within_one_tick_of_the_clock_are_seen(path):
    tags = {fetch(release(path, b"%8d" % number, 1e9))["ETag"] for number in range(50)}
    assert len(tags) == 50


def test_what_is_kept_of_files_is_bounded(tmp_path, monkeypatch):
    monkeypatch.setattr(versions, "_versions", kept := versions._Versions())
    monkeypatch.setattr(versions, "_MEMORY", 100_000)
    for number in range(20):
        path = release(tmp_path / str(number), bytes(20_000), 1e9)
        assert len(fetch(path).body) == 20_000
    assert len(kept.by_path) == 4
    time.sleep(0.03)
    for number in range(20):
        assert f'"{number}"' in fetch(path, download_name=str(number))["Content-Disposition"]
    assert len(kept.by_path[str(path)].derived) <= 8


@pytest.mark.parametrize(
    ("options", "content_type", "coding"),
    [
        ({}, "image/svg+xml", "gzip"),
        ({"download_name": "a.svgz", "inline": True}, "image/svg+xml", "gzip"),
        ({"download_name": "a.svg"}, "image/svg+xml", "gzip"),
        ({"download_name": "a.svgz"}, "application/gzip", None),
        ({"content_type": "application/octet-stream"}, "application/octet-stream", None),
    ],
)
def test_svgz_is_svg_in_gzip(tmp_path, options, content_type, coding):
    reply = fetch(release(tmp_path / "logo.SVGZ", gzip.compress(b"<svg/>"), 1e9), **options)
    assert (reply["Content-Type"], reply["Content-Encoding"]) == (content_type, coding)
    assert gzip.decompress(reply.body) == b"<svg/>"


@pytest.mark.parametrize("environ", [{}, {"wsgi.file_wrapper": FileWrapper}])
def test_a_file_that_changes_size_keeps_to_its_length_or_fails(path, environ):
    app = app_of(lambda request: file_response(request, path))
    body = app(make_environ(environ=environ), lambda status, headers: None)
    path.write_bytes(b"abcdefgh and more")
    assert b"".join(body) == b"abcdefgh"
    body.close()
    body = app(make_environ(environ=environ), lambda status, headers: None)
    path.write_bytes(b"abc")
    with pytest.raises(OSError, match="shrank"):
        b"".join(body)
    body.close()


@pytest.mark.parametrize("method", ["PUT", "PATCH", "POST", "DELETE"])
@pytest.mark.parametrize(
    ("etag", "headers", "status"),
    [
        ('"r2"', {}, 200),
        ('"r2"', {"If-Match": '"r1"'}, 412),
        ('"r2"', {"If-Match": '"r1", "r2"'}, 200),
        ('"r2"', {"If-Match": '"r2-gzip"'}, 200),
        ('"r2"', {"If-Match": '"r2-br"'}, 200),
        ('"r2"', {"If-Match": '"r2-zstd"'}, 200),
        ('"r2"', {"If-Match": '"r1-gzip"'}, 412),
        ('"r2"', {"If-Match": 'W/"r2-gzip"'}, 412),
        ('"r2-br"', {"If-Match": '"r2"'}, 412),
        ('W/"r2"', {"If-Match": 'W/"r2"'}, 412),
        ('"r2"', {"If-Match": "*"}, 200),
        (None, {"If-Match": "*"}, 412),
        ('"r2"', {"If-None-Match": "*"}, 412),
        (None, {"If-None-Match": "*"}, 200),
        ('"r2"', {"If-None-Match": 'W/"r2-gzip"'}, 412),
        ('"r2"', {"If-None-Match": '"r1"'}, 200),
        ('"r2"', {"If-Unmodified-Since": EARLIER}, 412),
        ('"r2"', {"If-Unmodified-Since": MODIFIED}, 200),
        ('"r2"', {"If-Modified-Since": MODIFIED}, 200),
    ],
)
def test_a_change_is_judged_before_its_effect_and_never_after(path, method, etag, headers, status):
    def handler(request):
        assert conditional_status(request, etag, etag and MODIFIED) == status
        response = HTTPResponse()
        response.set_header("ETag", '"r3"')
        return conditional_response(request, response)

    assert call(app_of(handler), method=method, headers=headers).code == 200
    assert fetch(path, headers, method).code == 200


@pytest.mark.parametrize("of_a_file", [True, False])
def test_the_tag_of_a_compressed_response_stands_for_the_plain_one(path, of_a_file):
    plain = fetch(path)["ETag"]
    coded = plain[:-1] + '-gzip"'
    response = HTTPResponse()
    response.set_header("ETag", plain)

    def get(headers):
        app = app_of(lambda request: conditional_response(request, response))
        return fetch(path, headers) if of_a_file else call(app, headers=headers)

    assert get({"If-Match": coded}).code == 200
    known = get({"If-None-Match": f'"x", {coded}', "Accept-Encoding": "br, gzip"})
    assert (known.code, known["ETag"]) == (304, coded)
    assert get({"If-None-Match": coded, "Accept-Encoding": "br"}).code == 200


@pytest.mark.parametrize("condition", ["If-Match", "If-Range"])
def test_a_compressed_download_is_not_resumed_with_plain_bytes(path, condition):
    plain = fetch(path)["ETag"]
    tags = (plain, plain[:-1] + '-gzip"')
    assert [fetch(path, {"Range": "bytes=4-", condition: tag}).code for tag in tags] == [206, 200]
