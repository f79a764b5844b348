import json
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlencode

import pytest

import guestbook
import hello
from harness.calls import MULTIPART, URLENCODED, call, multipart_body
from harness.servers import ROOT, wsgi_server

PNG = b"\x89PNG\r\n\x1a\n" + bytes(range(256))


@pytest.fixture
def book(tmp_path):
    return guestbook.create_app(tmp_path)


def sign(book, picture):
    parts = [
        ('name="name"', "Åsa <script>".encode()),
        ('name="message"', b"'); DROP TABLE entry; {x} &amp;"),
        ('name="picture"; filename="me.png"\r\nContent-Type: text/html', picture),
    ]
    return call(book, "/sign", body=multipart_body(parts), headers={"Content-Type": MULTIPART})


def test_hello():
    assert call(hello.app, "/?name=wind").text == "Hello, wind!"
    assert call(hello.app, "/other").code == 404


def test_a_visitors_text_stays_text_and_the_picture_comes_back(book):
    assert sign(book, PNG).code == 303
    page = call(book).text
    assert "Åsa &lt;script&gt;" in page
    assert "DROP TABLE entry; {x} &amp;amp;" in page
    assert json.loads(call(book, "/entries").body)[0]["name"] == "Åsa <script>"
    picture = call(book, "/picture?id=1")
    assert (picture.body, picture["Content-Type"]) == (PNG, "image/png")


def test_the_guest_book_takes_json_and_refuses_what_is_wrong(book):
    def post(body):
        return call(book, "/sign", body=body, headers={"Content-Type": "application/json"}).code

    assert [post(b'{"name": "A", "message": 1}'), post(b"null"), post(b"{}")] == [303, 400, 400]
    assert sign(book, b"<script>").code == 415
    assert call(book, "/picture?id=1").code == call(book, "/picture?id=" + "9" * 30).code == 404


# The recipes of docs/http-cache.md, on four workers. Each runs once more with a lifetime for every
# page, which must not make a form, the admin or a member's page any less private.
WITH_DEFAULT_LIFETIME = """
import functools, meltemi.cache as cache
cache.HTTPCache = functools.partial(cache.HTTPCache, default_lifetime=600)
"""


class Visitor:
    """A client that keeps cookies, and sends a form with the hidden fields that it was given."""

    def __init__(self, server):
        self.server, self.cookies = server, {"_ga": f"GA1.{id(self)}"}

    def fetch(self, target, body=None):
        cookie = "; ".join(map("=".join, self.cookies.items()))
        headers = {"Cookie": cookie, "Content-Type": URLENCODED}
        reply = self.server.fetch(target, body=body, headers=headers)
        self.cookies.update(line.split(";")[0].split("=", 1) for line in reply.all("Set-Cookie"))
        return reply

    def hidden_fields(self, target):
        return dict(re.findall(r'hidden" name="(\w+)" value="(.*?)"', self.fetch(target).text))

    def submit(self, target, **fields):
        return self.fetch(target, urlencode({**self.hidden_fields(target), **fields}))


def crowd(server, target):
    """Return the one text that sixty new visitors get, and how many of them made a render."""
    with ThreadPoolExecutor(12) as pool:
        replies = list(pool.map(lambda n: Visitor(server).fetch(f"{target}?gclid={n}"), range(60)))
    (text,) = {reply.text for reply in replies}
    return text, sum("; hit" not in reply["Cache-Status"] for reply in replies)


def shows(server, target, text):
    page, renders = crowd(server, target)
    assert renders <= 4, "one for each worker"
    return text in page


@pytest.fixture
def settings(tmp_path):
    return {
        "SECRET_KEY": "s" * 50,
        "SHOP_PASSWORD": "tramontana",
        "SHOP_DATABASE": str(tmp_path / "shop.db"),
        "DJANGO_SETTINGS_MODULE": "cached_django.settings",
    }


@pytest.fixture(params=["", WITH_DEFAULT_LIFETIME], ids=["as-written", "default-lifetime"])
def serve(request, tmp_path, settings):
    def server(source):
        (tmp_path / "served.py").write_text(request.param + source)
        return wsgi_server(
            "gunicorn", "served:application", path=[tmp_path], workers=4, env=settings
        )

    return server


def test_flask_behind_the_cache(serve):
    with serve("import cached_flask; application = cached_flask.create_app()") as server:
        assert shows(server, "/products/1", "Kite</a>: 120")
        assert shows(server, "/", "Sign in")

        asa, bo = Visitor(server), Visitor(server)
        assert len({Visitor(server).hidden_fields("/login")["csrf"] for _ in range(8)}) == 8
        assert asa.submit("/login", user="Asa", password="wrong").code == 403
        assert asa.submit("/login", user="Asa", password="tramontana").code == 303
        assert bo.submit("/login", user="Bo", password="tramontana").code == 303
        for _ in range(8):
            assert "Hello, Asa" in asa.fetch("/").text
            assert "Hello, Bo" in bo.fetch("/").text
        assert shows(server, "/", "Sign in")

        assert asa.fetch("/products/1/edit", "csrf=other&price=1").code == 403
        assert asa.submit("/products/1/edit", price=99).code == 303
        assert Visitor(server).fetch("/products/1/edit").code == 303
        assert shows(server, "/products/1", "Kite</a>: 99")
        assert shows(server, "/", "Kite</a>: 99")


def test_django_behind_the_cache(serve, settings):
    def manage(code):
        env = {**os.environ, **settings, "PYTHONPATH": str(ROOT / "docs" / "examples")}
        start = "import django; django.setup(); from cached_django.models import Product\n"
        subprocess.run([sys.executable, "-c", start + code], env=env, check=True, timeout=120)

    manage(
        "from django.core.management import call_command\n"
        "from django.contrib.auth.models import User\n"
        "call_command('migrate', run_syncdb=True, verbosity=0)\n"
        "User.objects.create_superuser('asa', password='tramontana')\n"
        "Product.objects.create(name='Kite', price=120)"
    )
    with serve("from cached_django.wsgi import application") as server:
        assert shows(server, "/products/1/", "Kite</a>: 120")
        assert shows(server, "/", "Sign in")

        for _ in range(8):
            assert "Thank you" in Visitor(server).submit("/products/1/order/").text
        assert Visitor(server).fetch("/products/1/order/", "csrfmiddlewaretoken=x").code == 403

        asa, change = Visitor(server), "/admin/cached_django/product/1/change/"
        assert asa.submit("/admin/login/", username="asa", password="tramontana").code == 302
        for _ in range(8):
            assert "Hello, asa" in asa.fetch("/").text
            assert asa.fetch(change).code == 200
            assert Visitor(server).fetch(change).code == 302
        assert shows(server, "/", "Sign in")

        assert asa.submit(change, name="Kite", price=99).code == 302
        assert shows(server, "/products/1/", "Kite</a>: 99")
        assert shows(server, "/", "Kite</a>: 99")

        manage("Product.objects.get().delete()")
        assert "Not Found" in crowd(server, "/products/1/")[0]
        assert not shows(server, "/", "Kite")
