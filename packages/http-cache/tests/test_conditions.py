"""Conditional and range requests."""

import pytest

from meltemi.cache import CacheProfile, etag_md5, invalidate
from meltemi.core import HTTPCookie, file_response

BOTH = CacheProfile("both", 60, etag_func=etag_md5)


def letters(request, response):
    response.buffer = [b"abc", b"def"]


def test_a_client_with_a_render_that_was_invalidated_in_flight_gets_the_new_page(
    make_site, store, clock
):
    def overtaken(request, response):
        invalidate(store, "k")
        clock.advance(3)

    site = make_site(store, BOTH, overtaken)
    site.depends_on = ["k"]
    known = {"If-Modified-Since": site()["Last-Modified"]}
    site.edit = None
    assert site.twice(headers=known) == ["2", "2"]


def test_so_does_one_whose_page_had_a_tag_that_its_successor_lacks(make_site, store, clock):
    site, other = make_site(store, BOTH), make_site(store, BOTH)
    site.depends_on = ["k"]
    known = {"If-Modified-Since": site()["Last-Modified"]}
    invalidate(store, "k")
    other.edit = letters
    assert [*other.twice(headers=known), site(headers=known).text] == ["abcdef"] * 3


def test_so_does_one_that_had_a_page_of_its_own(make_site, clock):
    site = make_site(None, BOTH, lambda request, response: request.cookies.get("user") and None)
    site()
    clock.advance(5)
    known = {"If-Modified-Since": site(headers={"Cookie": "user=asa"})["Last-Modified"]}
    assert site(headers=known).text == "1"


@pytest.mark.parametrize("cold", [True, False])
@pytest.mark.parametrize(
    ("headers", "code", "text", "span"),
    [
        ({"Range": "bytes=1-3"}, 206, "bcd", "bytes 1-3/6"),
        ({"Range": "bytes=-2"}, 206, "ef", "bytes 4-5/6"),
        ({"Range": "bytes=6-"}, 416, "", "bytes */6"),
        ({"Range": "lines=1-2"}, 200, "abcdef", None),
        ({"Range": "bytes=4-", "If-Range": etag_md5([b"abcdef"])}, 206, "ef", "bytes 4-5/6"),
        ({"Range": "bytes=4-", "If-Range": '"old"'}, 200, "abcdef", None),
        ({"Range": "bytes=4-", "If-None-Match": etag_md5([b"abcdef"])}, 304, "", None),
    ],
)
def test_a_range_is_cut_from_the_page(make_site, own_store, cold, headers, code, text, span):
    site = make_site(own_store, BOTH, letters)
    if not cold:
        site()
    reply = site(headers=headers)
    assert (reply.code, reply.text, reply["Content-Range"]) == (code, text, span)
    assert reply["Content-Length"] == (None if code == 304 else str(len(text)))
    assert [site().text, site.renders] == ["abcdef", 1]


@pytest.mark.parametrize("why", ["too large", "sets a cookie", "has no profile"])
def test_a_file_that_cannot_be_stored_still_gives_its_ranges(make_site, tmp_path, why):
    def send(request, response):
        response = file_response(request, file)
        if why == "sets a cookie":
            response.cookies.append(HTTPCookie("a", "1"))
        if why == "has no profile":
            response.cache_profile = CacheProfile("none")
        return response

    (file := tmp_path / "a.txt").write_text("abcdef")
    site = make_site(edit=send, CACHE_MAX_PAGE_SIZE=3 if why == "too large" else 99)
    replies = [site(headers={"Range": "bytes=2-3"}) for _ in range(3)]
    assert {(r.code, r.text, r["Content-Length"]) for r in replies} == {(206, "cd", "2")}


def test_an_empty_page_has_an_etag_but_a_bodiless_head_has_none(make_site):
    site = make_site(None, BOTH, lambda request, response: response.buffer.clear())
    assert site("/a", "HEAD")["ETag"] is None
    assert [site("/b")["ETag"], site("/b")["ETag"]] == [etag_md5([])] * 2
