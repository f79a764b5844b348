import gzip
import random
import sys
import zlib

import brotli
import pytest
import zstandard
from hypothesis import given
from hypothesis import strategies as st

from harness.calls import Chunks, app_of, call, make_environ
from meltemi.core import (
    HTTPCookie,
    HTTPRequest,
    HTTPResponse,
    Snapshot,
    StreamingResponse,
    file_response,
    json_response,
)
from meltemi.transforms import (
    compress_transform,
    etag_transform,
    gzip_transform,
    response_transforms,
    security_headers_transform,
)

TEXT = b"The wind blows from the north. " * 100
CODINGS = ("gzip", "br", "zstd")


def decoder(coding):
    if coding == "br":
        return brotli.Decompressor().process
    if coding == "zstd":
        return zstandard.ZstdDecompressor().decompressobj().decompress
    return zlib.decompressobj(31).decompress


def decoded(reply):
    """The body, by decoders that refuse a stream without its end."""
    match reply["Content-Encoding"]:
        case "gzip":
            return gzip.decompress(reply.body)
        case "br":
            return brotli.decompress(reply.body)
        case "zstd":
            state = zstandard.ZstdDecompressor().decompressobj()
            body = state.decompress(reply.body)
            assert state.eof
            return body
    return reply.body


def page(*chunks, content_type="text/html", status=200, headers=()):
    response = HTTPResponse(content_type)
    response.status_code = status
    response.buffer += chunks or [TEXT]
    response.headers += headers
    return response


def fetch(transform, response, accept="gzip", method="GET", headers=None):
    handler = response if not isinstance(response, HTTPResponse) else lambda request: response
    headers = {**({} if accept is None else {"Accept-Encoding": accept}), **(headers or {})}
    return call(app_of(response_transforms(transform)(handler)), method=method, headers=headers)


def catalogue():
    """A shop's page of about 55 KB: repeated markup around varied words and numbers."""
    pick = random.Random(7)
    letters = "eeeeetttaaaooinnsshrrdlcumwfgypb"
    words = ["".join(pick.choices(letters, k=pick.randint(2, 9))) for _ in range(700)]
    weights = [1 / rank for rank in range(1, 701)]
    items = (
        f'<li class="product"><a href="/products/{pick.randrange(10**5)}">'
        f"<h2>{' '.join(pick.choices(words, k=3)).title()}</h2></a>\n"
        f'  <p class="about">{" ".join(pick.choices(words, weights, k=22))}.</p>\n'
        f'  <span class="price">{pick.randrange(10**4) / 100:.2f}</span></li>\n'
        for _ in range(190)
    )
    return f"<!doctype html><title>Shop</title><ul>\n{''.join(items)}</ul>".encode()


class TestGzip:
    def test_text_is_compressed_and_its_length_stated(self):
        reply = fetch(gzip_transform(), page(headers=[("Content-Length", str(len(TEXT)))]))
        assert (reply["Content-Encoding"], decoded(reply)) == ("gzip", TEXT)
        assert reply["Content-Length"] == str(len(reply.body))
        assert len(reply.body) < len(TEXT) / 10

    def test_a_page_is_within_3_percent_of_the_size_that_zlib_gives(self):
        body = catalogue()
        assert 50_000 < len(body) < 60_000
        reply = fetch(gzip_transform(), page(body))
        assert decoded(reply) == body
        assert len(reply.body) <= 1.03 * len(zlib.compress(body, 6, 31))

    def test_a_higher_level_gives_a_smaller_page(self):
        body = catalogue()
        sizes = [len(fetch(gzip_transform(level), page(body)).body) for level in (0, 1, 9)]
        assert sizes[0] > len(body) > sizes[1] > sizes[2]

    @pytest.mark.parametrize(
        ("chunks", "settings", "coding"),
        [
            ([b"a" * 1023], {}, None),
            ([b"a" * 1024], {}, "gzip"),
            ([b"a", b"a" * 1023], {}, "gzip"),
            ([b"a" * 10], {"min_length": 10}, "gzip"),
            ([b""], {"min_length": 0}, None),
        ],
    )
    def test_min_length_is_that_of_the_whole_body(self, chunks, settings, coding):
        reply = fetch(gzip_transform(**settings), page(*chunks))
        assert (reply["Content-Encoding"], decoded(reply)) == (coding, b"".join(chunks))

    @pytest.mark.parametrize("accept", ["gzip", None])
    def test_vary_is_sent_on_request(self, accept):
        assert fetch(gzip_transform(), page(), accept)["Vary"] is None
        assert fetch(gzip_transform(vary=True), page(), accept)["Vary"] == "Accept-Encoding"

    def test_without_vary_the_request_still_records_the_offer(self):
        request = HTTPRequest(make_environ())
        gzip_transform()(request, page())
        assert (request.offered_encodings, request.varies) == ((("gzip",),), ())

    @pytest.mark.parametrize("accept", ["gzip;q=0", "br, zstd", "", None])
    def test_a_client_that_does_not_take_gzip_gets_the_plain_body(self, accept):
        reply = fetch(gzip_transform(), page(), accept)
        assert (reply["Content-Encoding"], reply.body) == (None, TEXT)


