"""Options and their defaults."""

from collections.abc import Mapping
from typing import Any

Options = dict[str, Any]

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


def bootstrap_http_defaults(options: Options) -> None:
    """Add the default of each core option that `options` lacks.

    It can be listed as a middleware factory, but `WSGIApplication` calls it anyway.
    """
    for name, value in DEFAULTS.items():
        options.setdefault(name, value)


def check_options(options: Options) -> None:
    for name in (
        "MAX_CONTENT_LENGTH",
        "MAX_FIELDS",
        "MAX_PARTS",
        "MAX_JSON_DEPTH",
        "UPLOAD_MEMORY",
    ):
        if not isinstance(options[name], int | float) or options[name] < 0:
            raise ValueError(f"The option {name} is a number, 0 or more, not {options[name]!r}.")
    try:
        "a".encode(options["ENCODING"])
    except (LookupError, TypeError):
        raise ValueError(f"The option ENCODING is no charset: {options['ENCODING']!r}.") from None
