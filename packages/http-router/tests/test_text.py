"""The charset of the text that a handler sends."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.calls import call
from meltemi.core import HTTPResponse, StreamingResponse
from meltemi.router import Application


def written(req):
    req.write("")
    req.write("é")
    req.write("ü")


def flushed(req):
    req.write("é")
    req.flush()
    req.write("ü")


def flushed_first(req):
    req.flush()
    req.write("éü")


def yielded(req):
    yield from ("", "é", "ü")


def yielded_after_writing(req):
    req.write("é")
    yield "ü"


def yielded_after_flushing(req):
    req.write("é")
    req.flush()
    yield "ü"


WAYS = {
    "returned": lambda req: "éü",
    "written and returned": lambda req: req.write("é") or "ü",
    "iterator": lambda req: iter("éü"),
    **{way.__name__: way for way in (written, flushed, flushed_first, yielded)},
    **{way.__name__: way for way in (yielded_after_writing, yielded_after_flushing)},
}
WITH_A_MARK = ["utf-8-sig", "utf-16", "utf-32"]


def reply_of(app, content_type, handler):
    app.add_pre_process(lambda req: setattr(req, "content_type", content_type))
    app.set_route("/", handler)
    return call(app)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("charset", [*WITH_A_MARK, "latin-1"])
def test_text_in_pieces_is_encoded_as_a_whole(app, way, charset):
    reply = reply_of(app, f"text/csv; charset={charset}", WAYS[way])
    assert reply.body == "éü".encode(charset)


@pytest.mark.parametrize("charset", WITH_A_MARK)
@pytest.mark.parametrize("streamed", [False, True])
def test_so_is_that_of_a_response(app, charset, streamed):
    if streamed:
        response = StreamingResponse(["", "ü", "ß"], "text/csv", charset)
    else:
        response = HTTPResponse("text/csv", charset)
    for piece in ["é"] if streamed else "éüß":
        response.write(piece)
    app.set_route("/", lambda req: response)
    assert call(app).body == "éüß".encode(charset)


@pytest.mark.parametrize("way", [way for way in WAYS if way != "flushed_first"])  # before any text
@pytest.mark.parametrize("media_type", ["text/csv", "Text/Plain; format=flowed", "image/svg+xml"])
def test_the_header_states_the_charset_of_text(app, way, media_type):
    reply = reply_of(app, media_type, WAYS[way])
    assert (reply["Content-Type"], reply.text) == (f"{media_type}; charset=utf-8", "éü")


@pytest.mark.parametrize(
    ("media_type", "result"),
    [("text/csv", b"\xe9"), ("text/csv", iter([b"\xe9"])), ("application/json", "{}")],
)
def test_bytes_and_types_without_a_charset_get_none(app, media_type, result):
    assert reply_of(app, media_type, lambda req: result)["Content-Type"] == media_type


HEADERS = st.tuples(
    st.sampled_from(["Content-Type", "content-type", "CONTENT-TYPE"]),
    st.sampled_from(["text/csv", "image/png", "text/csv; Charset=UTF-8", "a/b;charset=latin-1"]),
) | st.tuples(st.sampled_from(["Cache-Control", "X-Tag"]), st.sampled_from(["no-store", "public"]))


@given(st.lists(HEADERS, max_size=3), st.sampled_from(["é", b"\xe9", {"é": 1}]), st.booleans())
def test_a_reply_is_the_same_whether_or_not_its_headers_were_listed(headers, body, in_tuple):
    def handler(req):
        if req.args:
            req.headers_out.items()
        if in_tuple:
            return body, 200, headers
        for name, value in headers:
            req.headers_out[name] = value
        return body

    app = Application()
    app.set_route("/", handler)
    plain, listed = call(app, "/"), call(app, "/?listed=1")
    assert (plain.code, plain.body, sorted(plain.headers)) == (
        200,
        listed.body,
        sorted(listed.headers),
    )