class TestChoice:
    @pytest.mark.parametrize(
        ("accept", "coding"),
        [
            ("br;q=0, gzip;q=0.4", "gzip"),
            ("identity, *;q=0", None),
            ("gzip, deflate, br, zstd", "zstd"),
            ("gzip, deflate, br", "br"),
            ("gzip;q=1.0, br;q=0.9, zstd;q=0.1", "gzip"),
            ("gzip;q=0.5, identity", None),
            ("*", "zstd"),
            ("*, zstd;q=0", "br"),
            ("GZIP", "gzip"),
            ("x-gzip", "gzip"),
            ("deflate", None),
            ("gzip;q=high", None),
            ("", None),
            (None, None),
        ],
    )
    def test_the_coding_follows_the_q_values_and_vary_is_always_set(self, accept, coding):
        reply = fetch(compress_transform(), page(), accept)
        assert (reply["Content-Encoding"], decoded(reply)) == (coding, TEXT)
        assert reply["Vary"] == "Accept-Encoding"

    @pytest.mark.parametrize("codings", [["gzip", "br"], "gzip, brotli", iter(["GZIP", "br"])])
    def test_the_order_of_the_codings_breaks_ties(self, codings):
        transform = compress_transform(codings)
        assert fetch(transform, page(), "zstd, br, gzip")["Content-Encoding"] == "gzip"
        assert fetch(transform, page(), "zstd, br")["Content-Encoding"] == "br"

    def test_vary_joins_the_handlers_and_is_set_on_a_short_body_too(self):
        reply = fetch(compress_transform(), page(b"short", headers=[("Vary", "Origin")]))
        assert (reply.all("Vary"), reply.body) == (["Origin, Accept-Encoding"], b"short")

    @pytest.mark.parametrize("coding", CODINGS)
    def test_levels_are_set_by_coding(self, coding):
        body = catalogue()
        low, high = (
            len(fetch(compress_transform(levels={coding: level}), page(body), coding).body)
            for level in (1, 9)
        )
        assert low > high

    @pytest.mark.parametrize(
        ("module", "coding", "extra"), [("brotli", "br", "brotli"), ("zstandard", "zstd", "zstd")]
    )
    def test_a_missing_coding_is_skipped_unless_asked_for(self, monkeypatch, module, coding, extra):
        monkeypatch.setitem(sys.modules, module, None)
        assert fetch(compress_transform(), page(), f"{coding}, gzip")["Content-Encoding"] == "gzip"
        with pytest.raises(ImportError, match=rf"meltemi-http-transforms\[{extra}\]"):
            compress_transform([coding])

    @pytest.mark.parametrize(
        ("make", "message"),
        [
            (lambda: gzip_transform(10), "gzip is a number from 0 to 9, not 10"),
            (lambda: gzip_transform("6"), "not '6'"),
            (lambda: gzip_transform(min_length=-1), "min_length"),
            (lambda: compress_transform("deflate"), "'deflate' is not a known coding"),
            (lambda: compress_transform(6), "'6' is not a known coding"),
            (lambda: compress_transform([]), "no coding to offer"),
            (lambda: compress_transform(levels={"zstd": 22}), "zstd is a number from 1 to 19"),
            (lambda: compress_transform(levels={"lzma": 1}), "'lzma'"),
        ],
    )
    def test_a_bad_setting_is_refused_at_start_up(self, make, message):
        with pytest.raises(ValueError, match=message):
            make()


