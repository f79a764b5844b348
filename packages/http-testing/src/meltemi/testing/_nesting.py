"""Finds the part of a page that holds its forms, and checks how that is nested.

libxml2 splits HTML into tags as browsers do, but repairs bad nesting in its own way, so its
tree is of use only where there was nothing to repair. Everything here errs towards "badly".
"""

import re
from enum import Enum, auto

from ._controls import TAGS
from ._tree import VOID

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
_NEVER_FOR_LXML = {"template", "object", "plaintext", "frameset"}
_MATTER = "|".join(sorted(_FLOW | {"option", "optgroup"} | _NEVER_FOR_LXML))
_NOT_VOID = rf"(?!(?:{'|'.join(sorted(VOID))})[\s/>])[a-z]"

_COMMENTS = re.compile(r"<!--(?:-?>|.*?(?:--!?>|\Z))", re.DOTALL)
_TAGS = re.compile(rf"<(/?(?:{_MATTER}))[\s/>]")
_NEED_END_TAG = re.compile(rf"<{_NOT_VOID}[^<>]*(?<!/)>")
_SELF_CLOSED = re.compile(rf"<svg\b.*?(?:</svg>|\Z)|<({_NOT_VOID})[^<>]*/>", re.DOTALL)

_MARKUP_IN_QUOTES = re.compile(r"""=\s*(?:"[^"<]*|'[^'<]*)<""")
# The group matches an element that can be skipped whole; any other match ends the preamble.
_IN_PREAMBLE = re.compile(rf"<(?:(title|script|style)(?: [^<>]*)?>[^<]*</\1>|{_MATTER}|base|!--)")
_BEARS_ON_FORMS = re.compile(rf"<(?:form|base|{'|'.join(TAGS)})")


class Nesting(Enum):
    BAD = auto()
    GOOD = auto()
    GOOD_WITH_STRAYS = auto()  # a control follows a form without being in one


def span_of_forms(html: str) -> slice:
    """Return a part of a page in lower case that gives the same forms as the whole."""
    if "dirname" in html:  # it takes a value from any ancestor
        return slice(None)
    start = next((match.start() for match in _IN_PREAMBLE.finditer(html) if not match[1]), 0)
    is_after_a_bracket = html.rfind("<", 0, start) > html.rfind(">", 0, start)
    if is_after_a_bracket or _MARKUP_IN_QUOTES.search(html, 0, start + 1):
        start = 0  # it may be in the middle of another tag
    end = html.rfind("</form>") + len("</form>")
    return slice(start, None if _BEARS_ON_FORMS.search(html, end) else end)


def check_nesting(lower_case_html: str) -> Nesting:
    """Tell whether the tags that matter to forms are all closed, and stand where they may."""
    if _MARKUP_IN_QUOTES.search(lower_case_html):
        return Nesting.BAD  # some of the tags counted below may be no tags
    html = _COMMENTS.sub(" ", lower_case_html)
    if "/>" in html and any(_SELF_CLOSED.findall(html)):
        return Nesting.BAD  # libxml2 takes <div/> for an empty element; a browser, only in SVG
    current = ""
    outer: list[str] = []
    in_form = after_form = has_strays = False
    for tag in _TAGS.findall(html):
        if tag[0] == "/":
            if tag[1:] != current:
                return Nesting.BAD
            if current == "form":
                in_form, after_form = False, True
            current = outer.pop()
            continue
        if tag not in _CHILDREN.get(current, ()) or (tag == "form" and in_form):
            return Nesting.BAD
        if tag == "form":
            in_form = True
        elif after_form and not in_form and tag in TAGS:
            has_strays = True
        if tag != "input":
            outer.append(current)
            current = tag
    # In a browser, an element left open in a form keeps later controls in that form.
    if current or (has_strays and len(_NEED_END_TAG.findall(html)) != html.count("</")):
        return Nesting.BAD
    return Nesting.GOOD_WITH_STRAYS if has_strays else Nesting.GOOD
