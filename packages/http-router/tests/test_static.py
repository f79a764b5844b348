import gzip
import os
import sys
import time

import brotli
import pytest

from harness.calls import call
from meltemi.router import Application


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


BOTH = {"Accept-Encoding": "gzip, deflate, br"}


def app_for(site, **options):
    app = Application()
    app.static("/s", site, **options)
    return app


def serving(site, **options):
    app = app_for(site, **options)
    return lambda path, headers=None, method="GET": call(app, "/s" + path, method, headers=headers)


def url_of(site, filename):
    return app_for(site).url_for("static", filename=filename).removeprefix("/s")


def settle():
    """What is known of a file is kept only once the file system's clock has moved on."""
    time.sleep(0.03)


def test_without_max_age_clients_ask_each_time(site):
    get = serving(site)
    first = get("/a.css")
    again = get("/a.css", {"If-None-Match": first["ETag"]})
    assert (again.code, again.body, again["ETag"]) == (304, b"", first["ETag"])
    assert first["Cache-Control"] == again["Cache-Control"] == "no-cache"
    assert get("/a.css", {"If-Modified-Since": first["Last-Modified"]}).code == 304
    assert get("/a.css", method="HEAD").headers == first.headers


def test_a_refusal_is_not_for_keeping(site):
    get = serving(site, max_age=60)
    refusals = get("/a.css", {"If-Match": '"old"'}), get("/a.css", {"Range": "bytes=99-"})
    assert [(r.code, r["Cache-Control"]) for r in refusals] == [(412, "private"), (416, "private")]


@pytest.mark.parametrize("size", [0, 6000, 600_000])
def test_a_change_shows_at_once(site, size):
    get, path = serving(site), site / "a.js"
    for content in (b"1" * size, b"2" * size):
        path.write_bytes(content)
        os.utime(path, (1, 1))
        assert get("/a.js").body == content
        settle()
        assert get("/a.js").body == get("/a.js").body == content
    path.unlink()
    assert get("/a.js").code == 404


def test_a_pipe_is_not_opened(site):
    os.mkfifo(site / "pipe")
    (site / "to-pipe").symlink_to("pipe")
    assert serving(site)("/pipe").code == serving(site)("/to-pipe").code == 404


class TestLinks:
    def test_the_type_is_that_of_the_name_asked_for(self, site):
        (site / "8c1f").write_text("p {}")
        (site / "app.css").symlink_to("8c1f")
        reply = serving(site)("/app.css")
        assert (reply.text, reply["Content-Type"]) == ("p {}", "text/css; charset=UTF-8")

    @pytest.mark.parametrize("below", ["", "/volume"])
    def test_a_kubernetes_volume_is_served_through_its_updates(self, site, below):
        get, volume = serving(site), site / below[1:]
        volume.mkdir(exist_ok=True)
        (volume / "js").symlink_to("..data/js")
        (volume / "key").symlink_to("..data/.key")
        for name in ("..2031_01_01.1", "..2031_01_02.2"):
            (volume / name / "js").mkdir(parents=True)
            (volume / name / "js/app.js").write_text(name)
            (volume / name / ".key").write_text("secret")
            (volume / "..data_tmp").symlink_to(name)
            (volume / "..data_tmp").replace(volume / "..data")
            settle()
            assert get(below + "/js/app.js").text == name
        (volume / "old.js").symlink_to("..2031_01_01.1/js/app.js")
        for path in ("/..data/js/app.js", f"/{name}/js/app.js", "/key", "/old.js"):
            assert get(below + path).code == 404

    def test_follow_links_lets_them_lead_out_but_not_to_dotfiles(self, site):
        (site.parent / ".venv").mkdir()
        for name in (".venv/lib.js", ".token"):
            (site.parent / name).write_text(name)
        (site / "lib").symlink_to("../.venv")
        (site / "token").symlink_to("../.token")
        get = serving(site, follow_links=True)
        assert [get("/out").text, get("/lib/lib.js").text] == ["secret", ".venv/lib.js"]
        refused = ("/env", "/token", "/.env", "/../site-secret", "/up/.token")
        assert {get(path).code for path in refused} == {404}
        assert serving(site)("/out").code == serving(site)("/lib/lib.js").code == 404

    def test_a_folder_that_is_moved_out_is_no_longer_served(self, site):
        get = serving(site)
        settle()
        assert get("/docs/").code == 200
        (site / "docs").rename(site.parent / "docs")
        (site / "docs").symlink_to("../docs")
        assert get("/docs/").code == 404

    def test_a_deployment_can_switch_the_root(self, site):
        root, following = site.parent / "current", site.parent / "following"
        following.mkdir()
        (following / "a.css").write_text("b.css")
        (following / "in").symlink_to(site / "a.css")
        root.symlink_to(site)
        get = serving(root)
        settle()
        assert get("/a.css").text == get("/in").text == "a.css"
        root.unlink()
        root.symlink_to(following)
        assert (get("/a.css").text, get("/in").code) == ("b.css", 404)


