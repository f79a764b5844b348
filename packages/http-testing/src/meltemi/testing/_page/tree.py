"""The tree of a page, which lexbor builds as the HTML standard says.

Its nodes are equal if their markup is, so they are told apart by `mem_id`.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from selectolax.lexbor import LexborDocumentOptions, LexborHTMLParser, LexborNode

from .._errors import WSGIClientError
from .._url import URL

_WHITESPACE = re.compile(r"[ \t\n\f\r]+")
_UNSEEN = frozenset({"script", "style", "title", "iframe", "noembed", "noframes"})
# Whether the children of these elements are HTML.
_HOLDS_HTML = {"svg": False, "math": False} | dict.fromkeys(
    ("foreignobject", "desc", "title", "mi", "mo", "mn", "ms", "mtext", "annotation-xml"), True
)


def parse(html: str) -> LexborHTMLParser:
    """Return the tree of `html`, however broken that is."""
    return LexborHTMLParser(html, options=LexborDocumentOptions.WO_EVENTS)


def html_elements(tree: LexborHTMLParser, selector: str) -> list[LexborNode]:
    """Return the elements that match, but not their namesakes in SVG and MathML."""
    elements = tree.css(selector)
    if tree.tags("svg") or tree.tags("math"):
        return [element for element in elements if _is_html(element)]
    return elements


def _is_html(element: LexborNode) -> bool:
    tags = ((node.tag or "").lower() for node in ancestors(element))
    return next((_HOLDS_HTML[tag] for tag in tags if tag in _HOLDS_HTML), True)


def attributes(element: LexborNode) -> dict[str, str]:
    """Return the attributes of `element`; one without a value is empty."""
    attrs: dict[str, Any] = element.attributes
    return {name: value or "" for name, value in attrs.items()} if None in attrs.values() else attrs


def ancestors(node: LexborNode) -> Iterator[LexborNode]:
    """Yield the elements around `node`, the nearest first."""
    while (parent := node.parent) is not None and parent.is_element_node:
        yield (node := parent)


def visible_text(element: LexborNode) -> str:
    """Return the text in `element` with its white space collapsed."""
    text = "".join(
        node.text_content or ""
        for node in element.traverse(include_text=True)
        if node.is_text_node and node.parent and node.parent.tag not in _UNSEEN
    )
    return _WHITESPACE.sub(" ", text).strip(" ")


def base_url(tree: LexborHTMLParser, url: URL) -> URL:
    """Return what the references in the page at `url` are relative to."""
    for base in tree.tags("base"):
        if "href" in base.attrs:
            with suppress(WSGIClientError):  # the standard passes over one that is invalid
                return url.join(base.attrs["href"] or "")
            break
    return url
