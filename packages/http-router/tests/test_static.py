import pytest

from harness.calls import call


@pytest.fixture
def site(tmp_path):
    files = ["a.css", "é.txt", "docs/index.html", ".env", ".git/config", ".well-known/x", "b\\c"]
    for name in files:
        path = tmp_path / "site" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(name, encoding="utf-8")
    (tmp_path / "site-secret").write_text("secret")
    for link, target in {"out": "../site-secret", "up": "..", "in": "a.css", "env": ".env"}.items():
        (tmp_path / "site" / link).symlink_to(target)
    return tmp_path / "site"


@pytest.fixture(params=["attribute", "environ", "process", "folder"])
def get(request, app, site, monkeypatch):
    """Fetch from the site, served in each of the four ways, under a mount prefix."""
    environ, prefix = {"SCRIPT_NAME": "/store"}, ""
    if request.param == "attribute":
        app.document_root = site
    elif request.param == "environ":
        environ["poor_DocumentRoot"] = str(site)
    elif request.param == "process":
        monkeypatch.setenv("poor_DocumentRoot", str(site))
    else:
        app.static(prefix := "/assets", site)
    return lambda path, *args, **kwargs: call(app, prefix + path, *args, environ=environ, **kwargs)


def test_files_are_served_with_type_validators_and_ranges(get):
    reply = get("/a.css")
    assert (reply.text, reply["Content-Type"]) == ("a.css", "text/css; charset=UTF-8")
    assert get("/a.css", headers={"If-None-Match": reply["ETag"]}).code == 304
    assert get("/a.css", headers={"Range": "bytes=2-"}).text == "css"
    assert [get(path).text for path in ("/é.txt", "/.well-known/x", "/in")] == [
        "é.txt",
        ".well-known/x",
        "a.css",
    ]


def test_a_folder_is_its_index_and_is_never_listed(get):
    assert get("/docs/").text == "docs/index.html"
    assert get("/docs")["Location"].removeprefix("/store").removeprefix("/assets") == "/docs/"
    assert get("/").code == get("/.well-known/").code == 404


@pytest.mark.parametrize(
    "path",
    [
        *("/../site-secret", "/docs/../a.css", "/%2e%2e/site-secret", "/..%5Csite-secret"),
        *("/b%5Cc", "/a.css%00", "/.env", "/.git/config", "/out", "/up/site-secret", "/env"),
        *("//etc/passwd", "/a.css/", "/a.css/x", "/" + "x" * 5000, "-secret", "/caf%E9"),
    ],
)
def test_nothing_else_is(get, path):
    assert get(path).code == 404


def test_a_file_is_for_get_and_head(get):
    reply = get("/a.css", "POST")
    assert (reply.code, reply["Allow"]) == (405, "GET, HEAD, OPTIONS")


def test_files_come_after_routes_and_before_the_default(app, site):
    app.document_root = site
    app.set_route("/in", lambda req: "route")
    app.set_default(lambda req: "default")
    assert [call(app, path).text for path in ("/in", "/a.css", "/x")] == [
        "route",
        "a.css",
        "default",
    ]


def test_a_folder_can_be_kept_by_clients_and_must_exist(app, site):
    app.static("/s", site, max_age=60)
    assert call(app, "/s/a.css")["Cache-Control"] == "public, max-age=60"
    with pytest.raises(NotADirectoryError, match="nope"):
        app.static("/t", site / "nope")
