"""The request that submitting a form makes, after the HTML standard."""

from collections.abc import Sequence

from .._charset import find_encoding, output_encoding, web_name
from .._errors import WSGIClientError
from .._url import URL
from .body import encode_fields, urlencode, with_crlf
from .control import Control, comparable
from .fields import Fields, FormFile, Value, values_of
from .form import Form

_NO_FILE = FormFile("", b"", "application/octet-stream")


def submission(
    form: Form, button: str | int | None, page: URL, encoding: str | None = None
) -> tuple[str, URL, str, bytes]:
    """Return the method, URL, content type and body for `form`, which is on `page`.

    An `encoding` overrules the form's own.
    """
    source = form._form_source
    attrs = form.attrs
    clicked = None
    if button is not None:
        clicked = _find_button(source.controls, button)
        attrs = attrs | {
            name: clicked.attrs["form" + name]
            for name in ("action", "method", "enctype")
            if "form" + name in clicked.attrs
        }

    url = page
    if action := attrs.get("action", "").strip():
        url = (source.base or page).join(action, source.encoding)
    encoding = encoding or _encoding(attrs.get("accept-charset"), source.encoding)
    fields = _entries(form, clicked, encoding)
    method = attrs.get("method", "").upper()
    if method == "POST":
        return method, url, *encode_fields(fields, attrs.get("enctype", "").lower(), encoding)
    if method == "DIALOG":
        raise WSGIClientError(
            "A form with method=dialog closes its dialog and sends nothing. "
            "Name a button that has a formmethod, or make the request with client.post()."
        )
    return "GET", URL(url.scheme, url.host, url.path, urlencode(fields, encoding)), "", b""


def _encoding(accept_charset: str | None, of_page: str) -> str:
    if accept_charset:
        for label in accept_charset.replace(",", " ").split():
            if encoding := find_encoding(label):
                return output_encoding(encoding)
    return of_page


def _find_button(controls: Sequence[Control], wanted: str | int) -> Control:
    buttons = [control for control in controls if control.kind in ("submit", "image")]
    if isinstance(wanted, int):
        found = [buttons[wanted]] if -len(buttons) <= wanted < len(buttons) else []
    else:
        found = [b for b in buttons if comparable(b.label) == comparable(wanted)] or [
            button
            for button in buttons
            if wanted in (button.name, button.attrs.get("value"), button.attrs.get("id"))
        ]
    enabled = [button for button in found if not button.disabled]
    if enabled and all(button.attrs == enabled[0].attrs for button in enabled):
        return enabled[0]

    if enabled:
        problem = f"Several submit buttons match {wanted!r}"
    elif found:
        problem = f"The submit button {wanted!r} is disabled"
    else:
        problem = f"The form has no submit button {wanted!r}"
    listing = "".join(
        f"\n  {index}: {button.label!r} {button.attrs}" for index, button in enumerate(buttons)
    )
    raise WSGIClientError(
        f"{problem}. Give the text, name, value, id or index of one of these:{listing}"
        if buttons
        else f"{problem}, nor any other. Submit it without button=."
    )


def _entries(form: Form, clicked: Control | None, encoding: str) -> Fields:
    """Return the form's values in the order of the controls that hold them."""
    controls, defaults, params = form._form_source.controls, form._form_source.defaults, form.params
    # For each name whose values the test has changed, those that no control has taken yet.
    changed = {
        name: values_of(params.get(name))
        for name in {**defaults, **params}
        if params.get(name) != defaults.get(name)
    }

    fields: Fields = []
    for control in controls:
        name = control.name
        if control is clicked:
            fields += _button_entries(control)
        elif name and not control.disabled and not control.is_button:
            values = _take(changed[name], control) if name in changed else control.values
            if control.kind == "file":
                values = values or [_NO_FILE]
            elif control.kind == "hidden" and name.lower() == "_charset_" and name not in changed:
                values = [web_name(encoding)]
            for value in values:
                fields.append((name, value))
    fields += [(name, value) for name, values in changed.items() for value in values]
    return [(with_crlf(name), with_crlf(v) if isinstance(v, str) else v) for name, v in fields]


def _take(values: list[Value], control: Control) -> list[Value]:
    """Remove from `values`, and return, the ones that `control` can hold."""
    if control.choices is None:
        taken = values[:]
    else:
        taken = [choice for choice in control.choices if choice in values]
    if control.kind not in ("select", "file") or "multiple" not in control.attrs:
        del taken[1:]
    for value in taken:
        values.remove(value)
    return taken


def _button_entries(button: Control) -> Fields:
    if button.kind == "image":
        prefix = button.name and button.name + "."
        return [(prefix + "x", "0"), (prefix + "y", "0")]
    return [(button.name, value) for value in button.choices or ()] if button.name else []
