import json
import os
import re
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from selenium.webdriver.support.wait import WebDriverWait

import shop
from harness.browser import chromium
from harness.servers import HOST, ROOT, Server, redis_server
from meltemi.session import open_session
from meltemi.testing import FormFile, WSGIClient

SERVE = [sys.executable, ROOT / "docs/examples/serve.py"]
GIF = bytes.fromhex("47494638396101000100800000000000ffffff2c00000000010001000002024401003b")


def demo(*args, **env):
    return Server(lambda port: [*SERVE, *args], {"REDIS_URL": "", **env})


@pytest.fixture
def wsgi_app(tmp_path):
    return shop.create_app(tmp_path)


def sign_in(client, name="Åsa <b>", password="secret"):
    client.get("/account/")
    client.form.update({"name": name, "password": password})
    return client.submit(follow=True)


def verdict(client, path, **headers):
    client.get(path, headers=headers)
    return client.headers["Server-Timing"][0].removeprefix("cache;desc=")


def test_the_catalogue_is_paged_cached_and_compressed(wsgi_client):
    gzip = {"Accept-Encoding": "gzip"}
    assert [verdict(wsgi_client, "/", **gzip) for _ in "ab"] == ["stored", "hit"]
    assert wsgi_client.headers["Content-Encoding"] == ["gzip"]
    assert wsgi_client.headers["Content-Security-Policy"] == ["default-src 'self'"]
    known = {**gzip, "If-None-Match": wsgi_client.headers["ETag"][0]}
    first = wsgi_client.content
    wsgi_client.click(re.compile("^2$"))
    assert ("Coral kite" in first, "Coral kite" in wsgi_client.content) == (True, False)
    assert wsgi_client.get("/", headers=known) == 304
    assert [wsgi_client.get(f"/?page={page}") for page in (0, 3, 10**30, "x")] == [404] * 3 + [400]


def test_a_price_change_reaches_every_page_that_shows_it_and_no_other(wsgi_client, wsgi_app):
    reader = WSGIClient(wsgi_app)
    showing = ["/", "/products/1", "/api/products", "/api/products/1"]
    assert {verdict(reader, path) for path in [*showing, "/products/2"]} == {"stored"}
    wsgi_client.get("/manage/1", follow=True)
    wsgi_client.form.update({"name": "ann", "password": "secret"})
    wsgi_client.submit(follow=True)
    wsgi_client.form.price = "77.70"
    assert wsgi_client.submit(follow=True) == 200
    assert "Coral kite now costs €77.70" in wsgi_client.content
    wsgi_client.get("/products/1")
    assert "now costs" not in wsgi_client.content
    for path in showing:
        reader.get(path)
        assert "77.70" in reader.content or "7770" in reader.content
    assert verdict(reader, "/products/2") == "hit"


def test_visitors_share_a_page_and_members_get_their_own(wsgi_client, wsgi_app):
    assert verdict(WSGIClient(wsgi_app), "/") == "stored"
    with open_session(wsgi_client) as session:
        session["user"] = "Åsa"
    assert (verdict(wsgi_client, "/"), "Åsa" in wsgi_client.content) == ("bypass", True)
    wsgi_client.get("/account/")
    wsgi_client.submit()
    assert (verdict(wsgi_client, "/"), "Åsa" in wsgi_client.content) == ("hit", False)


def test_an_earlier_demos_cookie_does_not_keep_a_visitor_from_the_cache(wsgi_client, tmp_path):
    (tmp_path / "earlier").mkdir()
    earlier = WSGIClient(shop.create_app(tmp_path / "earlier"))
    earlier.get("/account/")
    cookie = earlier.headers["Set-Cookie"][0].partition(";")[0]
    assert [verdict(wsgi_client, "/", Cookie=cookie) for _ in "ab"] == ["stored", "hit"]


def test_each_product_has_its_own_picture_which_browsers_may_keep(wsgi_client):
    pictures = set()
    for number in range(1, 13):
        wsgi_client.get(f"/products/{number}")
        assert wsgi_client.get(wsgi_client.document.xpath("//img/@src")[0]) == 200
        assert "immutable" in wsgi_client.headers["Cache-Control"][0]
        pictures.add(wsgi_client.body)
    assert len(pictures) == 12


