"""A form's control: a field or a button."""

import unicodedata
from dataclasses import dataclass

from .fields import Value


@dataclass(slots=True, eq=False)
class Control:
    """A control as it is when its page has just loaded."""

    name: str
    kind: str  # an input's or button's type, "select" or "textarea"
    attrs: dict[str, str]
    disabled: bool
    values: list[Value]  # what it submits if nobody touches it
    choices: list[Value] | None = None  # what it can submit; None for anything
    is_button: bool = False
    label: str = ""


def comparable(label: str) -> str:
    """Return `label` in a form that is the same for labels that look the same."""
    return unicodedata.normalize("NFC", " ".join(label.split()))
