"""Character encodings, chosen as a browser chooses them."""

import codecs
import re
from functools import lru_cache

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_ANY_MARK = tuple(_MARKS)

# Labels of the web that Python does not know.
_ALIASES = {
    "windows-874": "cp874",
    "windows-31j": "cp932",
    "windows-949": "cp949",
    "x-sjis": "cp932",
    "x-gbk": "gbk",
    "iso-8859-8-i": "iso8859-8",
    "x-mac-cyrillic": "mac-cyrillic",
}
# On the web these labels stand for a larger encoding.
_SUPERSETS = {
    "ascii": "cp1252",
    "iso8859-1": "cp1252",
    "iso8859-9": "cp1254",
    "iso8859-11": "cp874",
    "tis-620": "cp874",
    "gb2312": "gbk",
    "shift_jis": "cp932",
    "euc_kr": "cp949",
    "utf-16": "utf-16-le",
}
_WEB_NAMES = {"cp932": "Shift_JIS", "cp949": "EUC-KR", "mac-roman": "macintosh"}

# Python's cp1252 leaves five bytes undefined; the web's maps them to control characters.
WINDOWS_1252 = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))
_TO_WINDOWS_1252 = codecs.charmap_build(WINDOWS_1252)

_PARAMETER = re.compile(r""";\s*charset\s*=\s*["']?([^\s;"']+)""", re.IGNORECASE)
_DECLARATION = re.compile(
    rb"""<(?:!--.*?-->
    | meta\s(?:[^>]*\s)?(?:charset|content\s*=\s*["']?[\w/+]+\s*;\s*charset)\s*=\s*["']?([\w:.-]+)
    | \?xml\s[^>]*encoding\s*=\s*["']([\w:.-]+))""",
    re.IGNORECASE | re.DOTALL | re.VERBOSE,
)


@lru_cache(maxsize=64)
def find_encoding(label: str) -> str | None:
    """Return the name of Python's codec for a charset label, or None if there is none."""
    try:
        name = codecs.lookup(_ALIASES.get(label.lower(), label)).name
        b"a".decode(name, "replace")  # refuses codecs that are not for text, such as hex
    except (LookupError, ValueError):
        return None
    return _SUPERSETS.get(name, name)


@lru_cache(maxsize=64)
def declared_encoding(content_type: str) -> str | None:
    """Return the encoding that the charset parameter of `content_type` names."""
    match = _PARAMETER.search(content_type)
    return find_encoding(match[1]) if match else None


def output_encoding(encoding: str) -> str:
    """Return the encoding in which a page in `encoding` submits forms."""
    return "utf-8" if encoding.startswith("utf") else encoding


def web_name(encoding: str) -> str:
    """Return what a browser calls `encoding`."""
    if encoding in _WEB_NAMES:
        return _WEB_NAMES[encoding]
    if encoding.startswith("cp"):
        return "windows-" + encoding[2:]
    return encoding.upper().replace("_", "-").replace("ISO", "ISO-")


def decode(body: bytes, content_type: str) -> tuple[str, str]:
    """Return the text of `body`, and its encoding.

    A byte-order mark decides, then the header, then a declaration in the markup. Undeclared
    text is UTF-8 if most of its other-than-ASCII characters are, else windows-1252.
    """
    if body.startswith(_ANY_MARK):
        encoding = next(name for mark, name in _MARKS.items() if body.startswith(mark))
    elif declared := declared_encoding(content_type) or _encoding_in_markup(body, content_type):
        encoding = declared
    else:
        try:
            return body.decode(), "utf-8"
        except UnicodeDecodeError:
            # Text in a legacy encoding seldom forms UTF-8 sequences by chance.
            text = body.decode(errors="replace")
            if len(text) - len(text.encode("ascii", "ignore")) > 2 * text.count("\ufffd"):
                return text, "utf-8"
            encoding = "cp1252"
    if encoding == "cp1252":
        return body.decode("latin-1").translate(WINDOWS_1252), encoding
    return body.decode(encoding, "replace"), encoding


def encode(text: str, encoding: str) -> bytes:
    """Encode `text`; a character that `encoding` lacks becomes a numeric reference."""
    if encoding == "cp1252":
        return codecs.charmap_encode(text, "xmlcharrefreplace", _TO_WINDOWS_1252)[0]
    return text.encode(encoding, "xmlcharrefreplace")


def _encoding_in_markup(body: bytes, content_type: str) -> str | None:
    if content_type and not re.search("html|xml", content_type, re.IGNORECASE):
        return None
    if body.startswith((b"<\0", b"\0<")):
        return "utf-16-le" if body[0] else "utf-16-be"
    for match in _DECLARATION.finditer(body):
        label = match[1] or match[2]
        if label and (encoding := find_encoding(label.decode())):
            # A declaration that could be read as ASCII is not in UTF-16, whatever it says.
            return output_encoding(encoding)
    return None
