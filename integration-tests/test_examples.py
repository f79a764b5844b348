import json

import pytest

import guestbook
import hello
from harness.calls import MULTIPART, call, multipart_body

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
