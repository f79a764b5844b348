import cProfile
import json
import pstats
import re
from html import unescape
from types import SimpleNamespace

import pytest

from harness.calls import call
from meltemi import core
from meltemi.router import Application, Router

SCRIPT = "<script>x</script>"
BROWSER = {"Accept": "text/html,application/xhtml+xml,*/*;q=0.8"}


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
        **BROWSER,
    }
    environ = {
        "ODD_NAME": "hush-0",
        "poor_SecretKey": "hush-6",
        "app_db_password": "hush-7",
        "app_db": "postgres://user:hush-8@db/shop",
        "app_" + SCRIPT: SCRIPT,
        "server.settings": {"key": "hush-9"},
    }
    target = f"{path}?password=hush-10&user%5Bpassword%5D=hush-11&{SCRIPT}={SCRIPT}"
    page = call(app, target, headers=headers, environ=environ).text
    assert "&lt;script&gt;" in page
    assert [word for word in ("<script", "<i", "hush") if word in page] == []
    assert (
        "hush" not in call(app, target, headers=headers | {"Accept": "*/*"}, environ=environ).text
    )


def page_for(app, handler, **headers):
    app.debug = True
    app.set_route("/boats/<n:int>", handler, name="boat")
    reply = call(app, "/boats/7?sort=name", headers=BROWSER | headers)
    assert (reply.code, reply["Cache-Control"]) == (500, "no-store")
    return reply.text


def texts(tag, page):
    found = re.findall(rf"<{tag}\b[^>]*>(.*?)</{tag}>", page, re.DOTALL)
    return [unescape(text).strip() for text in found]


def read_log(text):
    # the line before
    return json.loads(text)


def test_the_users_own_frames_are_in_sight_with_the_most_recent_first(app):
    page = page_for(app, lambda req, n: read_log("{"))
    assert texts("h1", page)[0].startswith("json.decoder.JSONDecodeError: Expecting property")
    assert texts("summary", page)[0] == "3 frames in json"
    assert texts("summary", page)[1].endswith(" in meltemi")
    in_sight = re.sub("<details>.*?</details>", "", page, flags=re.DOTALL)
    assert texts("mark", in_sight) == [
        "return json.loads(text)",
        'page = page_for(app, lambda req, n: read_log("{"))',
    ]
    assert "# the line before" in texts("span", in_sight)


def test_the_page_has_the_route_and_the_request(app):
    cells = texts("td", page_for(app, crash, X_Mine="yes"))
    shown = dict(zip(cells[::2], cells[1::2], strict=True))
    expected = {
        "Route": "/boats/<n:int>",
        "Name": "boat",
        "n": "7",
        "sort": "name",
        "X-Mine": "yes",
    }
    assert shown.items() >= expected.items()


def test_causes_and_the_members_of_a_group_follow(app):
    def handler(req, n):
        first, second = KeyError("mast"), OSError("sail")
        first.__cause__, second.__context__ = ValueError("rot"), TypeError("torn")
        first.__cause__.__cause__ = first  # a circle
        try:
            raise LookupError("suppressed")
        except LookupError:
            group = ExceptionGroup("inspection", [first, second])
            group.add_note("in Naxos")
            raise group from None

    page = page_for(app, handler)
    assert texts("h2", page)[:6] == [
        "Traceback, most recent call first",
        "1 of 2 in the group: KeyError: 'mast'",
        "Caused by: ValueError: rot",
        "2 of 2 in the group: OSError: sail",
        "Raised while handling: TypeError: torn",
        "Route",
    ]
    assert "ExceptionGroup: inspection (2 sub-exceptions)\nin Naxos" in texts("pre", page)


class Mute(Exception):
    def __str__(self):
        raise RuntimeError


def recurse(req, n):
    return recurse(req, n)


def throw(error):
    raise error


@pytest.mark.parametrize(
    ("handler", "text"),
    [
        (recurse, "frames that repeat these are left out"),
        (lambda req, n: throw(Mute()), "Mute"),
        (lambda req, n: throw(ValueError("\udc80")), "ValueError: \\udc80"),
        (lambda req, n: throw(ValueError("x" * 999)), "x" * 999),
        (lambda req, n: compile("def (", "<rules>", "exec"), "<h1>SyntaxError: invalid syntax"),
        (lambda req, n: eval("1 / 0"), "&lt;string&gt;:1"),
        (lambda req, n: throw(ExceptionGroup("", [*map(OSError, range(999))])), "Further exc"),
    ],
    ids=["recursion", "no text", "surrogate", "long", "syntax", "no source", "many"],
)
def test_an_awkward_exception_still_gets_a_page_of_modest_size(app, handler, text):
    page = page_for(app, handler)
    assert text in page
    assert len(page) < 50_000


@pytest.mark.parametrize("accept", ["text/html", "*/*"])
def test_a_secret_that_is_written_in_the_source_is_masked(app, accept):
    def handler(req, n):
        api_key: str = 'hush " hush'
        settings = {"password": b"hush"}
        settings["token"] = "hush"
        raise KeyError(f"{len(api_key)} masts") from ValueError(len({"secret": "hush"}))

    page = page_for(app, handler, Accept=accept)
    assert "len(api_key)" in page
    assert "KeyError: '11 masts'" in unescape(page)
    assert "hush" not in page


@pytest.mark.parametrize("accept", ["", "*/*", "application/json"])
def test_other_clients_get_plain_text_that_a_terminal_will_not_obey(app, accept):
    app.debug = True
    reply = call(app, "/crash/%1B[2J", headers={"Accept": accept})
    assert (reply.code, reply["Content-Type"]) == (500, "text/plain; charset=utf-8")
    assert reply.text.startswith("500 Internal Server Error for GET /crash/\\x1b[2J\n\nTraceback")
    assert f"\nRuntimeError: {SCRIPT}" in reply.text
    assert "\n  Route: /crash/<n:re:[^>]+>\n" in reply.text


def test_the_information_page_has_names_middleware_and_cache_profiles(app):
    def catalogue(req):
        return "page"

    catalogue.cache_profile = SimpleNamespace(enabled=True, location="server", duration=600)
    app = Application("test", [core.trusted_proxies(), core.allowed_hosts("localhost")])
    app.debug = True
    app.mount("/shop", shop := Router())
    shop.set_route("/all", catalogue, name="everything")
    shop.add_pre_process(read_log)
    page = call(app, "/debug-info").text
    row = texts("td", page)[:5]
    assert row[:2] + row[3:] == ["/shop/all", "GET HEAD", "everything", "server, 600 s"]
    assert re.search(
        "trusted_proxies.*allowed_hosts.*'Router'.*before /shop/.*read_log", str(texts("li", page))
    )
    assert (
        f"The accelerator is {'in use' if getattr(core, 'COMPILED', False) else 'not in use'}"
        in page
    )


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


def test_the_information_page_looks_into_mounted_applications(app):
    app.debug = True
    app.mount("/west", west := Application("west"))
    app.mount("/old", read_log)
    west.set_route("/quay", crash)
    west.http_state()(crash)
    cells = texts("td", call(app, "/debug-info").text)
    assert {"/west/quay", "/old/…", "any error in /west"} <= {*cells}
