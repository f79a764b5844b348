import re

import pytest

from meltemi.testing import WSGIClientError

LINKS = """<base href="/base/"><a name=top>Next</a><a href=all>Next page</a>
    <A HREF="n?a=1&copy=2&amp;q=é"> <b>Next</b>\n</A><a href=1>Edit</a><a href=2>Edit</a>
    <a href=/><img alt=Home></a><a href=/x aria-label=Close></a><a href="javascript:go()">Run</a>
    <!-- <a href=no>Hidden</a> --><a href=same>Twice</a><a href=same>Twice</a>"""


@pytest.mark.parametrize(
    ("text", "index", "target"),
    [
        ("Next", None, "/base/n?a=1&copy=2&q=%C3%A9"),
        ("PAGE", None, "/base/all"),
        (re.compile("t p"), None, "/base/all"),
        ("Edit", 1, "/base/2"),
        ("Home", None, "/"),
        ("Close", None, "/x"),
        ("Twice", None, "/base/same"),
    ],
)
def test_a_link_is_followed_by_its_text(page, site, text, index, target):
    client = page(LINKS)
    assert client.click(text, index=index) == 200
    assert client.url == "http://localhost:8080" + target
    assert site.last["HTTP_REFERER"].endswith("/dir/page?from=here")


@pytest.mark.parametrize(
    ("text", "message"),
    [("Hidden", "links say: .*'Next page'"), ("Edit", "index="), ("Run", "not an HTTP URL")],
)
def test_a_link_that_cannot_be_followed_is_explained(page, text, message):
    with pytest.raises(WSGIClientError, match=message):
        page(LINKS).click(text)


@pytest.mark.parametrize(
    ("html", "names"),
    [
        ("<input name=a><form><input name=b></form><input name=c>", ["b"]),
        ("<div><form></div><input name=a></form><input name=b>", ["a"]),
        ("<form><div></form><input name=a></div><input name=b>", ["a"]),
        ("<table><form><input name=a><tr><td><input name=b></form><input name=c>", ["ab"]),
        ("<p><form></p><!-- </form> --><textarea name=a></form></textarea><input name=b>", ["ab"]),
        ("<div><form></div><template></form></template><input name=a>", ["a"]),
        ("<form><input name=a></form><form><input name=a></form>", ["a", "a"]),
        ("<form><div></form><table><form><tr><td><input name=a></table>", ["", "a"]),
    ],
)
def test_a_control_belongs_to_the_form_that_was_open(page, html, names):
    assert ["".join(form.elements) for form in page(html).forms] == names


def test_a_link_says_only_what_is_shown(page, site):
    page("<a href=/a><svg><style>b{}</style></svg>Go</a><a href=/b>Go on</a>").click("Go")
    assert site.last["PATH_INFO"] == "/a"


def test_the_document_answers_xpath(page):
    html = "<meta charset=utf-8><ul><li class=a>crêpe<li>€</ul>" + "<b>" * 300 + "<i>deep"
    client = page(html.encode("cp1252"), content_type="text/html; charset=latin1")
    assert client.document.xpath("//li/text()") == ["crêpe", "€"]
    assert client.document.xpath("string(//i)") == "deep"
    client.get("/other")
    assert client.document.text_content() == "ok"


def test_the_document_of_a_feed_is_xml(page):
    feed = '<?xml version="1.0" encoding="iso-8859-2"?><rss><pubDate>ř</pubDate></rss>'
    client = page(feed.encode("iso-8859-2"), content_type="application/rss+xml")
    assert client.document.xpath("/rss/pubDate/text()") == ["ř"]


@pytest.mark.parametrize(
    ("body", "content_type"), [("", "text/html"), ("<a>", "text/xml"), ("1", "application/json")]
)
def test_what_is_no_document_is_explained(page, body, content_type):
    with pytest.raises(WSGIClientError, match="is not a"):
        _ = page(body, content_type=content_type).document


def test_a_very_deep_page_is_read(page):
    assert page("<form>" + "<b>" * 3000 + "<input name=a value=1></form>").form.a == "1"


def test_labels_that_look_the_same_match(page, site):
    label = "cre\u0302pe&nbsp;du jour"
    client = page(f"<a href=/link>{label}</a><form><button name=b>{label}</button></form>")
    client.submit(button="crêpe du jour")
    assert site.last["QUERY_STRING"] == "b="
    client.click("crêpe du jour")
    assert site.last["PATH_INFO"] == "/link"
