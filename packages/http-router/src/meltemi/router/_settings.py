"""Settings: attributes of a router, which `poor_*` variables overrule."""

import os
from collections.abc import Callable, Mapping
from typing import IO, Any

VARIABLES = {
    "debug": "poor_Debug",
    "document_root": "poor_DocumentRoot",
    "buffer_size": "poor_BufferSize",
    "auto_args": "poor_AutoArgs",
    "auto_form": "poor_AutoForm",
    "auto_json": "poor_AutoJson",
    "keep_blank_values": "poor_KeepBlankValues",
    "strict_parsing": "poor_StrictParsing",
}
_ON = frozenset(("on", "true", "yes", "1"))


class Settings:
    """What can be set on a router.

    A variable such as `poor_Debug`, in the WSGI environ or else the process's environment,
    overrules its attribute. A switch is on for `On`, `True`, `Yes` or `1` in any letter case.

    Attributes:
        debug: Show tracebacks, and serve `/debug-info` (`poor_Debug`).
        document_root: A folder whose files answer when no route does (`poor_DocumentRoot`).
        buffer_size: When `req.write` holds this many bytes, they are sent (`poor_BufferSize`).
        auto_args: If false, `req.args` is an `EmptyForm` (`poor_AutoArgs`).
        auto_form: The same for `req.form` (`poor_AutoForm`).
        auto_json: The same for `req.json` (`poor_AutoJson`).
        keep_blank_values: Keep blank values in `args` and `form` (`poor_KeepBlankValues`).
        strict_parsing: A field without `=` is a 400 (`poor_StrictParsing`).
        file_callback: Given to the `FieldStorage` that `req.form` makes.
        powered_by: If set, it is sent as X-Powered-By.
    """

    def __init__(self) -> None:
        self.debug: bool | int | str = False
        self.document_root: str | os.PathLike[str] | None = None
        self.buffer_size = 1024 * 1024
        self.auto_args: bool | int = True
        self.auto_form: bool | int = True
        self.auto_json: bool | int = True
        self.keep_blank_values: bool | int = False
        self.strict_parsing: bool | int = False
        self.file_callback: Callable[[str], IO[bytes]] | None = None
        self.powered_by: str | None = None

    def _setting(self, name: str, environ: Mapping[str, Any]) -> Any:
        variable = VARIABLES[name]
        value = environ.get(variable)
        if value is None:
            value = os.environ.get(variable)
        return getattr(self, name) if value is None or value == "" else value

    def _is_on(self, name: str, environ: Mapping[str, Any]) -> bool:
        value = self._setting(name, environ)
        return value.strip().lower() in _ON if isinstance(value, str) else bool(value)

    def _buffer_bytes(self, environ: Mapping[str, Any]) -> int:
        value = self._setting("buffer_size", environ)
        try:
            return int(value)
        except (TypeError, ValueError):
            raise ValueError(f"poor_BufferSize is a number of bytes, not {value!r}.") from None


def application_variables(environ: Mapping[str, Any]) -> dict[str, Any]:
    """Return the `app_*` variables without their prefix; the WSGI environ's win."""
    both = (*os.environ.items(), *environ.items())
    return {name[4:]: value for name, value in both if name.startswith("app_")}
