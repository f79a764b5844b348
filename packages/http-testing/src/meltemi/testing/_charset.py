"""Which encoding a label names and a page is in, by the WHATWG Encoding Standard.

An encoding goes by the standard's name in lower case, or else by that of Python's codec.
"""

import codecs
import re
from functools import lru_cache

import webencodings  # type: ignore[import-untyped, unused-ignore]

from ._codecs import to_text

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16le",
    codecs.BOM_UTF16_BE: "utf-16be",
}
_ANY_MARK = tuple(_MARKS)

_CODE_PAGE = re.compile(r"^(?:x-)?(?:windows|mswin|ms)-?(?=\d+$)")  # as Java spells them
_LABELS_OF_CODECS = {
    "cp874": "windows-874",
    "cp932": "shift_jis",
    "cp949": "euc-kr",
    "cp950": "big5",
    "mac-roman": "macintosh",
    "mac-cyrillic": "x-mac-cyrillic",
    "iso2022_jp": "iso-2022-jp",
    "utf-16-le": "utf-16le",
    "utf-16-be": "utf-16be",
}

_PARAMETER = re.compile(r""";\s*charset\s*=\s*["']?\s*([^\s;"']+)""", re.IGNORECASE)
_DECLARATION = re.compile(
    rb"""<(?:!--.*?-->
    | meta\s(?:[^>]*\s)?(?:charset|content\s*=\s*["']?[\w/+]+\s*;\s*charset)
        \s*=\s*["']?\s*([\w:.-]+)
    | \?xml\s[^>]*encoding\s*=\s*["']([\w:.-]+))""",
    re.IGNORECASE | re.DOTALL | re.VERBOSE,
)


@lru_cache(maxsize=64)
def find_encoding(label: str) -> str | None:
    """Return the encoding that a charset label names, or None if there is none."""
    if not label.isascii():
        return None
    if known := webencodings.lookup(label):
        return str(known.name)
    try:
        name = codecs.lookup(_CODE_PAGE.sub("cp", label.lower())).name
        b"a".decode(name, "replace")  # refuses codecs that are not for text, such as hex
    except (LookupError, ValueError):
        return None
    # Another spelling of one of the web's encodings, such as latin_1, means that one.
    known = webencodings.lookup(_LABELS_OF_CODECS.get(name, name))
    known = known or webencodings.lookup(name.replace("_", "-"))
    return str(known.name) if known else name


@lru_cache(maxsize=64)
def declared_encoding(content_type: str) -> str | None:
    """Return the encoding that the charset parameter of `content_type` names."""
    match = _PARAMETER.search(content_type)
    return find_encoding(match[1]) if match else None


def output_encoding(encoding: str) -> str:
    """Return the encoding in which a page in `encoding` submits forms."""
    return "utf-8" if encoding.startswith(("utf", "replacement")) else encoding


def web_name(encoding: str) -> str:
    """Return `encoding` in the letter case in which a browser writes it."""
    if encoding.startswith(("windows-", "x-", "macintosh", "gb18030")):
        return encoding
    return {"big5": "Big5", "shift_jis": "Shift_JIS"}.get(encoding) or encoding.upper()


def decode(body: bytes, content_type: str) -> tuple[str, str]:
    """Return the text of `body`, and its encoding.

    A byte-order mark decides, then the header, then a declaration in the markup. Undeclared
    text is UTF-8 if most of its other-than-ASCII characters are, else windows-1252.
    """
    if body.startswith(_ANY_MARK):
        mark = next(mark for mark in _MARKS if body.startswith(mark))
        return to_text(body[len(mark) :], _MARKS[mark]), _MARKS[mark]
    if encoding := declared_encoding(content_type) or _encoding_in_markup(body, content_type):
        return to_text(body, encoding), encoding
    try:
        return body.decode(), "utf-8"
    except UnicodeDecodeError:
        # Text in a legacy encoding seldom forms UTF-8 sequences by chance.
        text = body.decode(errors="replace")
        if len(text) - len(text.encode("ascii", "ignore")) > 2 * text.count("\ufffd"):
            return text, "utf-8"
        return to_text(body, "windows-1252"), "windows-1252"


def _encoding_in_markup(body: bytes, content_type: str) -> str | None:
    if content_type and not re.search("html|xml", content_type, re.IGNORECASE):
        return None
    if body.startswith((b"<\0", b"\0<")):
        return "utf-16le" if body[0] else "utf-16be"
    for match in _DECLARATION.finditer(body):
        label = match[1] or match[2]
        if label and (encoding := find_encoding(label.decode())):
            if encoding.startswith("utf"):
                return "utf-8"  # what could be read as ASCII is not in UTF-16, whatever it says
            return "windows-1252" if encoding == "x-user-defined" else encoding
    return None
