import gzip
import sys
import zlib

import brotli
import pytest
import zstandard

from meltemi.testing import WSGIClient, WSGIClientError


def get(application):
    client = WSGIClient(application)
    client.get("/")
    return client


def test_headers_are_lists_under_any_letter_case(client, site):
    site.serve("/", Vary=["A", "B"])
    client.get("/")
    assert client.headers["vary"] == ["A", "B"]
    assert (client.headers["Absent"], client.headers.get("Absent")) == ([], None)
    assert "VARY" in client.headers
    assert "Absent" not in client.headers
    assert client.headers == {"Content-Type": ["text/html"], "Vary": ["A", "B"]}


def test_write_and_a_late_start_response():
    def application(environ, start_response):
        write = start_response("200 OK", [])
        write(b"a")
        yield b"b"
        write(b"c")

    assert get(application).response == [b"a", b"b", b"c"]


@pytest.mark.parametrize("chunk", [b"fine", "not bytes"])
def test_the_body_is_closed_once_even_after_a_fault(chunk):
    closed = []

    class Body(list):
        def close(self):
            closed.append(True)

    def application(environ, start_response):
        start_response("200 OK", [])
        return Body([chunk])

    if isinstance(chunk, bytes):
        get(application)
    else:
        with pytest.raises(WSGIClientError, match="iterable of bytes"):
            get(application)
    assert closed == [True]


def test_exc_info_replaces_the_response_until_the_body_has_begun():
    def application(environ, start_response):
        start_response("200 OK", [("Set-Cookie", "a=1")])
        yield environ["QUERY_STRING"].encode()
        try:
            raise KeyError("boom")
        except KeyError:
            start_response("500 Error", [], sys.exc_info())
        yield b"sorry"

    client = get(application)
    assert (client.status_code, client.content, client.cookies) == (500, "sorry", {})
    assert repr(client.exception) == "KeyError('boom')"
    with pytest.raises(KeyError, match="boom"):
        client.get("/?begun")
    with pytest.raises(WSGIClientError, match="last request failed"):
        _ = client.content


def test_the_exception_behind_a_500_is_kept_until_the_next_request():
    error = ValueError("boom")

    def application(environ, start_response):
        if environ["PATH_INFO"] == "/":
            environ["meltemi.exception"] = error
        start_response("500 Error", [])
        return []

    client = get(application)
    assert client.exception is error
    with pytest.raises(WSGIClientError, match=r"500 Error .* because of ValueError\('boom'\)"):
        _ = client.json
    client.get("/other")
    assert client.exception is None


@pytest.mark.parametrize(
    ("statuses", "message"),
    [([], "never did"), (["OK"], "gave 'OK'"), ([200], "not 200"), (["200 OK"] * 2, "twice")],
)
def test_a_breach_of_wsgi_is_named(statuses, message):
    def application(environ, start_response):
        for status in statuses:
            start_response(status, [])
        return []

    with pytest.raises(WSGIClientError, match=message):
        get(application)


@pytest.mark.parametrize(
    ("content_type", "text", "encoding"),
    [
        ("text/html; charset=ISO-8859-1", "crêpe €", "cp1252"),
        ('Text/Plain; Charset="Shift_JIS"', "日本①", "cp932"),
        ("text/plain; charset=csShiftJIS", "㈱", "cp932"),
        ("text/plain; charset=MS949", "똠", "cp949"),
        ("text/plain; charset=ks_c_5601-1987", "똠", "cp949"),
        ("text/plain; charset=x-windows-874", "ก€", "cp874"),
        ("text/plain; charset=x-mswin-936", "中", "gbk"),
        ("text/plain; charset=gb2312", "中😀", "gb18030"),
        ("text/plain; charset=latin_1", "“", "cp1252"),
        ("text/plain; charset=x-cp1251", "да", "cp1251"),
        ("text/plain; charset=windows-1250", "\x81", "latin-1"),
        ("text/plain; charset=euc-jp", "日本㈱", "euc_jis_2004"),
        ("text/plain; charset=cp850", "é", "cp850"),
        ("text/html", "crêpe", "utf-32"),
        ("text/html", "crêpe", "utf-8"),
        ("text/html", "crêpe", "latin-1"),
        ("text/html; charset=nonsense", "crêpe", "utf-8"),
        ("text/html; charset=hex", "crêpe", "utf-8"),
        ("text/html; charset=latin1", "crêpe", "utf-8-sig"),
        ("text/html", "crêpe", "utf-16"),
        ("text/html", "<p>crêpe", "utf-16-be"),
        ("text/html", "<!-- <meta charset=gbk> --><META CHARSET='KOI8-R'>да", "koi8-r"),
        ("text/html", '<meta content="text/html; charset=cp1251" http-equiv=x>да', "cp1251"),
        ("text/html", "<meta charset=utf-16>é", "utf-8"),
        ("text/plain", "<meta charset=koi8-r>é", "utf-8"),
        ("application/xml", '<?xml version="1.0" encoding="iso-8859-2"?>ř', "iso-8859-2"),
    ],
)
def test_content_is_the_text_that_a_browser_shows(client, site, content_type, text, encoding):
    site.serve("/", text.encode(encoding), content_type=content_type)
    client.get("/")
    assert client.content == text


