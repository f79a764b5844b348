"""The quick way to a page's tree: lxml.

libxml2 splits HTML into tags as browsers do, from its version 2.14, but repairs bad nesting in
its own way. So its tree is used only where there was nothing to repair.
"""

import re
import threading
from functools import cache
from typing import Any

from ._tree import Tree

_RAW = frozenset({"textarea", "script", "style", "title", "iframe", "xmp", "noembed", "noframes"})
_FLOW = _RAW | {"input", "select", "button", "fieldset", "legend", "form", "datalist"}
# What may stand in each element that matters to forms, of those that matter.
_CHILDREN = {
    "": _FLOW,
    "form": _FLOW,
    "fieldset": _FLOW,
    "legend": _FLOW - {"fieldset"},
    "select": {"option", "optgroup"},
    "datalist": {"option"},
    "optgroup": {"option"},
}
_TAGS = re.compile(
    rf"<(/?(?:{'|'.join(sorted(_FLOW))}|option|optgroup|template|plaintext|frameset))[\s/>]"
)
_local = threading.local()


@cache
def is_usable() -> bool:
    """Tell whether lxml is installed, with a libxml2 that reads HTML5."""
    try:
        from lxml import etree
    except ImportError:
        return False
    return bool(getattr(etree, "LIBXML_VERSION", ()) >= (2, 14))


def parse(html: str) -> Tree | None:
    """Return the tree of `html`, or None if it might not be the one that a browser builds."""
    if "\0" in html or not _is_well_nested(html):
        return None
    fromstring, parser = getattr(_local, "lxml", None) or _load()
    root = fromstring(html.encode(errors="replace"), parser)
    # What follows </html> becomes a second root.
    if root is None or len(parser.error_log) or root.getnext() is not None:
        return None
    return Tree(root, {})


def _load() -> tuple[Any, Any]:
    from lxml import etree

    # PERF: one parser a thread, because making it costs as much as reading a small page.
    options: dict[str, Any] = {"remove_comments": True, "collect_ids": False}
    _local.lxml = loaded = etree.fromstring, etree.HTMLParser(encoding="utf-8", **options)
    return loaded


def _is_well_nested(html: str) -> bool:
    """Tell whether the tags that matter to forms are all closed, and stand where they may."""
    current = ""
    outer: list[str] = []
    for tag in _TAGS.findall(html.lower()):
        if tag[0] == "/":
            if tag[1:] != current:
                return False
            current = outer.pop()
        elif tag not in _CHILDREN.get(current, ()):
            return False
        elif tag != "input":
            outer.append(current)
            if tag == "form" and tag in outer:
                return False
            current = tag
    return not current
