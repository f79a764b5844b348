"""The forms and links of an HTML page."""

import re
import unicodedata
from collections.abc import Iterator

from . import _lxml_tree, _tree
from ._controls import TAGS, Control, comparable, read_control, visible_text
from ._errors import WSGIClientError
from ._form import Form, new_form
from ._tree import Element
from ._url import URL

_has_form = re.compile("<form", re.IGNORECASE).search
_STRONG = {"L": "ltr", "R": "rtl", "AL": "rtl"}  # the letters that have a direction
_HAVE_DIRECTION = frozenset(
    {"textarea", "hidden", "text", "search", "tel", "url", "email", "password"}
)


def read_forms(html: str, url: URL, encoding: str, *, use_lxml: bool) -> list[Form]:
    """Return the forms of the page at `url`, which submits in `encoding`."""
    if "<form" not in html and not _has_form(html):
        return []
    root, owners = (use_lxml and _lxml_tree.parse(html)) or _tree.parse(html)

    forms: dict[Element, list[Control]] = {}
    barred: set[Element] = set()
    base = last_form = None
    for element in root.iter("form", "fieldset", "base", *TAGS):
        tag = element.tag
        if tag == "form":
            forms.setdefault(element, [])
            last_form = element
        elif tag == "fieldset":
            if element.get("disabled") is not None:
                barred |= _disabled_by(element)
        elif tag == "base":
            base = element.get("href") if base is None else base
        else:
            control = read_control(element, element in barred)
            if "form" in control.attrs:
                owner = _form_with_id(root, control.attrs["form"])
            else:
                owner = last_form if owners is None else owners.get(element)
            if owner is not None:
                _add(forms.setdefault(owner, []), control, element)
    # form= may have named a form before the page came to it.
    in_order = root.iter("form") if len(forms) > 1 else forms
    return [
        new_form(dict(form.items()), forms[form], url, base or "", encoding) for form in in_order
    ]


def _add(controls: list[Control], control: Control, element: Element) -> None:
    if control.kind == "radio" and "checked" in control.attrs:
        for other in controls:
            if other.kind == "radio" and other.name == control.name:
                other.values = []
    controls.append(control)
    if "dirname" in control.attrs and control.values and control.kind in _HAVE_DIRECTION:
        direction = _direction(element, str(control.values[0]))
        controls.append(Control(control.attrs["dirname"], "hidden", {}, False, [direction]))


def _disabled_by(fieldset: Element) -> set[Element]:
    """Return the controls in `fieldset`, but for those in its first legend."""
    controls = set(fieldset.iter(*TAGS))
    for legend in fieldset.iter("legend"):
        if legend.getparent() is fieldset:
            return controls.difference(legend.iter(*TAGS))
    return controls


def _form_with_id(root: Element, wanted: str) -> Element | None:
    return next((form for form in root.iter("form") if wanted and form.get("id") == wanted), None)


def _direction(control: Element, value: str) -> str:
    element: Element | None = control
    while element is not None:
        direction = (element.get("dir") or "").lower()
        if direction in ("ltr", "rtl"):
            return direction
        if direction == "auto":
            text = value if element is control else visible_text(element)
            strong = (kind for kind in map(unicodedata.bidirectional, text) if kind in _STRONG)
            return _STRONG[next(strong, "L")]
        element = element.getparent()
    return "ltr"


def find_link(
    html: str, url: URL, encoding: str, text: str | re.Pattern[str], index: int | None
) -> URL:
    """Return where the link that says `text` leads from the page at `url`."""
    root = _tree.parse(html).root
    links = list(_links(root))
    if isinstance(text, str):
        words = comparable(text)
        found = (
            [href for label, href in links if label == words]
            or [href for label, href in links if label.casefold() == words.casefold()]
            or [href for label, href in links if words.casefold() in label.casefold()]
        )
    else:
        found = [href for label, href in links if text.search(label)]

    if not found:
        labels = list(dict.fromkeys(label for label, _ in links))
        offer = f"Its links say: {labels}" if links else "It has no links; see client.content."
        raise WSGIClientError(f"No link on {url} says {text!r}. {offer}")
    if len(set(found)) > 1 if index is None else not -len(found) <= index < len(found):
        raise WSGIClientError(
            f"The links that say {text!r} lead to {found}. "
            f"Choose one with index=, from 0 to {len(found) - 1}."
        )
    bases = (href for base in root.iter("base") if (href := base.get("href")) is not None)
    return url.join(next(bases, "")).join(found[index or 0], encoding)


def _links(root: Element) -> Iterator[tuple[str, str]]:
    for link in root.iter("a", "area"):
        if (href := link.get("href")) is not None:
            label = (
                visible_text(link)
                or link.get("aria-label")
                or " ".join(image.get("alt") or "" for image in link.iter("img", "area"))
            )
            yield comparable(label), href
