"""The charsets of the WHATWG Encoding Standard, as codecs that `bytes.decode` finds.

webencodings says which of Python's codecs a label stands for. Some of those refuse bytes that
browsers send; for them a codec that fills the gaps is registered, as `whatwg-` and its name.
"""

import codecs
from collections.abc import Callable
from functools import partial
from typing import Any

_PREFIX = "whatwg-"
_UNDEFINED = "\ufffe"  # in a table for `charmap_decode`

# Labels that Python has and the standard lacks, for charsets that it has.
_MORE_LABELS = {
    "cp874": "windows-874",
    "euc_jp": "euc-jp",
    "euc_kr": "euc-kr",
    "iso2022_jp": "iso-2022-jp",
}

# Where a single-byte charset differs from Python's, beyond the control codes from 0x80 to 0x9F.
_SINGLE_BYTE: dict[str, dict[int, str]] = {
    **{f"windows-{page}": {} for page in (874, *range(1250, 1259))},
    "windows-1255": {0xCA: "\u05ba"},
    "koi8-u": {0xAE: "\u045e", 0xBE: "\u040e"},
}

# Six signs of JIS X 0208 have another code point on Windows, and on the web.
_JIS_SIGNS = str.maketrans("\u301c\u2016\u2212\xa2\xa3\xac", "\uff5e\u2225\uff0d\uffe0\uffe1\uffe2")
_BIG5_SIGNS = str.maketrans(
    "\u2022\uff64\u203e\u223c\u2641\u2609\xa5\xa2\xa3",
    "\u2027\ufe51\xaf\uff5e\u2295\u2299\uffe5\uffe0\uffe1",
)


def web_codec(label: str) -> str | None:
    """Return the name of the codec for a label in lower case, if the standard can decode it."""
    import webencodings  # type: ignore[import-untyped, unused-ignore]

    encoding = webencodings.lookup(_MORE_LABELS.get(label, label))
    if encoding is None or encoding.name in ("replacement", "x-user-defined"):
        return None
    if encoding.name == "utf-16le" and label != "utf-16le":
        return "utf-16"  # these labels leave the order to a BOM
    name: str = "gb18030" if encoding.name == "gbk" else encoding.name
    if name in _SINGLE_BYTE or name in _MULTI_BYTE:
        return _PREFIX + name
    return str(encoding.codec_info.name)


def _gb_gap(data: bytes) -> tuple[str, int]:
    return ("\u20ac", 1) if data[0] == 0x80 else ("", 0)


def _big5_gap(data: bytes) -> tuple[str, int]:
    """Python's cp950 has the euro and a few more, but two rows of it are not the web's."""
    return ("", 0) if data[0] in b"\xc6\xc7" else (_one_character(data, "cp950"), 2)


def _jis_gap(first: int, data: bytes) -> tuple[str, int]:
    """Read a cell of JIS X 0208 as Shift_JIS, where Python has NEC's and IBM's additions."""
    row, cell = data[0] - first, data[-1] - first
    if len(data) < 2 or not (0 <= row < 94 and 0 <= cell < 94):
        return "", 0
    lead, trail = divmod(row * 94 + cell, 188)
    pair = lead + (0x81 if lead < 0x1F else 0xC1), trail + (0x40 if trail < 0x3F else 0x41)
    return _one_character(bytes(pair), "cp932"), 2


def _one_character(pair: bytes, codec: str) -> str:
    text = pair.decode(codec, "replace")
    return text if len(text) == 1 and text != "\ufffd" else ""


_Gap = Callable[[bytes], tuple[str, int]]  # from two bytes: their text, and how many it takes
_MULTI_BYTE: dict[str, tuple[str, _Gap, dict[int, int]]] = {
    "gb18030": ("gb18030", _gb_gap, {}),
    "big5": ("big5hkscs", _big5_gap, _BIG5_SIGNS),
    "euc-jp": ("euc_jp", partial(_jis_gap, 0xA1), _JIS_SIGNS),
    "iso-2022-jp": ("iso2022_jp_ext", partial(_jis_gap, 0x21), _JIS_SIGNS),
}


def _single_byte(name: str) -> codecs.CodecInfo:
    characters = []
    for byte in range(256):
        own = bytes((byte,)).decode(name.replace("windows-", "cp"), "ignore")
        missing = chr(byte) if byte < 0xA0 else _UNDEFINED
        characters.append(_SINGLE_BYTE[name].get(byte) or own or missing)
    table: Any = "".join(characters)
    reverse = codecs.charmap_build(table)
    return codecs.CodecInfo(
        lambda input, errors="strict": codecs.charmap_encode(input, errors, reverse),
        lambda input, errors="strict": codecs.charmap_decode(input, errors, table),
        name=_PREFIX + name,
    )


def _multi_byte(name: str) -> codecs.CodecInfo:
    base, read_gap, signs = _MULTI_BYTE[name]

    def fill(errors: str, error: Any) -> tuple[str | bytes, int]:
        text, length = read_gap(error.object[error.start : error.start + 2])
        return (text, error.start + length) if text else codecs.lookup_error(errors)(error)

    def decode(input: Any, errors: str = "strict") -> tuple[str, int]:
        text = str(input, base, "replace")
        if gaps := text.count("\ufffd"):
            handler = f"{_PREFIX}{name}-{errors}"
            codecs.register_error(handler, partial(fill, errors))
            # Each gap costs a call, so megabytes that are no text at all go without.
            text = str(input, base, handler if gaps < 200 + len(input) // 32 else errors)
        return text.translate(signs) if signs else text, len(input)

    return codecs.CodecInfo(codecs.getencoder(base), decode, name=_PREFIX + name)


def _find(asked: str) -> codecs.CodecInfo | None:
    prefix, _, name = asked.replace("_", "-").partition(_PREFIX)
    if prefix:
        return None
    if name in _SINGLE_BYTE:
        return _single_byte(name)
    return _multi_byte(name) if name in _MULTI_BYTE else None


codecs.register(_find)