@pytest.mark.parametrize(
    ("charset", "body", "text"),
    [
        ("ISO-8859-1", b"\x93\x81", "“\x81"),
        ("gbk", b"\x80a\xff", "€a\ufffd"),
        ("big5", b"\xa3\xe1\xa1\x45\xa4", "€\u2027\ufffd"),
        ("euc-jp", b"\xa1\xc1\xad\xa1\xad", "\uff5e①\ufffd"),
        ("iso-2022-jp", b"\x1b$B-j\x1b(I1\x1b(Ba", "㈱ｱa"),
        ("iso-2022-kr", b"abc", "\ufffd"),
    ],
)
def test_an_encoding_has_the_characters_that_it_has_on_the_web(client, site, charset, body, text):
    site.serve("/", body, content_type=f"text/plain; charset={charset}")
    client.get("/")
    assert client.content == text


def test_a_stray_byte_does_not_spoil_undeclared_utf_8(client, site):
    site.serve("/", "crêpe flambée ".encode() + b"\xff")
    client.get("/")
    assert client.content == "crêpe flambée \ufffd"


CODINGS = {
    "GZIP": gzip.compress,
    "x-gzip": lambda data: gzip.compress(data[:2]) + gzip.compress(data[2:]),
    "deflate": zlib.compress,
    "identity, deflate": lambda data: zlib.compress(data, wbits=-15),
    "br": brotli.compress,
    "zstd": zstandard.ZstdCompressor(write_content_size=False).compress,
    "gzip, br": lambda data: brotli.compress(gzip.compress(data)),
}


@pytest.mark.parametrize("coding", CODINGS)
def test_a_compressed_response_is_read_unless_it_is_cut_short(client, site, coding):
    sent = CODINGS[coding]("crêpe".encode())
    site.serve("/", sent, content_encoding=coding)
    client.get("/")
    assert (client.content, client.body, client.response) == ("crêpe", "crêpe".encode(), [sent])

    site.serve("/", sent[:-2], content_encoding=coding)
    client.get("/")
    with pytest.raises(WSGIClientError, match="its body is not that"):
        _ = client.content


def test_an_empty_body_needs_no_decoding(client, site):
    site.serve("/", content_encoding="br")
    client.head("/")
    assert client.content == ""


@pytest.mark.parametrize(("coding", "remedy"), [("br", "pip install brotli"), ("lzw", "response")])
def test_a_coding_that_cannot_be_read(client, site, monkeypatch, coding, remedy):
    monkeypatch.setitem(sys.modules, "brotli", None)
    site.serve("/", b"x", content_encoding=coding)
    assert client.get("/") == 200
    with pytest.raises(WSGIClientError, match=remedy):
        _ = client.body


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16-le"])
def test_json_members_are_attributes(client, site, encoding):
    body = '{"rows": [{"name": "é"}]}'.encode(encoding)
    site.serve("/", body, content_type="Application/Problem+JSON")
    client.get("/")
    assert client.json.rows[0].name == "é"
    assert client.json == {"rows": [{"name": "é"}]}


@pytest.mark.parametrize(
    ("content_type", "message"),
    [("text/html", r"\(text/html\). Read client.content"), ("application/json", "not valid JSON")],
)
def test_json_of_something_else_says_what_came(client, site, content_type, message):
    site.serve("/", "<p>", content_type=content_type)
    client.get("/")
    with pytest.raises(WSGIClientError, match=message):
        _ = client.json
