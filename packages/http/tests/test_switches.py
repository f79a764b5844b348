import pytest

from meltemi.http import Application, HTTPCookie, WSGIClient, cors


@pytest.mark.parametrize(("word", "expected"), [("false", []), ("On", ["true"])])
def test_credentials(word, expected):
    client = WSGIClient(Application(middleware=[cors("https://a.example", credentials=word)]))
    client.get("/", headers={"Origin": "https://a.example"})
    assert client.headers["Access-Control-Allow-Credentials"] == expected


@pytest.mark.parametrize(("word", "status"), [("false", 404), ("yes", 200)])
def test_follow_links(tmp_path, word, status):
    (tmp_path / "outside").write_text("x")
    (tmp_path / "public").mkdir()
    (tmp_path / "public/link").symlink_to("../outside")
    app = Application()
    app.static("/static", tmp_path / "public", follow_links=word)
    assert WSGIClient(app).get("/static/link") == status


def test_a_cookies_attributes():
    cookie = HTTPCookie(
        "a", "b", httponly="on", partitioned="0", options={"HTTP_COOKIE_SECURE": "no"}
    )
    assert cookie.http_set_cookie()[1] == "a=b; Path=/; HttpOnly"


def test_an_unknown_word_is_refused_by_name(tmp_path):
    with pytest.raises(ValueError, match="credentials is true or false"):
        cors("https://a.example", credentials="maybe")
    with pytest.raises(ValueError, match="follow_links is true or false"):
        Application().static("/static", tmp_path, follow_links="maybe")
    with pytest.raises(ValueError, match="Secure for the cookie a is true or false"):
        HTTPCookie("a", "b", secure="maybe").http_set_cookie()
