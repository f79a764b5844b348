from urllib.parse import quote

import pytest

from harness.calls import app_of, call
from meltemi.core import redirect
from meltemi.core._answers import Answers
from meltemi.core._urls import quote_target, quote_url


@pytest.mark.parametrize(
    ("url", "location"),
    [
        ("https://möbel.example/", "https://xn--mbel-5qa.example/"),
        ("//MÖBEL.example:8443?q=ö", "//xn--mbel-5qa.example:8443?q=%C3%B6"),
        ("https://ö:p@straße.example#ö", "https://%C3%B6:p@xn--strae-oqa.example#%C3%B6"),
        ("https://例え\u3002テスト/", "https://xn--r8jz45g.xn--zckzah/"),
        ("https://a_b.☃.example/", "https://a_b.xn--n3h.example/"),
        ("https://[::1]:80/ö", "https://[::1]:80/%C3%B6"),
        ("https://a.example\uff0f.b.example/", "https://a.example%EF%BC%8F.b.example/"),
        ("/go?to=https://möbel.example", "/go?to=https://m%C3%B6bel.example"),
        ("/100%/a%20b", "/100%25/a%20b"),
    ],
)
def test_a_redirect_has_its_host_in_idna_and_the_rest_escaped(url, location):
    assert call(app_of(lambda request: redirect(url)))["Location"] == location


def test_each_ascii_character_is_escaped_unless_a_url_may_hold_it():
    for character in map(chr, range(128)):
        assert quote_url("/" + character) == "/" + quote(character, "/:@!$&'()*+,;=?#[]")


def test_a_target_is_escaped_byte_for_byte():
    for character in map(chr, range(256)):
        path = quote(character, "/:@!$&'()*+,;=", "latin-1")
        query = character if character in "%?[]" else path
        assert quote_target(f"/a{character}", f"b{character}") == f"/a{path}?b{query}"


def test_what_clients_send_cannot_fill_a_memo():
    lengths = Answers(len)
    assert [lengths["x" * size] for size in range(2000)] == list(range(2000))
    assert all(lengths[str(number)] for number in range(2000))
    assert len(lengths) <= 512
    assert lengths["x" * 9999] == 9999
    assert max(map(len, lengths)) <= 512