def test_an_account_is_its_owners_and_its_name_stays_text(wsgi_client, wsgi_app):
    sign_in(wsgi_client)
    assert "Åsa &lt;b&gt;" in wsgi_client.content
    assert [verdict(wsgi_client, "/account/") for _ in "ab"] == ["bypass"] * 2
    assert sign_in(WSGIClient(wsgi_app), password="guess") == 422
    wsgi_client.submit(follow=True)
    assert wsgi_client.get("/manage/1") == 302


@pytest.mark.parametrize("target", ["//evil.example", "https://evil.example", "/\\evil.example"])
def test_signing_in_leads_to_no_other_site(wsgi_client, target):
    wsgi_client.get("/account/", params={"next": target})
    wsgi_client.form.update({"name": "ann", "password": "secret"})
    assert (wsgi_client.submit(), wsgi_client.headers["Location"]) == (303, ["/account/"])


def test_a_forged_request_changes_nothing(wsgi_client):
    sign_in(wsgi_client)
    assert wsgi_client.post("/manage/1/price", params={"price": 1}) == 403
    assert "CSRF" in wsgi_client.document.xpath("string(//main)")


@pytest.mark.parametrize(
    ("price", "code"),
    [
        ("7,5", 303),
        (" 10000 ", 303),
        ("", 422),
        ("0", 422),
        ("1.001", 422),
        ("sNaN", 422),
        ("x", 400),
    ],
)
def test_the_form_takes_a_price_in_whole_cents(wsgi_client, price, code):
    sign_in(wsgi_client)
    wsgi_client.get("/manage/1")
    wsgi_client.form.price = price
    assert wsgi_client.submit() == code
    assert code == 303 or "price" in wsgi_client.document.xpath("string(//main)")


def test_a_crash_gets_the_shops_page_or_json_and_gives_nothing_away(wsgi_client, tmp_path):
    (tmp_path / "shop.sqlite").unlink()
    assert wsgi_client.get("/") == 500
    assert "no such table" in str(wsgi_client.exception)
    assert ("did not work" in wsgi_client.content, "no such" in wsgi_client.content) == (
        True,
        False,
    )
    assert wsgi_client.get("/api/products") == 500
    assert wsgi_client.json == {"error": "Internal Server Error"}


def test_a_picture_larger_than_the_usual_limit_is_kept_byte_for_byte(wsgi_client):
    sign_in(wsgi_client)
    for content, code in [
        (b"<script>", 415),
        (GIF + bytes(11 << 20), 413),
        (GIF + bytes(5 << 20), 200),
    ]:
        wsgi_client.get("/manage/3")
        form = wsgi_client.form_by(id="picture")
        form.picture = FormFile("../x.html", content)
        assert wsgi_client.submit(form, follow=True) == code
    wsgi_client.get(re.search(r'src="(/pictures/[^"]+)', wsgi_client.content)[1])
    assert (wsgi_client.headers["Content-Type"], wsgi_client.body) == (["image/gif"], content)


def test_the_api(wsgi_client):
    def patch(document):
        wsgi_client.get("/api/me")
        headers = {"X-CSRF-Token": wsgi_client.json.csrf_token}
        return wsgi_client.patch("/api/products/2", json=document, headers=headers)

    assert (patch({"price": 5}), wsgi_client.json) == (403, {"error": "Sign in first."})
    sign_in(wsgi_client)
    assert (patch({"price": "5.25"}), wsgi_client.json.cents) == (200, 525)
    assert (patch({"price": 19.99}), wsgi_client.json.cents) == (200, 1999)
    for bad in ({"price": -1}, {"price": "NaN"}, {"price": "1e999999999"}, {"price": [{}]}, {}):
        assert (patch(bad), "price" in wsgi_client.json.error) == (422, True)
    assert (patch([]), "object" in wsgi_client.json.error) == (422, True)
    assert (wsgi_client.get("/api/products/99"), wsgi_client.json) == (404, {"error": "Not Found"})