class TestFingerprints:
    def test_only_the_present_contents_url_is_immutable(self, site):
        get, old = serving(site, max_age=60), url_of(site, "é.txt")
        assert "/%C3%A9.txt?v=" in old
        assert get(old)["Cache-Control"] == "public, max-age=31536000, immutable"
        (site / "é.txt").write_text("é.new", encoding="utf-8")
        new = url_of(site, "é.txt")
        assert (get(old).text, get(old)["Cache-Control"]) == ("é.new", "no-cache")
        assert "immutable" in get(new + "&theme=dark")["Cache-Control"]
        assert get("/é.txt?v=3")["Cache-Control"] == "public, max-age=60"

    @pytest.mark.parametrize("filename", ["nope.css", ".env", "../site-secret", "out", "docs"])
    def test_there_is_no_url_for_what_is_not_served(self, site, filename):
        with pytest.raises(ValueError, match=f"no file {filename!r}"):
            url_of(site, filename)


class TestCompressedCopies:
    @pytest.fixture
    def get(self, site):
        (site / "a.css.gz").write_bytes(gzip.compress(b"a.css"))
        (site / "a.css.br").write_bytes(brotli.compress(b"a.css"))
        return serving(site)

    def test_each_client_gets_what_it_accepts(self, get):
        tags = set()
        for accepted, coding, decode in [
            ("gzip, br", "br", brotli.decompress),
            ("gzip, br;q=0.5", "gzip", gzip.decompress),
            ("gzip;q=0", None, bytes),
        ]:
            reply = get("/a.css", headers := {"Accept-Encoding": accepted})
            assert (reply["Content-Encoding"], decode(reply.body)) == (coding, b"a.css")
            assert reply["Content-Type"] == "text/css; charset=UTF-8"
            again = get("/a.css", {**headers, "If-None-Match": reply["ETag"]})
            assert (again.code, again["ETag"]) == (304, reply["ETag"])
            assert reply["Vary"] == again["Vary"] == "Accept-Encoding"
            assert get("/a.css", {"If-Match": reply["ETag"], **BOTH}).code == 200
            tags.add(reply["ETag"])
        assert len(tags) == 3

    def test_a_range_is_of_the_plain_bytes(self, get):
        part = get("/a.css", {**BOTH, "Range": "bytes=2-"})
        assert (part.text, part["Content-Encoding"]) == ("css", None)
        resumed = {**BOTH, "Range": "bytes=2-", "If-Range": get("/a.css", BOTH)["ETag"]}
        assert get("/a.css", resumed).text == "a.css"

    def test_a_stale_or_damaged_copy_is_passed_over_whatever_its_date(self, get, site):
        settle()
        assert get("/a.css", BOTH)["Content-Encoding"] == "br"
        (site / "a.css").write_text("b.css")
        os.utime(site / "a.css", (1, 1))
        assert get("/a.css", BOTH).text == "b.css"
        (site / "a.css.br").write_bytes(b"damaged")
        (site / "a.css.gz").write_bytes(gzip.compress(b"b.css"))
        assert get("/a.css", BOTH)["Content-Encoding"] == "gzip"

    @pytest.mark.parametrize(("mtime", "coding"), [(1e9 - 1, "gzip"), (1e9, "br")])
    def test_without_brotli_its_date_decides(self, get, site, monkeypatch, mtime, coding):
        monkeypatch.setitem(sys.modules, "brotli", None)
        os.utime(site / "a.css", (1e9 + 0.5, 1e9 + 0.5))
        os.utime(site / "a.css.br", (mtime, mtime))
        assert get("/a.css", BOTH)["Content-Encoding"] == coding

    def test_a_copy_is_held_to_the_same_guards(self, get, site):
        (site / "a.css.br").rename(site.parent / "outside.br")
        (site / "a.css.br").symlink_to("../outside.br")
        assert get("/a.css", BOTH)["Content-Encoding"] == "gzip"

    def test_under_its_own_name_it_is_a_download(self, get):
        reply = get("/a.css.gz", BOTH)
        assert (reply["Content-Type"], reply["Content-Encoding"]) == ("application/gzip", None)