class TestWhatIsCompressed:
    @pytest.mark.parametrize(
        "content_type",
        [
            "TEXT/CSV; charset=UTF-8",
            "application/json",
            "application/problem+json",
            "application/javascript",
            "application/xml",
            "image/svg+xml",
        ],
    )
    def test_text_of_any_kind(self, content_type):
        assert fetch(gzip_transform(), page(content_type=content_type))["Content-Encoding"]

    def test_error_pages(self):
        reply = fetch(gzip_transform(), page(status=404))
        assert (reply.code, reply["Content-Encoding"]) == (404, "gzip")

    def test_extra_types(self):
        transform = compress_transform(extra_types="Application/X-Protobuf")
        assert fetch(transform, page(content_type="application/x-protobuf"))["Content-Encoding"]

    @pytest.mark.parametrize("make", [gzip_transform, compress_transform])
    @pytest.mark.parametrize(
        "reply",
        [
            {"status": 206, "headers": [("Content-Range", "bytes 0-3099/9000")]},
            {"status": 204},
            {"headers": [("content-encoding", "br")]},
            {"headers": [("Cache-Control", "public, No-Transform")]},
            {"content_type": "image/png"},
            {"content_type": "application/zip"},
            {"content_type": "application/vnd.oasis.opendocument.text"},
        ],
    )
    def test_but_not_these(self, make, reply):
        assert fetch(make(), page(**reply)) == call(app_of(lambda request: page(**reply)))

    def test_nor_what_a_cache_policy_marks_no_transform(self):
        class Policy:
            def extend(self, headers):
                headers.append(("Cache-Control", "public, no-transform"))

        response = page()
        response.cache_policy = Policy()
        assert fetch(gzip_transform(), response).body == TEXT

    def test_nor_a_reply_that_was_started_early(self):
        def handler(request):
            request.start_reply(HTTPResponse())(TEXT)
            return page()

        reply = fetch(compress_transform(), handler)
        assert (reply["Content-Encoding"], reply.body) == (None, TEXT * 2)

    def test_two_compressors_compress_once(self):
        inner = response_transforms(gzip_transform())(lambda request: page())
        reply = fetch(compress_transform(), inner, "gzip, br")
        assert (reply["Content-Encoding"], decoded(reply)) == ("gzip", TEXT)

    def test_head_has_the_headers_of_get(self):
        get, head = (fetch(compress_transform(), page(), method=m) for m in ("GET", "HEAD"))
        assert (head.headers, head.body) == (get.headers, b"")

    def test_digests_of_the_plain_bytes_are_dropped(self):
        reply = fetch(gzip_transform(), page(headers=[("Content-Digest", "sha-256=:AA==:")]))
        assert reply["Content-Digest"] is None

    @given(st.sampled_from(CODINGS), st.lists(st.binary(max_size=3000), max_size=6), st.booleans())
    def test_any_body_comes_back(self, coding, chunks, streamed):
        response = StreamingResponse(iter(chunks)) if streamed else page(b"", *chunks)
        reply = fetch(compress_transform(min_length=0), response, coding)
        assert reply["Content-Encoding"] == (coding if streamed or any(chunks) else None)
        assert decoded(reply) == b"".join(chunks)


