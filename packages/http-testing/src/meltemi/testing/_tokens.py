"""HTML's tokenizer on the standard library's `re` and `html.entities`.

`html.parser` would not do: what it makes of a textarea, a comment or `?a=1&copy=2` in an
attribute differs from browsers, and from one Python release to the next.
"""

import re
from collections.abc import Iterator
from typing import Literal, NamedTuple

from ._charset import WINDOWS_1252

_ATTRIBUTE = r"""([^ \t\n\f/>][^ \t\n\f/>=]*)
    (?:[ \t\n\f]*=[ \t\n\f]*(?:"([^"]*)"?|'([^']*)'?|([^ \t\n\f>]*)))?"""
_ATTRIBUTES = re.compile(_ATTRIBUTE, re.VERBOSE)
# Every closing delimiter is optional, so broken markup causes no backtracking.
_MARKUP = re.compile(
    rf"""<(?P<slash>/?)(?P<tag>[a-zA-Z][^ \t\n\f/>]*)
        (?P<attrs>(?:[ \t\n\f/]+|{_ATTRIBUTE})*)(?P<close>>?)
    | <!--(?:-?>|.*?(?:--!?>|\Z))
    | <(?:[!?]|/(?=.))[^>]*>?""",
    re.VERBOSE | re.DOTALL,
)
_REFERENCE = re.compile(r"&(?:#([0-9]+);?|#[xX]([0-9a-fA-F]+);?|([a-zA-Z0-9]+;?)(?=(=?)))")
_SCRIPT_MARKS = re.compile(r"<!(?=--)|-->|</?script(?=[ \t\n\f/>])", re.IGNORECASE | re.ASCII)
_RAW_TEXT = frozenset(
    {"script", "style", "textarea", "title", "xmp", "iframe", "noembed", "noframes", "plaintext"}
)


class Token(NamedTuple):
    kind: Literal["start", "end", "text"]
    data: str  # the tag's name, or the text
    attrs: dict[str, str]


def tokenize(html: str) -> Iterator[Token]:
    """Yield the tags and the text of `html`. Of raw text, only a textarea's is kept."""
    html = html.replace("\r\n", "\n").replace("\r", "\n").replace("\0", "\ufffd")
    position = foreign_depth = 0
    while match := _MARKUP.search(html, position):
        if match.start() > position:
            yield Token("text", _unescape(html[position : match.start()]), {})
        position = match.end()
        if not match["close"]:
            continue  # a comment, or a tag that the end of the page cuts short
        tag = match["tag"].lower()
        if tag in ("svg", "math"):
            foreign_depth = max(0, foreign_depth + (-1 if match["slash"] else 1))
        if match["slash"]:
            yield Token("end", tag, {})
            continue

        attrs: dict[str, str] = {}
        for name, double, single, bare in _ATTRIBUTES.findall(match["attrs"]):
            name = name.lower() if name.isascii() else name.encode().lower().decode()
            attrs.setdefault(name, _unescape(double or single or bare, in_attribute=True))
        yield Token("start", tag, attrs)
        if foreign_depth and match["attrs"].endswith("/"):  # only there does "/>" close a tag
            foreign_depth -= tag in ("svg", "math")
            yield Token("end", tag, {})
        elif tag in _RAW_TEXT:
            start, position = position, _end_of_raw_text(html, position, tag)
            if tag == "textarea":
                yield Token("text", _unescape(html[start:position]), {})
    if position < len(html):
        yield Token("text", _unescape(html[position:]), {})


def _end_of_raw_text(html: str, start: int, tag: str) -> int:
    if tag == "script":
        # Inside "<!--", a "<script" hides the next "</script" from the parser.
        commented = hidden = False
        for mark in _SCRIPT_MARKS.finditer(html, start):
            if mark[0] == "<!":
                commented = True
            elif mark[0] == "-->":
                commented = hidden = False
            elif not mark[0].startswith("</"):
                hidden = commented
            elif hidden:
                hidden = False
            else:
                return mark.start()
    elif tag != "plaintext":
        end_tag = re.compile(rf"</{tag}[ \t\n\f/>]", re.IGNORECASE | re.ASCII)
        if match := end_tag.search(html, start):
            return match.start()
    return len(html)


def _unescape(text: str, *, in_attribute: bool = False) -> str:
    if "&" not in text:
        return text
    from html.entities import html5

    def replace(match: re.Match[str]) -> str:
        decimal, hexadecimal, name, equals = match.groups()
        if not name:
            digits = (decimal or hexadecimal).lstrip("0")[:9] or "0"
            return _character(int(digits, 10 if decimal else 16))
        if in_attribute:  # where "&copy=1" and "&copyright" are left alone
            return match[0] if equals and name[-1] != ";" else html5.get(name, match[0])
        for length in range(min(len(name), 32), 1, -1):
            if name[:length] in html5:
                return html5[name[:length]] + name[length:]
        return match[0]

    return _REFERENCE.sub(replace, text)


def _character(code: int) -> str:
    if not 0 < code <= 0x10FFFF or 0xD800 <= code <= 0xDFFF:
        return "\ufffd"
    return WINDOWS_1252[code] if code < 256 else chr(code)
