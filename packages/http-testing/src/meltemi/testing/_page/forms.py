"""The forms of a page."""

import re
import unicodedata

from selectolax.lexbor import LexborHTMLParser, LexborNode

from .._forms.control import Control
from .._forms.form import Form, new_form
from .._url import URL
from .controls import CONTROLS, FORMS_AND_CONTROLS, read_control
from .owners import find_owners
from .tree import ancestors, attributes, base_url, html_elements, parse, visible_text

_has_form = re.compile("<form", re.IGNORECASE).search
_STRONG = {"L": "ltr", "R": "rtl", "AL": "rtl"}  # the letters that have a direction
_HAVE_DIRECTION = frozenset(
    {"textarea", "hidden", "text", "search", "tel", "url", "email", "password"}
)


def read_forms(html: str, url: URL, encoding: str, form_class: type[Form]) -> list[Form]:
    """Return the forms of the page at `url`, which submits in `encoding`."""
    if not _has_form(html):
        return []
    tree = parse(html)
    elements = html_elements(tree, FORMS_AND_CONTROLS)
    forms = [element for element in elements if element.tag == "form"]
    owners = None if _is_well_nested(elements) else find_owners(html, elements)
    barred = _in_disabled_fieldsets(tree)

    controls: dict[int | None, list[Control]] = {form.mem_id: [] for form in forms}
    last_form = None
    for element in elements:
        identity = element.mem_id
        if element.tag == "form":
            last_form = identity
            continue
        control = read_control(element, identity in barred)
        if (wanted := control.attrs.get("form")) is not None:
            owner = next((form.mem_id for form in forms if wanted and form.id == wanted), None)
        else:
            owner = last_form if owners is None else owners.get(identity)
        if owner is not None:
            _add(controls[owner], control, element)
    base = base_url(tree, url)
    return [
        new_form(form_class, attributes(form), controls[form.mem_id], url, base, encoding)
        for form in forms
    ]


def _is_well_nested(elements: list[LexborNode]) -> bool:
    """Tell whether each control simply belongs to the last form before it."""
    last = None  # of the controls between a form and the next: if it is inside, all are
    for element in reversed(elements):
        if element.tag != "form":
            last = last or element
            continue
        # A control can be moved out of a form in a table, to stand before it.
        if any(node.tag in ("table", "form") for node in ancestors(element)):
            return False
        if last and element.mem_id not in (node.mem_id for node in ancestors(last)):
            return False
        last = None
    return True


def _add(controls: list[Control], control: Control, element: LexborNode) -> None:
    if control.kind == "radio" and "checked" in control.attrs:
        for other in controls:
            if other.kind == "radio" and other.name == control.name:
                other.values = []
    controls.append(control)
    if "dirname" in control.attrs and control.values and control.kind in _HAVE_DIRECTION:
        direction = _direction(element, str(control.values[0]))
        controls.append(Control(control.attrs["dirname"], "hidden", {}, False, [direction]))


def _in_disabled_fieldsets(tree: LexborHTMLParser) -> set[int]:
    """Return the controls in disabled fieldsets, but for those in the first legend of each."""
    barred: set[int] = set()
    for fieldset in tree.tags("fieldset"):
        if "disabled" in fieldset.attrs:
            legend = next((child for child in fieldset.iter() if child.tag == "legend"), None)
            spared = {control.mem_id for control in legend.css(CONTROLS)} if legend else set()
            barred |= {control.mem_id for control in fieldset.css(CONTROLS)} - spared
    return barred


def _direction(control: LexborNode, value: str) -> str:
    for element in (control, *ancestors(control)):
        direction = (element.attrs.get("dir") or "").lower()
        if direction in ("ltr", "rtl"):
            return direction
        if direction == "auto":
            text = value if element is control else visible_text(element)
            strong = (kind for kind in map(unicodedata.bidirectional, text) if kind in _STRONG)
            return _STRONG[next(strong, "L")]
    return "ltr"
