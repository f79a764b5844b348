"""A form and the values of its fields."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from .._errors import WSGIClientError
from .._url import URL
from .control import Control
from .fields import Params, Value, files_of, values_of

_BOOLEAN_ATTRIBUTES = frozenset({"checked", "disabled", "multiple", "readonly", "selected"})


class Source(NamedTuple):
    """What a form keeps of its page."""

    controls: Sequence[Control] = ()
    defaults: Mapping[str, list[Value]] = {}  # the controls' values by name
    url: URL | None = None
    base: URL | None = None  # what its action is relative to
    encoding: str = "utf-8"
    is_missing: bool = False


class Form:
    """An HTML form, holding the values that a browser would submit.

    `form.name` reads a field's first value, or `""`; `form["name"]` reads the list of its
    values. Assign to either: one value, a list, `None` for no value, `True` or `False` for a
    checkbox, or a file. What is assigned is sent even if the page does not offer it.

    Attributes:
        attrs: The attributes of the `<form>` tag.
        params: The lists of values to submit, by name.
    """

    # Every other attribute name is a field's, "_token" included.
    __slots__ = ("_form_source", "attrs", "params")
    attrs: dict[str, str]
    params: defaultdict[str, list[Any]]
    _form_source: Source

    def __init__(self, attrs: Mapping[str, str] | None = None) -> None:
        object.__setattr__(self, "attrs", dict(attrs or ()))
        object.__setattr__(self, "params", defaultdict(list))
        object.__setattr__(self, "_form_source", _NO_SOURCE)

    def __getitem__(self, name: str) -> list[Any]:
        return self.params[name]

    def __setitem__(self, name: str, value: Any) -> None:
        controls = [control for control in self._form_source.controls if control.name == name]
        if type(value) is bool and any(c.kind in ("checkbox", "radio") for c in controls):
            self.params[name] = _ticked(controls, value)
        elif controls and controls[0].kind == "file":
            self.params[name] = files_of(value)
        else:
            self.params[name] = [value] if type(value) is str else values_of(value)

    def __delitem__(self, name: str) -> None:
        self.params.pop(name, None)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") and name.endswith("__"):
            raise AttributeError(name)
        values = self.params.get(name)
        return values[0] if values else ""

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value

    def __contains__(self, name: object) -> bool:
        controls = self._form_source.controls
        return bool(self.params.get(str(name))) or any(c.name == name for c in controls)

    __iter__ = None  # or Python would call __getitem__ with 0, 1, 2... for ever

    def __deepcopy__(self, memo: object = None) -> "Form":
        return _assemble(type(self), self.attrs, self.params, self._form_source)

    __copy__ = __deepcopy__

    def __repr__(self) -> str:
        return f"<Form {self.attrs} {dict(self.params)}>"

    @property
    def elements(self) -> dict[str, dict[str, str]]:
        """The other attributes of each named field; of the last, where several share a name."""
        elements: dict[str, dict[str, str]] = defaultdict(dict)
        for control in self._form_source.controls:
            if control.name and not control.is_button:
                elements[control.name] = {
                    name: "" if name in _BOOLEAN_ATTRIBUTES else value
                    for name, value in control.attrs.items()
                    if name != "name"
                }
        return elements

    def errors(self, css_class: str = "error") -> list[str]:
        """Return the names of the fields that have the class `css_class`, in page order."""
        names = [
            control.name
            for control in self._form_source.controls
            if control.name and css_class in control.attrs.get("class", "").split()
        ]
        return list(dict.fromkeys(names))

    def update(self, params: Params) -> None:
        """Assign several fields."""
        for name, value in params.items() if isinstance(params, Mapping) else params:
            self[name] = value


_NO_SOURCE = Source()


def new_form(
    form_class: type[Form],
    attrs: dict[str, str],
    controls: list[Control],
    url: URL,
    base: URL,
    encoding: str,
) -> Form:
    """Return a form with the values that its page gives it."""
    defaults: dict[str, list[Value]] = {}
    for control in controls:
        if control.values:
            defaults.setdefault(control.name, []).extend(control.values)
    return _assemble(form_class, attrs, defaults, Source(controls, defaults, url, base, encoding))


def missing_form(form_class: type[Form]) -> Form:
    """Return a stand-in for a page without forms, so that `client.form.errors()` works there."""
    return _assemble(form_class, {}, {}, Source(is_missing=True))


def _assemble(
    form_class: type[Form], attrs: dict[str, str], params: dict[str, list[Any]], source: Source
) -> Form:
    form = form_class(attrs)
    object.__setattr__(form, "_form_source", source)
    form.params.update({name: values[:] for name, values in params.items()})
    return form


def _ticked(controls: list[Control], tick: bool) -> list[Value]:
    if tick and sum(control.kind == "radio" for control in controls) > 1:
        offered = [value for control in controls for value in control.choices or ()]
        raise WSGIClientError(f"{controls[0].name!r} is a radio group: assign one of {offered}.")
    # A hidden namesake, which tells the server that the box was there, is sent either way.
    return [
        value
        for control in controls
        for value in (control.values if control.choices is None else control.choices * tick)
    ]
