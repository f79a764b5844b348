import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from meltemi.testing import WSGIClient, WSGIClientError, _lxml_tree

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


def test_lxml_reads_an_ordinary_page_and_leaves_a_misnested_one():
    assert _lxml_tree.parse(
        "<!DOCTYPE html><title>Hi</title><script src='a.js'></script><!-- c --><ul><li>a<li>b</ul>"
        "<form><p><input name=a /><svg><path d='' /></svg></form><footer>"
    )
    assert not _lxml_tree.parse("<div><form></div><input name=a></form>")


TAGS = st.sampled_from(
    [
        *["form id=f", "div", "p", "span dir=rtl", "a", "table", "tr", "td", "li", "nav", "svg"],
        *["fieldset disabled", "legend", "select name=s", "option", "optgroup disabled"],
        *["textarea name=t", "button name=b", "script", "title", "template", "body"],
    ]
)
PIECES = st.sampled_from(
    [
        *["<input name=a É=1 checked>", "<input form=f name=x>", "<input name=d dirname=e>"],
        *["<option selected>o</option>", "<base href=/b>", "<p title='<form>'>", '<a b="'],
        *[" ", "\r\n", "é", "&copy=", "&#1;", "\0", "<", "<!--", "-->", "<div/>", "</form>"],
    ]
)
MARKUP = st.recursive(
    PIECES,
    lambda inner: st.one_of(
        st.lists(inner, max_size=3).map("".join),
        st.builds(lambda tag, html: f"<{tag}>{html}</{tag.split()[0]}>", TAGS, inner),
        st.builds(lambda tag, html: f"<{tag}>{html}", TAGS, inner),
    ),
    max_leaves=6,
)


@given(MARKUP, MARKUP, MARKUP)
def test_both_parsers_give_the_same_forms(before, inside, after):
    def application(environ, start_response):
        start_response("200 OK", [])
        return [f"{before}<form>{inside}</form>{after}".encode()]

    def forms(parser):
        client = WSGIClient(application, parser=parser)
        client.get("/")
        return [(form.attrs, form.params, form.elements) for form in client.forms]

    assert forms("lxml") == forms("stdlib")


def test_a_very_deep_page_is_read(page):
    assert page("<form>" + "<b>" * 3000 + "<input name=a value=1></form>").form.a == "1"


def test_labels_that_look_the_same_match(page, site):
    label = "cre\u0302pe&nbsp;du jour"
    client = page(f"<a href=/link>{label}</a><form><button name=b>{label}</button></form>")
    client.submit(button="crêpe du jour")
    assert site.last["QUERY_STRING"] == "b="
    client.click("crêpe du jour")
    assert site.last["PATH_INFO"] == "/link"