@pytest.mark.parametrize("coding", CODINGS)
class TestStreams:
    def start(self, chunks, coding):
        def handler(request):
            return StreamingResponse(chunks, "text/event-stream")

        app = app_of(response_transforms(compress_transform())(handler))
        return app(make_environ(headers={"Accept-Encoding": coding}), lambda *reply: None)

    def test_each_event_can_be_decoded_before_the_next_is_made(self, coding):
        chunks = Chunks("data: 1\n\n", "data: 2\n\n", "data: 3\n\n")
        body, decode = self.start(chunks, coding), decoder(coding)
        pieces = iter(body)
        assert (decode(next(pieces)), chunks.read) == (b"data: 1\n\n", 1)
        assert (decode(next(pieces)), chunks.read) == (b"data: 2\n\n", 2)
        body.close()  # the client leaves
        assert (chunks.read, chunks.closed) == (2, 1)

    def test_a_stream_that_fails_is_closed_and_not_made_to_look_whole(self, coding):
        chunks = Chunks("data: 1\n\n", OSError("lost"))
        with pytest.raises(OSError, match="lost"):
            fetch(compress_transform(), StreamingResponse(chunks), coding)
        assert chunks.closed == 1

    @pytest.mark.parametrize(
        ("method", "tag", "status", "read"),
        [("GET", "old", 200, 1), ("HEAD", "old", 200, 0), ("GET", "v1", 304, 0)],
    )
    def test_the_source_is_closed_once(self, coding, method, tag, status, read):
        chunks = Chunks(TEXT)
        response = StreamingResponse(chunks)
        response.set_header("ETag", '"v1"')
        headers = {"If-None-Match": f'"{tag}-{coding}"'}
        assert fetch(compress_transform(), response, coding, method, headers).code == status
        assert (chunks.read, chunks.closed) == (read, 1)

    def test_what_was_written_goes_first(self, coding):
        response = StreamingResponse(["second"])
        response.write("first, ")
        assert decoded(fetch(compress_transform(), response, coding)) == b"first, second"


class TestFiles:
    @pytest.fixture
    def get(self, tmp_path):
        def get(content=TEXT, **headers):
            path = tmp_path / f"{len(content)}.txt"
            if not path.exists():
                path.write_bytes(content)
            return fetch(compress_transform(), lambda r: file_response(r, path), headers=headers)

        return get

    def test_a_text_file_loses_its_length_and_its_ranges(self, get):
        reply = get()
        assert (reply["Content-Encoding"], decoded(reply)) == ("gzip", TEXT)
        assert reply["Content-Length"] is reply["Accept-Ranges"] is None

    def test_a_short_file_is_sent_as_it_is(self, get):
        assert get(b"short").body == b"short"

    def test_it_is_revalidated_by_the_tag_of_its_coding(self, get):
        first = get()
        again = get(If_None_Match=first["ETag"], If_Modified_Since=first["Last-Modified"])
        assert (again.code, again["ETag"], again["Vary"]) == (304, first["ETag"], first["Vary"])

    def test_a_range_is_of_the_plain_bytes(self, get):
        reply = get(Range="bytes=0-1999")
        assert (reply.code, reply.body) == (206, TEXT[:2000])

    def test_a_compressed_download_is_never_resumed_with_plain_bytes(self, get):
        reply = get(Range="bytes=10-", If_Range=get()["ETag"])
        assert (reply.code, decoded(reply)) == (200, TEXT)


@pytest.mark.parametrize(
    "make", [gzip_transform, compress_transform, etag_transform, security_headers_transform]
)
class TestCalledDirectly:
    """As wheezy.web does, which has no copy made first."""

    def sent(self, response):
        return call(lambda environ, start_response: response(start_response))

    @pytest.mark.parametrize("replayed", [False, True])
    @pytest.mark.parametrize("tagged", [False, True])
    @pytest.mark.parametrize("condition", ['"other"', "*"])
    def test_a_shared_response_is_not_damaged(self, make, replayed, tagged, condition):
        shared = page(headers=[("ETag", '"v1"')] if tagged else [])
        shared.cookies.append(HTTPCookie("theme", "dark"))
        if replayed:
            shared = Snapshot(shared).response()
        before, transform = self.sent(shared), make()
        headers = {"Accept-Encoding": "gzip", "If-None-Match": condition}
        first, second = (
            self.sent(transform(HTTPRequest(make_environ(headers=headers)), shared))
            for _ in range(2)
        )
        assert self.sent(shared) == before
        assert first == second
        assert (first["Set-Cookie"], decoded(first)) == (
            before["Set-Cookie"],
            TEXT if first.code == 200 else b"",
        )

    def test_a_response_may_have_no_encoding(self, make):
        response = json_response(["wind"] * 500)
        response.encoding = None
        request = HTTPRequest(make_environ(headers={"Accept-Encoding": "gzip"}), None, None)
        reply = self.sent(make()(request, response))
        assert reply != self.sent(response)
        assert decoded(reply) == response.buffer[0]
