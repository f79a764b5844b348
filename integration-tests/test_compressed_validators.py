"""Conditions that carry the ETag of a compressed response, through the router and compression."""

import gzip

import pytest

from harness.calls import call
from meltemi.core import HTTPResponse, conditional_status
from meltemi.router import Application
from meltemi.transforms import compress_transform, transforms_middleware

TEXT = b"p { color: teal }\n" * 200


@pytest.fixture
def app(tmp_path):
    files = {"a.css": TEXT, "b.css": TEXT, "large.css": TEXT * 100, "a.png": TEXT}
    for name, content in (
        files | dict.fromkeys(["b.css.gz", "a.svgz"], gzip.compress(TEXT))
    ).items():
        (tmp_path / name).write_bytes(content)
    app = Application(middleware=[transforms_middleware(compress_transform())])
    app.static("/s", tmp_path)
    versions = ['"1"']

    @app.route("/note", methods=["GET", "PUT"])
    def note(req):
        response = HTTPResponse()
        response.status_code = conditional_status(req, versions[-1], None)
        if response.status_code == 200:
            if req.method == "PUT":
                versions.append(f'"{len(versions) + 1}"')
            response.write_bytes(TEXT)
        response.set_header("ETag", versions[-1])
        return response

    return app


@pytest.mark.parametrize("coding", ["gzip", "br", "zstd"])
@pytest.mark.parametrize(
    "path", ["/note", "/s/a.css", "/s/b.css", "/s/large.css", "/s/a.png", "/s/a.svgz"]
)
def test_a_client_can_use_the_tag_that_it_was_given(app, path, coding):
    def get(**headers):
        return call(app, path, headers={"Accept-Encoding": coding, **headers})

    first = get()
    known = get(If_None_Match=first["ETag"])
    assert (known.code, known["ETag"], known["Vary"]) == (304, first["ETag"], first["Vary"])
    assert known["Content-Type"] is known["Content-Encoding"] is None
    assert get(If_Match=first["ETag"]).body == first.body


@pytest.mark.parametrize("coding", ["gzip", "br", "zstd"])
def test_a_put_with_it_is_made_once(app, coding):
    headers = {"Accept-Encoding": coding}
    headers["If-Match"] = call(app, "/note", headers=headers)["ETag"]
    assert headers["If-Match"] == f'"1-{coding}"'
    assert [call(app, "/note", "PUT", headers=headers).code for _ in range(2)] == [200, 412]
