"""Media types and the charsets that they name."""

import codecs
import encodings
from encodings.aliases import aliases
from functools import lru_cache

from multipart import parse_options_header

from .._errors import ParseError, excerpt

# Python knows these, but they are not character sets, and some take quadratic time.
_NOT_CHARSETS = {"unicode-escape", "raw-unicode-escape", "punycode", "idna", "undefined", "utf-7"}
_WEB_NAMES = {  # browsers send these, and Python knows them by other names
    "windows-874": "cp874",
    "windows-31j": "cp932",
    "windows-949": "cp949",
    "iso-8859-8-i": "iso-8859-8",
    "x-mac-cyrillic": "mac-cyrillic",
}


def split_content_type(value: str) -> tuple[str, dict[str, str]]:
    """Return the media type in lower case, and its parameters."""
    if ";" not in value:
        return value.strip().lower(), {}
    media_type, parameters = parse_options_header(value.replace("\t", " "))
    return media_type, parameters


def is_json(media_type: str) -> bool:
    return media_type == "application/json" or media_type.endswith("+json")


@lru_cache(maxsize=64)
def codec_name(charset: str) -> str:
    """Return Python's name for a charset; an unknown one is a 415."""
    charset = _WEB_NAMES.get(charset.lower(), charset)
    try:
        # Python's registry remembers every name that it fails to find, without a bound.
        if _is_listed(charset):
            name = codecs.lookup(charset).name
            b"0000".decode(name, "replace")  # fails for codecs that do not give text
            if name not in _NOT_CHARSETS:
                return name
    except (LookupError, ValueError):
        pass
    raise ParseError(f"The charset {excerpt(charset)} is not supported.", 415)


def _is_listed(charset: str) -> bool:
    return charset.isascii() and encodings.normalize_encoding(charset.lower()) in _listed_names()


@lru_cache(maxsize=1)
def _listed_names() -> frozenset[str]:
    from pkgutil import iter_modules  # PERF: a slow import, for a rare path

    modules = (module.name for module in iter_modules(encodings.__path__))
    return frozenset((*aliases, *aliases.values(), *modules))
