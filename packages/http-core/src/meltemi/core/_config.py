"""Options and their defaults."""

from collections.abc import Callable, Mapping
from typing import Any

Options = dict[str, Any]

LAYOUT = "meltemi.layout"  # the option under which factories find their application's `Layout`


class Layout:
    """What one application is made of. Two applications may share their options, but not this.

    Attributes:
        middleware: The names of the factories in its chain, outermost first.
        routers: Its routers, likewise.
        trusted: Those of its middleware whose responses reach the server through none that would
            change one without copying it. They may return the same response to every request.
        open_session: Gives a request its session, without reading it.
    """

    def __init__(self) -> None:
        self.middleware: list[str] = []
        self.routers: list[Any] = []
        self.trusted: set[Any] = set()
        self.open_session: Callable[[Any], Any] | None = None


DEFAULTS: Mapping[str, Any] = {
    "ENCODING": "UTF-8",
    "MAX_CONTENT_LENGTH": 4 * 1024 * 1024,
    "MAX_FIELDS": 1000,
    "MAX_PARTS": 1000,
    "MAX_JSON_DEPTH": 100,
    "QUERY_COMMA_LISTS": True,
    "UPLOAD_MEMORY": 2 * 1024 * 1024,
    "UPLOAD_FILE_FACTORY": None,
    "HTTP_COOKIE_DOMAIN": None,
    "HTTP_COOKIE_SAMESITE": None,
    "HTTP_COOKIE_SECURE": False,
    "HTTP_COOKIE_HTTPONLY": False,
}
_LIMITS = ("MAX_CONTENT_LENGTH", "MAX_FIELDS", "MAX_PARTS", "MAX_JSON_DEPTH", "UPLOAD_MEMORY")
_SWITCHES = (
    "QUERY_COMMA_LISTS",
    "HTTP_COOKIE_SECURE",
    "HTTP_COOKIE_HTTPONLY",
    "PROPAGATE_EXCEPTIONS",
)
_TRUTH = {
    **dict.fromkeys(("true", "yes", "on", "1", "t", "y"), True),
    **dict.fromkeys(("false", "no", "off", "0", "f", "n", ""), False),
}


def bootstrap_http_defaults(options: Options) -> None:
    """Add the default of each core option that `options` lacks.

    It can be listed as a middleware factory, but `WSGIApplication` calls it anyway.
    """
    for name, value in DEFAULTS.items():
        options.setdefault(name, value)


def check_options(options: Options) -> None:
    read_switches(options)
    for name in _LIMITS:
        if not isinstance(options[name], int | float) or options[name] < 0:
            raise ValueError(f"The option {name} is a number, 0 or more, not {options[name]!r}.")
    try:
        "a".encode(options["ENCODING"])
    except (LookupError, TypeError):
        raise ValueError(f"The option ENCODING is no charset: {options['ENCODING']!r}.") from None


def read_switches(options: Options) -> None:
    """Turn the switches that were given as words, from a file or a variable, into bools."""
    for name in _SWITCHES:
        if isinstance(options.get(name), str):
            options[name] = switch(options[name], f"The option {name}")


def switch(value: object, subject: str) -> bool:
    """Return a switch's position. Text is one of the usual words for yes and no, quoted or not."""
    if not isinstance(value, str):
        return bool(value)
    try:
        return _TRUTH[value.strip().strip("\"'").lower()]
    except KeyError:
        raise ValueError(f"{subject} is true or false (on or off), not {value!r}.") from None
