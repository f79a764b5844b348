import cProfile
import pstats

import pytest

from harness.calls import call
from meltemi.router import Router

SCRIPT = "<script>x</script>"


def crash(req, *args):
    raise RuntimeError(f"{SCRIPT} {req.cookies} {req.options.get('SECRET_KEY')}")


@pytest.fixture(autouse=True)
def routes(app):
    app.set_route("/crash/<n:re:[^>]+>", crash)


def is_debugging(app, **sent):
    shown = "Traceback" in call(app, "/crash/1?poor_Debug=On", **sent).text
    assert shown == (call(app, "/debug-info?poor_Debug=On", **sent).code == 200)
    return shown


def test_it_is_off_and_no_request_turns_it_on(app):
    assert not is_debugging(app, headers={"poor_Debug": "On", "Cookie": "poor_Debug=On"})


def test_the_attribute_turns_it_on_and_the_variable_overrules_that(app, monkeypatch):
    assert is_debugging(app, environ={"poor_Debug": "on"})
    app.debug = True
    assert is_debugging(app)
    monkeypatch.setenv("poor_Debug", "Off")
    assert not is_debugging(app)
    assert is_debugging(app, environ={"poor_Debug": "1"})


def test_a_mounted_routers_crash_shows_too(app):
    app.debug = True
    app.mount("/in", inner := Router())
    inner.set_route("/", crash)
    assert "Traceback" in call(app, "/in/").text


def test_the_information_page_has_its_tables(app, tmp_path):
    app.debug = True
    app.set_http_state(404, crash, "PUT")
    app.set_filter("email", "[a-z]+@[a-z]+")
    app.static("/assets", tmp_path)
    reply = call(app, "/debug-info", headers={"X-Mine": "yes"}, environ={"app_db": "shop.db"})
    for row in (
        "/crash/&lt;n:re:[^&gt;]+&gt;</td><td>GET HEAD</td><td>",
        "404 Not Found</td><td>PUT</td>",
        ":email</td><td>[a-z]+@[a-z]+</td><td>str",
        "X-Mine</td><td>yes",
        "poor_BufferSize</td><td>1048576",
        "app_db</td><td>shop.db",
        "SERVER_PROTOCOL</td><td>HTTP/1.1",
        "/assets/…",
    ):
        assert f"<td>{row}" in reply.text
    assert (reply.text.count("<table>"), reply["Cache-Control"]) == (7, "no-store")


@pytest.mark.parametrize("path", ["/debug-info", "/crash/<i"])
def test_both_pages_escape_everything_and_mask_secrets(app, path, monkeypatch):
    app.debug, app.secret_key = True, b"hush-the-apps-own-key"
    monkeypatch.setenv("ODD_NAME", "hush-0")
    headers = {
        "Cookie": "sid=hush-1; theme=hush-2",
        "Authorization": "Bearer hush-3",
        "X-Api-Key": "hush-4",
        "Referer": "http://localhost/?access_token=hush-5",
        "User-Agent": SCRIPT,
    }
    environ = {
        "ODD_NAME": "hush-0",
        "poor_SecretKey": "hush-6",
        "app_db_password": "hush-7",
        "app_db": "postgres://user:hush-8@db/shop",
        "app_" + SCRIPT: SCRIPT,
        "server.settings": {"key": "hush-9"},
    }
    page = call(app, f"{path}?password=hush-10", headers=headers, environ=environ).text
    assert "&lt;script&gt;" in page
    assert [word for word in ("<script", "<i", "hush") if word in page] == []


def test_each_url_has_one_profile_with_a_safe_name(app, tmp_path):
    def profiled_handler(req):
        return "page"

    app.set_default(profiled_handler)
    app.set_profile(cProfile.runctx, tmp_path / "log" / "req")
    paths = ["/", "/", "/a/b", "/a_b", "/../../x%00%5C", "/" + "é" * 300, "/" + "é" * 301]
    assert {call(app, path).text for path in paths} == {"page"}
    app.del_profile()
    call(app, "/later")
    names = {file.name for file in tmp_path.rglob("*.profile")}
    assert names > {"req_.profile", "req_a_b.profile", "req_a%5Fb.profile"}
    assert len(names) == len([*(tmp_path / "log").iterdir()]) == 6
    functions = pstats.Stats(str(tmp_path / "log" / "req_.profile")).stats
    assert "profiled_handler" in {name for _, _, name in functions}
