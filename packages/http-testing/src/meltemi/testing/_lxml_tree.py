"""The quick way to the forms of a well-nested page: lxml."""

import threading
from typing import Any

from ._controls import TAGS
from ._nesting import Nesting, check_nesting, span_of_forms
from ._tree import Tree

_local = threading.local()


def parse(html: str) -> Tree | None:
    """Return a tree with the forms of `html`, or None if a browser might see other ones."""
    if "\0" in html:
        return None
    # With one character a byte, lower case changes no offsets.
    data = html.encode(errors="replace")
    lower = data.lower().decode("latin-1")
    # PERF: on most pages the layout around the forms is the greater part of the work.
    span = span_of_forms(lower)
    tree = _parse(data[span], lower[span])
    return tree or (_parse(data, lower) if lower[span] != lower else None)


def _parse(data: bytes, lower: str) -> Tree | None:
    nesting = check_nesting(lower)
    if nesting is Nesting.BAD:
        return None
    fromstring, parser = getattr(_local, "lxml", None) or _load()
    root = fromstring(data, parser) if data else None
    # What follows </html> becomes a second root.
    if root is None or len(parser.error_log) or root.getnext() is not None:
        return None
    if nesting is Nesting.GOOD:
        return Tree(root, None)
    return Tree(root, {control: form for form in root.iter("form") for control in form.iter(*TAGS)})


def _load() -> tuple[Any, Any]:
    from lxml import etree

    # PERF: one parser a thread, because making it costs as much as reading a small page.
    options: dict[str, Any] = {"remove_comments": True, "collect_ids": False}
    _local.lxml = loaded = etree.fromstring, etree.HTMLParser(encoding="utf-8", **options)
    return loaded
