import re

import pytest

from harness.calls import app_of, call
from meltemi.core import HTTPResponse, StreamingResponse
from meltemi.transforms import compress_transform, etag_transform, response_transforms

MONDAY, TUESDAY = "Mon, 05 Jan 2026 00:00:00 GMT", "Tue, 06 Jan 2026 00:00:00 GMT"


def site(*transforms, text="wind " * 500, status=200, headers=()):
    @response_transforms(*transforms or [etag_transform()])
    def handler(request):
        response = HTTPResponse()
        response.status_code = status
        response.headers += headers
        response.write(text)
        return response

    return app_of(handler)


def test_the_tag_follows_the_body():
    tags = [call(site(text=text))["ETag"] for text in ("north", "north", "south")]
    assert tags[0] == tags[1] != tags[2]
    assert re.fullmatch('"[0-9a-f]{32}"', tags[0])
    assert call(site(etag_transform(weak=True), text="north"))["ETag"] == "W/" + tags[0]


@pytest.mark.parametrize("method", ["GET", "HEAD"])
@pytest.mark.parametrize(
    ("header", "value", "status"),
    [
        ("If-None-Match", "{}", 304),
        ("If-None-Match", '"old", W/{}', 304),
        ("If-None-Match", "*", 304),
        ("If-None-Match", '"old"', 200),
        ("If-Match", "{}", 200),
        ("If-Match", '"old"', 412),
        ("If-Modified-Since", TUESDAY, 304),
    ],
)
def test_conditions_are_answered_without_a_cache(method, header, value, status):
    app = site(headers=[("Last-Modified", MONDAY)])
    tag = call(app)["ETag"]
    reply = call(app, method=method, headers={header: value.format(tag)})
    assert (reply.code, reply["ETag"]) == (status, tag)
    assert bool(reply.body) == (status == 200 and method == "GET")


def test_the_handlers_own_tag_is_kept_and_judged():
    reply = call(site(headers=[("etag", '"v7"')]), headers={"If-None-Match": '"v7"'})
    assert (reply.code, reply.all("ETag")) == (304, ['"v7"'])


@pytest.mark.parametrize(
    ("app", "method"),
    [
        (site(), "POST"),
        (site(status=404), "GET"),
        (site(headers=[("Cache-Control", "no-store")]), "GET"),
        (site(text=""), "HEAD"),
        (app_of(response_transforms(etag_transform())(lambda r: StreamingResponse(["a"]))), "GET"),
    ],
    ids=["POST", "404", "no-store", "HEAD without its body", "stream"],
)
def test_these_get_no_tag(app, method):
    assert call(app, method=method)["ETag"] is None


def test_a_reply_that_was_started_early_is_left_alone():
    @response_transforms(etag_transform())
    def handler(request):
        request.start_reply(HTTPResponse())(b"early")
        return HTTPResponse()

    reply = call(app_of(handler), headers={"If-None-Match": "*"})
    assert (reply.code, reply["ETag"], reply.body) == (200, None, b"early")


@pytest.mark.parametrize(
    "app",
    [
        site(etag_transform(), compress_transform()),
        site(compress_transform(), etag_transform()),
        site(etag_transform(weak=True), compress_transform()),
        site(compress_transform(), etag_transform(), headers=[("ETag", '"v7"')]),
    ],
    ids=["tag first", "compress first", "weak", "the handler's tag"],
)
class TestWithCompression:
    CODINGS = ("identity", "gzip", "br", "zstd")

    def get(self, app, coding, tag=""):
        return call(app, headers={"Accept-Encoding": coding, "If-None-Match": tag})

    def test_codings_never_share_a_tag(self, app):
        assert len({self.get(app, coding)["ETag"] for coding in self.CODINGS}) == 4

    @pytest.mark.parametrize("coding", CODINGS)
    def test_a_repeated_request_is_a_304(self, app, coding):
        tag = self.get(app, coding)["ETag"]
        reply = self.get(app, coding, tag)
        assert (reply.code, reply["ETag"], reply["Vary"]) == (304, tag, "Accept-Encoding")
        assert (reply.body, reply["Content-Encoding"]) == (b"", None)

    @pytest.mark.parametrize("coding", ["identity", "br"])
    def test_the_tag_of_gzip_validates_no_other_coding(self, app, coding):
        assert self.get(app, coding, self.get(app, "gzip")["ETag"]).code == 200


def test_a_cache_policys_tag_gets_the_coding_and_the_policy_stays_as_it_is():
    class Policy:
        def extend(self, headers):
            headers.append(("ETag", '"v7"'))

    shared = HTTPResponse()
    shared.write("wind " * 500)
    shared.cache_policy = Policy()
    app = app_of(response_transforms(compress_transform())(lambda request: shared))
    assert call(app, headers={"Accept-Encoding": "br"}).all("ETag") == ['"v7-br"']
    assert call(app).all("ETag") == ['"v7"']
