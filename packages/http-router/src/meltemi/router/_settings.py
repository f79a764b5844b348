"""Settings: attributes of a router, which `poor_*` variables overrule."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import IO, Any

from meltemi.core.plumbing import switch

from ._log import log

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


@dataclass(frozen=True, slots=True)
class Parsing:
    """The settings that say how a request is parsed."""

    auto_args: bool
    auto_form: bool
    auto_json: bool
    keep_blank_values: bool
    strict_parsing: bool


DEFAULT_PARSING = Parsing(True, True, True, False, False)


class Settings:
    """What can be set on a router.

    A variable such as `poor_Debug`, in the WSGI environ or else the process's environment,
    overrules its attribute. A switch takes the usual words for yes and no, such as `On` and `0`.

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

    debug: bool | int | str = False
    document_root: str | os.PathLike[str] | None = None
    buffer_size: int = 1024 * 1024
    auto_args: bool | int | str = True
    auto_form: bool | int | str = True
    auto_json: bool | int | str = True
    keep_blank_values: bool | int | str = False
    strict_parsing: bool | int | str = False
    file_callback: Callable[[str], IO[bytes]] | None = None
    powered_by: str | None = None

    def _setting(self, name: str, environ: Mapping[str, Any]) -> Any:
        variable = VARIABLES[name]
        value = environ.get(variable)
        if value is None and _may_be_set(variable):
            value = os.environ.get(variable)
        return getattr(self, name) if value is None or value == "" else value

    def _is_on(self, name: str, environ: Mapping[str, Any]) -> bool:
        value = self._setting(name, environ)
        if not isinstance(value, str):
            return bool(value)
        return _position(name, value, _position(name, getattr(self, name), getattr(Settings, name)))

    def _parsing(self) -> Parsing:
        return Parsing(*(self._is_on(name, {}) for name in Parsing.__slots__))


def _may_be_set(variable: str) -> bool:
    """PERF: `os.environ` takes a sixth of a 404 to say that it lacks a name; its data does not."""
    known = getattr(os.environ, "_data", None)
    return known is None or os.name != "posix" or variable.encode() in known


def overruled(parsing: Parsing, environ: Mapping[str, Any]) -> Parsing:
    """Return the settings under the variables that a server has put into the WSGI environ."""
    triples = ((n, environ.get(VARIABLES[n]), getattr(parsing, n)) for n in Parsing.__slots__)
    return Parsing(*(on if v is None or v == "" else _position(n, v, on) for n, v, on in triples))


def buffer_bytes(value: Any) -> int:
    try:
        return int(value)
    except (TypeError, ValueError):
        raise ValueError(f"poor_BufferSize is a number of bytes, not {value!r}.") from None


def application_variables(environ: Mapping[str, Any]) -> dict[str, Any]:
    """Return the `app_*` variables without their prefix; the WSGI environ's win."""
    both = (*os.environ.items(), *environ.items())
    return {name[4:]: value for name, value in both if name.startswith("app_")}


@lru_cache(maxsize=64)  # so that an unknown word is reported once
def _position(name: str, value: object, default: bool) -> bool:
    try:
        return switch(value, f"The setting {name} ({VARIABLES[name]})")
    except ValueError as error:
        log.warning("%s It stays %s.", error, "on" if default else "off")
        return default
