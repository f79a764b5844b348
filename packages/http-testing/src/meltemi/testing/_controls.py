"""Form controls, and the values that they hold when a page has just loaded."""

import re
import unicodedata
from dataclasses import dataclass

from ._fields import Value
from ._input_values import SANITIZERS, single_line
from ._tree import Element

TAGS = ("input", "select", "textarea", "button")

_BUTTONS = frozenset({"submit", "image", "reset", "button"})
_WHITESPACE = re.compile(r"[ \t\n\f\r]+")
_has_several_rows = re.compile(r"\s*\+?0*([2-9]|[1-9][0-9])").match


@dataclass(slots=True, eq=False)
class Control:
    name: str
    kind: str  # an input's or button's type, "select" or "textarea"
    attrs: dict[str, str]
    disabled: bool
    values: list[Value]  # what it submits if nobody touches it
    choices: list[Value] | None = None  # what it can submit; None for anything
    is_button: bool = False
    label: str = ""


def read_control(element: Element, in_disabled_fieldset: bool) -> Control:
    """Return the state of an element whose tag is one of `TAGS`."""
    tag, attrs = element.tag, dict(element.items())
    name = attrs.get("name", "")
    disabled = in_disabled_fieldset or "disabled" in attrs
    kind = attrs.get("type", "text").lower() if tag == "input" else tag
    values: list[Value] = []
    choices: list[Value] | None = None

    if kind in _BUTTONS:
        return _button(element, attrs, disabled)
    if tag == "select":
        values, choices = _options(element, attrs)
    elif tag == "textarea":
        values = [(element.text or "").removeprefix("\n")]
    elif kind == "checkbox" or kind == "radio":
        choices = [attrs.get("value", "on")]
        if "checked" in attrs:
            values = choices
    elif kind != "file":
        values = [SANITIZERS.get(kind, single_line)(attrs.get("value", ""), attrs)]
    return Control(name, kind, attrs, disabled, values if name and not disabled else [], choices)


def visible_text(element: Element) -> str:
    """Return the text in `element` with its white space collapsed."""
    text = "".join(element.itertext()) if len(element) else element.text or ""
    return text if text.isalnum() else _WHITESPACE.sub(" ", text).strip(" ")


def comparable(label: str) -> str:
    """Return `label` in a form that is the same for labels that look the same."""
    return unicodedata.normalize("NFC", " ".join(label.split()))


def _button(element: Element, attrs: dict[str, str], disabled: bool) -> Control:
    kind = attrs.get("type", "").lower()
    if element.tag == "button":
        kind = kind if kind in ("reset", "button") else "submit"
        value, label = attrs.get("value", ""), visible_text(element)
    else:
        value = attrs.get("value", "Submit")  # an English browser's own caption
        label = attrs.get("alt", value) if kind == "image" else value
    return Control(attrs.get("name", ""), kind, attrs, disabled, [], [value], True, label)


def _options(select: Element, attrs: dict[str, str]) -> tuple[list[Value], list[Value]]:
    """Return the values that are selected, and those that can be."""
    choices: list[Value] = []
    selected: list[Value | None] = []  # None for a disabled option, which is never sent
    barred: set[Element] = set()
    for element in select.iter("optgroup", "option"):
        disabled = element.get("disabled") is not None
        if element.tag == "optgroup":
            barred.update(element.iter("option") if disabled else ())
            continue
        value = None
        if not disabled and element not in barred:
            value = element.get("value")
            choices.append(value := visible_text(element) if value is None else value)
        if element.get("selected") is not None:
            selected.append(value)
    if "multiple" not in attrs:
        del selected[:-1]
        if not selected and not _has_several_rows(attrs.get("size", "")):
            return choices[:1], choices
    return [value for value in selected if value is not None], choices