def test_its_own_404_page_and_static_files_under_a_prefix(wsgi_app):
    client = WSGIClient(wsgi_app, {"SCRIPT_NAME": "/store"})
    assert client.get("/<i>") == 404
    assert "nothing at /store/&lt;i&gt;" in client.content
    assert 'href="/store/static/shop.css?v=' in client.content
    assert client.get("/static/shop.css") == 200


def test_the_demo_serves_the_guest_book_too():
    with demo("guestbook") as server:
        assert "Guest book" in server.fetch().text
        assert server.url in server.log


def test_the_demo_says_when_its_port_is_taken():
    with socket.create_server((HOST, 0)) as taken:
        env = {**os.environ, "PORT": str(taken.getsockname()[1])}
        result = subprocess.run(SERVE, env=env, capture_output=True, text=True, timeout=60)
    assert (result.returncode, "set PORT to another" in result.stderr) == (1, True)


@pytest.mark.skipif(os.name != "posix", reason="gunicorn needs Unix")
def test_without_redis_a_new_price_reaches_all_of_the_demos_workers():
    with demo() as server, ThreadPoolExecutor(8) as pool:

        def prices_until_every_worker_has_rendered():
            replies = []
            for _ in range(200):
                replies += pool.map(server.fetch, ["/api/products/1"] * 16)
                if sum(reply["Server-Timing"] == "cache;desc=stored" for reply in replies) == 4:
                    return {json.loads(reply.body)["cents"] for reply in replies}
            pytest.fail("Four workers did not each render the page once.")

        def with_token(headers):
            me = server.fetch("/api/me", headers=headers)
            token = json.loads(me.body)["csrf_token"]
            return {**cookie_of(me), "X-CSRF-Token": token, "Content-Type": "application/json"}

        def cookie_of(reply):
            return {"Cookie": reply["Set-Cookie"].partition(";")[0]}

        assert prices_until_every_worker_has_rendered() == {2400}
        ann = b'{"name": "ann", "password": "secret"}'
        member = with_token(cookie_of(server.fetch("/account/", "POST", ann, with_token({}))))
        assert server.fetch("/api/products/1", "PATCH", b'{"price": 5}', member).code == 200
        assert prices_until_every_worker_has_rendered() == {500}


def test_with_redis_the_demos_workers_share_their_pages():
    with redis_server() as redis, demo(REDIS_URL=f"redis://127.0.0.1:{redis.port}") as server:
        verdicts = [server.fetch()["Server-Timing"] for _ in range(30)]
        assert verdicts == ["cache;desc=stored"] + ["cache;desc=hit"] * 29
        assert (server.fetch()["Server"], server.url in server.log) == ("gunicorn", True)


def test_a_visit_in_chromium(tmp_path):
    (tmp_path / "kite.gif").write_bytes(GIF)
    with demo() as server, chromium() as browser:

        def find(selector):
            return WebDriverWait(browser, 30).until(
                lambda b: b.find_element("css selector", selector)
            )

        browser.get(server.url)
        assert find("#cache.stored").text == "rendered and stored"
        for _ in range(4):  # each of the other workers may render it too
            browser.refresh()
            if find("#cache[class]").text == "cache hit":
                break
        assert find("#cache").text == "cache hit"
        find(".cards a").click()
        find("a.button").click()
        find("[name=name]").send_keys("Åsa")
        find("[name=password]").send_keys("secret\n")
        find("[name=price]").clear()
        find("[name=price]").send_keys("12.34\n")
        assert find("p.price").text == "€12.34"
        assert "now costs €12.34" in find(".flash").text
        find("a.button").click()
        find("[name=picture]").send_keys(str(tmp_path / "kite.gif"))
        find("#picture button").click()
        picture = find("img[src^='/pictures/']")
        WebDriverWait(browser, 30).until(lambda _: picture.get_property("naturalWidth") == 1)
        find("header a[href='/account/']").click()
        find("form.alone button").click()
        assert find(".cards b").text == "€12.34"
        phone = {"width": 360, "height": 640, "deviceScaleFactor": 1, "mobile": True}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
        for path in ("/", "/products/3", "/account/"):
            browser.get(server.url + path)
            assert browser.execute_script("return document.documentElement.scrollWidth") == 360
        assert [e for e in browser.get_log("browser") if e["level"] == "SEVERE"] == []
