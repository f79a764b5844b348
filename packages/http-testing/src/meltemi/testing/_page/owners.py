"""Which form a control belongs to, in misnested markup.

A browser gives a control to the form whose start tag came last and whose end tag has not come
yet. That form need not be around it in the tree: `<table><form><tr>` leaves the form empty. As
the tree does not tell where its tags stood, a copy of the page is parsed in which they say so.
"""

import re

from selectolax.lexbor import LexborNode

from .controls import FORMS_AND_CONTROLS, TAGS
from .tree import ancestors, html_elements, parse

_MARK = "meltemi-offset"
_TAG = re.compile(rf"<(?:/form|form|{'|'.join(TAGS)})(?=[\s/>])", re.I | re.ASCII)


def find_owners(html: str, elements: list[LexborNode]) -> dict[int, int]:
    """Map the `mem_id` of each control that has a form to the `mem_id` of that form.

    Args:
        html: The page.
        elements: Its forms and controls, in the order of the tree.
    """
    forms = {element.mem_id for element in elements if element.tag == "form"}
    owners = {
        element.mem_id: form
        for element in elements
        if (form := next((n.mem_id for n in ancestors(element) if n.mem_id in forms), None))
    }
    open_form = None
    for element in _in_source_order(html, elements):
        if element is None or element.tag == "form":
            open_form = element
        elif open_form:
            owners[element.mem_id] = open_form.mem_id
    return owners


def _in_source_order(html: str, elements: list[LexborNode]) -> list[LexborNode | None]:
    """Return `elements` in the order of their start tags, with None for each `</form>`."""
    copy = parse(_TAG.sub(_marked, html))
    twins = html_elements(copy, FORMS_AND_CONTROLS)
    if len(twins) != len(elements):
        return []  # a mark fell inside another tag, and changed the tree
    by_offset: dict[int, LexborNode | None] = {
        int(twin.attrs.get(_MARK) or 0): element
        for twin, element in zip(twins, elements, strict=True)
    }
    for end in copy.tags("link"):
        if offset := end.attrs.get(_MARK):
            by_offset[int(offset)] = None
    return [by_offset[offset] for offset in sorted(by_offset)]


def _marked(tag: re.Match[str]) -> str:
    if tag[0].startswith("</"):  # an end tag leaves no node, so an empty element stands in for it
        return f"<link {_MARK}={tag.start()} />{tag[0]}"
    return f"{tag[0]} {_MARK}={tag.start()} "
