"""Media types, their parameters, and the charsets that they name."""

import codecs
import encodings
import re
from encodings.aliases import aliases
from functools import lru_cache

from ._answers import Answers
from ._errors import ParseError, excerpt
from ._web_codecs import web_codec

# A value is quoted with escapes, quoted without (browsers leave a backslash as it is), or bare.
PARAMETER = re.compile(
    r';\s*+([^\s;=]++)\s*+=\s*+(?:"((?:[^"\\]++|\\.)*+|[^"]*+)"\s*+(?![^;])|([^;]*+))', re.ASCII
)
_ESCAPED = re.compile(r'\\(["\\])')
# A server joins repeated headers with a comma. Only a boundary may hold one, or a space.
_BARE_VALUE = re.compile(r'"?([^\s,("]*)')
_BARE_BOUNDARY = re.compile(r'"?((?:[^\s,"]++|,(?=\S)| (?![^\s=]+=))*+)')

# Python knows these, but they are not character sets, and some take quadratic time.
_NOT_CHARSETS = {"unicode-escape", "raw-unicode-escape", "punycode", "idna", "undefined", "utf-7"}
_CODE_PAGE = re.compile(r"(?:ms|mswin|win|windows|ibm)[-_]?([0-9]{3,5})")  # Java's names


@Answers
def content_types(value: str | None) -> tuple[str, dict[str, str]]:
    """The media type of a Content-Type in lower case, and its parameters."""
    value = value or ""
    parameters = {}
    for name, quoted, bare in PARAMETER.findall(value):
        name = name.lower()
        if bare:
            pattern = _BARE_BOUNDARY if name == "boundary" else _BARE_VALUE
            parameters[name] = pattern.findall(bare)[0].rstrip()
        else:
            parameters[name] = unescape(quoted)
    return value.partition(";")[0].strip().lower(), parameters


def unescape(quoted: str) -> str:
    return _ESCAPED.sub(r"\1", quoted) if "\\" in quoted else quoted


def is_json(media_type: str) -> bool:
    return media_type in ("application/json", "text/json") or media_type.endswith("+json")


@lru_cache(maxsize=64)
def codec_name(charset: str) -> str:
    """Return the name to decode a charset by; an unknown one is a 415.

    A label means what the WHATWG Encoding Standard says: ISO-8859-1 is windows-1252, for one.
    Python's names work too, and Java's for the code pages of Windows.
    """
    label = charset.strip().strip("'").lower()
    if label in ("utf-8", "utf8"):
        return "utf-8"
    if label.isascii() and len(charset) < 64:
        if name := web_codec(label):
            return name
        label = label.removeprefix("x-")
        page = _CODE_PAGE.fullmatch(label)
        if name := _python_name(label) or (page and _python_name("cp" + page[1])):
            return web_codec(name) or name
    raise ParseError(f"The charset {excerpt(charset)} is not supported.", 415)


def _python_name(label: str) -> str | None:
    # Python's registry remembers every name that it fails to find, without a bound.
    if encodings.normalize_encoding(label) not in _listed_names():
        return None
    try:
        name = codecs.lookup(label).name
        b"0000".decode(name, "replace")  # fails for codecs that do not give text
    except (LookupError, ValueError):
        return None
    return None if name in _NOT_CHARSETS else name


@lru_cache(maxsize=1)
def _listed_names() -> frozenset[str]:
    from pkgutil import iter_modules  # PERF: a slow import, for a rare path

    modules = (module.name for module in iter_modules(encodings.__path__))
    return frozenset((*aliases, *aliases.values(), *modules))
