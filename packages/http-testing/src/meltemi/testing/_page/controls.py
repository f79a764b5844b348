"""Form controls, and the values that they hold when a page has just loaded."""

import re

from selectolax.lexbor import LexborNode

from .._forms.control import Control
from .._forms.fields import Value
from .input_values import SANITIZERS, single_line
from .tree import attributes, visible_text

TAGS = ("input", "select", "textarea", "button")
CONTROLS = ",".join(TAGS)
FORMS_AND_CONTROLS = "form," + CONTROLS

_BUTTONS = frozenset({"submit", "image", "reset", "button"})
_has_several_rows = re.compile(r"\s*\+?0*([2-9]|[1-9][0-9])").match


def read_control(element: LexborNode, in_disabled_fieldset: bool) -> Control:
    """Return the state of an element whose tag is one of `TAGS`."""
    tag, attrs = element.tag or "", attributes(element)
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
        values = [element.text()]
    elif kind == "checkbox" or kind == "radio":
        choices = [attrs.get("value", "on")]
        if "checked" in attrs:
            values = choices
    elif kind != "file":
        values = [SANITIZERS.get(kind, single_line)(attrs.get("value", ""), attrs)]
    return Control(name, kind, attrs, disabled, values if name and not disabled else [], choices)


def _button(element: LexborNode, attrs: dict[str, str], disabled: bool) -> Control:
    kind = attrs.get("type", "").lower()
    if element.tag == "button":
        kind = kind if kind in ("reset", "button") else "submit"
        value, label = attrs.get("value", ""), visible_text(element)
    else:
        value = attrs.get("value", "Submit")  # an English browser's own caption
        label = attrs.get("alt", value) if kind == "image" else value
    return Control(attrs.get("name", ""), kind, attrs, disabled, [], [value], True, label)


def _options(select: LexborNode, attrs: dict[str, str]) -> tuple[list[Value], list[Value]]:
    """Return the values that are selected, and those that can be."""
    choices: list[Value] = []
    selected: list[Value | None] = []  # None for a disabled option, which is never sent
    barred = {
        option.mem_id
        for group in select.css("optgroup[disabled]")
        for option in group.css("option")
    }
    for option in select.css("option"):
        own, value = attributes(option), None
        if "disabled" not in own and option.mem_id not in barred:
            choices.append(value := own["value"] if "value" in own else visible_text(option))
        if "selected" in own:
            selected.append(value)
    if "multiple" not in attrs:
        del selected[:-1]
        if not selected and not _has_several_rows(attrs.get("size", "")):
            return choices[:1], choices
    return [value for value in selected if value is not None], choices
