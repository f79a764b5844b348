"""The encodings of the web, where Python's codecs of the same names fall short of them."""

import codecs
from functools import cache
from itertools import product
from typing import Any

import webencodings  # type: ignore[import-untyped, unused-ignore]

_SINGLE_BYTE = ("windows-", "koi8-")
_CORRECTIONS = {"koi8-u": {0xAE: "ў", 0xBE: "Ў"}, "windows-1255": {0xCA: "\u05ba"}}
_UNDEFINED = "\ufffe"  # in the table of a charmap codec

# For a few signs the web has the code points of Windows.
_JIS_SIGNS = str.maketrans("\u301c\u2016\u2212¢£¬", "\uff5e\u2225\uff0d\uffe0\uffe1\uffe2")
_BIG5_SIGNS = str.maketrans(
    "\u2022\uff64\u203e\u223c\u2641\u2609¥¢£", "\u2027\ufe51¯\uff5e\u2295\u2299\uffe5\uffe0\uffe1"
)
_MULTI_BYTE = {
    "gbk": ("gb18030", {}),
    "gb18030": ("gb18030", {}),
    "big5": ("big5hkscs", _BIG5_SIGNS),
    "euc-jp": ("euc_jp", _JIS_SIGNS),
    "iso-2022-jp": ("iso2022_jp_ext", _JIS_SIGNS),
}
_FILL_GAP = "meltemi.testing.fill-gap"


def to_text(data: bytes, encoding: str) -> str:
    """Decode `data`; bytes that mean nothing become U+FFFD."""
    if encoding == "utf-8":
        return data.decode(errors="replace")
    if encoding.startswith(_SINGLE_BYTE):
        return codecs.charmap_decode(data, "replace", _characters(encoding))[0]
    if encoding in _MULTI_BYTE:
        codec, signs = _MULTI_BYTE[encoding]
        return data.decode(codec, _FILL_GAP).translate(signs)
    if encoding == "replacement":  # stands for encodings that browsers refuse to read
        return "\ufffd" if data else ""
    return _codec(encoding).decode(data, "replace")[0]


def to_bytes(text: str, encoding: str, errors: str = "xmlcharrefreplace") -> bytes:
    """Encode `text`; by default a character that `encoding` lacks becomes a numeric reference."""
    if encoding == "utf-8":
        return text.encode(encoding, errors)
    if encoding.startswith(_SINGLE_BYTE):
        return codecs.charmap_encode(text, errors, codecs.charmap_build(_characters(encoding)))[0]
    if encoding == "gbk":
        return b"\x80".join(part.encode(encoding, errors) for part in text.split("€"))
    if encoding == "euc-jp":
        return codecs.charmap_encode(text, errors, _euc_jp_bytes())[0]
    return _codec("utf-8" if encoding == "replacement" else encoding).encode(text, errors)[0]


def _codec(encoding: str) -> codecs.CodecInfo:
    known = webencodings.lookup(encoding)
    return known.codec_info if known and known.name == encoding else codecs.lookup(encoding)


@cache
def _characters(encoding: str) -> str:
    """Return the character of each byte. The gaps from 0x80 to 0x9F are control characters."""
    decode, corrections = _codec(encoding).decode, _CORRECTIONS.get(encoding, {})
    return "".join(
        corrections.get(byte)
        or decode(bytes([byte]), "ignore")[0]
        or (chr(byte) if byte < 0xA0 else _UNDEFINED)
        for byte in range(256)
    )


@cache
def _euc_jp_pairs() -> dict[bytes, str]:
    """Return the two-byte characters of EUC-JP, which on the web are those of Shift_JIS."""
    pairs = {}
    for index, pair in enumerate(product(range(0xA1, 0xFF), repeat=2)):
        row, cell = divmod(index, 188)
        shifted = [row + (0x81 if row < 0x1F else 0xC1), cell + (0x40 if cell < 0x3F else 0x41)]
        if "\ufffd" not in (character := bytes(shifted).decode("cp932", "replace")):
            pairs[bytes(pair)] = character
    return pairs


@cache
def _euc_jp_bytes() -> dict[int, bytes]:
    table = {ord(character): pair for pair, character in reversed(_euc_jp_pairs().items())}
    for code in (*range(0x80), 0xA5, 0x203E, 0x2212, *range(0xFF61, 0xFFA0)):
        table[code] = chr(code).encode("euc-jp")
    return table


def _fill_gap(error: Any) -> tuple[str, int]:
    """Read a character that the web's encoding has and Python's codec lacks."""
    pair = error.object[error.start : error.start + 2]
    if error.encoding == "gb18030":
        return "€" if pair[0] == 0x80 else "\ufffd", error.start + 1
    if error.encoding == "big5hkscs":
        # Windows has the euro and a few more, but other characters in two of the rows.
        found = "" if pair[0] in (0xC6, 0xC7) else pair.decode("cp950", "replace")
    elif error.encoding == "euc_jp":
        found = _euc_jp_pairs().get(pair, "")
    else:  # ISO-2022-JP has the same pairs, without their high bits
        found = _euc_jp_pairs().get(bytes(byte ^ 0x80 for byte in pair), "")
    return (found, error.start + len(pair)) if len(found) == 1 else ("\ufffd", error.end)


codecs.register_error(_FILL_GAP, _fill_gap)
