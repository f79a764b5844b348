"""What the headers of a form's part say, and the transfer encodings that they name."""

import re
from binascii import Error as Base64Error
from binascii import a2b_base64, a2b_qp
from collections.abc import Iterable, Iterator
from itertools import count
from typing import NamedTuple
from urllib.parse import unquote_to_bytes

from .._charset import PARAMETER, codec_name, content_types, is_json, unescape
from .._errors import ParseError, excerpt
from .parts import malformed

_MOST_LINES = 32
_FOLD = re.compile(r"\r?\n[ \t]")
_ENCODED_WORD = re.compile(r"=\?([\w.-]++)\?([BQbq])\?([!->@-~]*+)\?=\s*+", re.ASCII)  # RFC 2047
_BAD_ESCAPE = re.compile(rb"=(?![0-9A-Fa-f]{2}|\r?\n|[0-9A-Fa-f\r]?\Z)")
_TEXT_TYPE = re.compile(
    r"text/.*|application/(?:.*\+)?(?:xml|yaml|x-yaml|javascript|graphql|x-www-form-urlencoded)"
)

Name = str | bytes  # bytes wait for the form's charset, which a later `_charset_` may name


class Part(NamedTuple):
    disposition: str
    name: Name
    filename: Name | None
    media_type: str
    parameters: dict[str, str]
    transfer_encoding: str | None  # None where the bytes are sent as they are
    is_file: bool


def parse_part(head: bytes) -> Part:
    """Read a part's header lines."""
    headers = _headers(head.decode("latin-1"))
    disposition = headers.get("content-disposition", "")
    names = _disposition_parameters(disposition)
    filename = _name(names, "filename", "*" in disposition)
    media_type, parameters = content_types[headers.get("content-type")]
    encoding = headers.get("content-transfer-encoding", "").lower()
    return Part(
        disposition.partition(";")[0].strip().lower(),
        _name(names, "name", "*" in disposition) or "",
        filename,
        media_type,
        parameters,
        None if encoding in ("", "binary", "8bit", "7bit", "8-bit", "identity") else encoding,
        filename is not None or not _is_text(media_type, parameters),
    )


def _headers(head: str) -> dict[str, str]:
    if head.count("\n") > _MOST_LINES:
        raise malformed(f"a part's header count is over {_MOST_LINES}", 413)
    if "\n " in head or "\n\t" in head:
        head = _FOLD.sub(" ", head)
    headers = {}
    for line in head.split("\n")[:-1]:
        name, colon, value = line.partition(":")
        if not colon:
            raise malformed(f"the line {excerpt(line)} is not a header")
        headers[name.strip().lower()] = value.strip(" \t\r")
    return headers


def _is_text(media_type: str, parameters: dict[str, str]) -> bool:
    if "/" not in media_type or is_json(media_type) or _TEXT_TYPE.fullmatch(media_type):
        return True
    return media_type.startswith("application/") and parameters.get("charset", "binary") != "binary"


def _disposition_parameters(disposition: str) -> dict[str, str]:
    parameters = {}
    for name, quoted, bare in PARAMETER.findall(disposition):
        if bare.startswith('"'):
            raise malformed(f"the quotes in {excerpt(disposition)} do not pair up")
        # Browsers do not escape a backslash, so only an escaped quote shows that a client does.
        parameters[name.lower()] = (
            unescape(quoted) if '\\"' in quoted else quoted or bare.rstrip(" \t")
        )
    return parameters


def _name(parameters: dict[str, str], key: str, starred: bool) -> Name | None:
    text = parameters.get(key)
    if starred and (extended := _extended(parameters, key)):
        return extended
    if text is None:
        return "" if key + "*" in parameters else None
    if text.startswith("=?") and not _ENCODED_WORD.sub("", text):  # as .NET writes them
        return "".join(_decode_word(*word) for word in _ENCODED_WORD.findall(text))
    if "%" in text:  # the three that browsers escape
        text = text.replace("%22", '"').replace("%0D", "\r").replace("%0A", "\n")
    return text if text.isascii() and "\x1b" not in text else text.encode("latin-1")


def _extended(parameters: dict[str, str], key: str) -> Name | None:
    """Read `key*=charset'language'escaped`, or the same in numbered sections (RFC 2231)."""
    if key + "*" in parameters:
        parameters = {f"{key}*0*": parameters[key + "*"]}
    charset, data = None, b""
    for number in count():
        if (text := parameters.get(f"{key}*{number}*")) is not None:
            if number == 0 and text.count("'") >= 2:
                charset, _, text = text.split("'", 2)
            data += unquote_to_bytes(text.encode("latin-1"))
        elif (text := parameters.get(f"{key}*{number}")) is not None:
            data += text.encode("latin-1")
        else:
            break
    return data if charset is None else data.decode(codec_name(charset or "utf-8"), "replace")


def _decode_word(charset: str, kind: str, text: str) -> str:
    data = b"".join(_base64([text.encode()])) if kind in "Bb" else a2b_qp(text, header=True)
    return data.decode(codec_name(charset), "replace")


def decode_transfer(pieces: Iterable[bytes], encoding: str) -> Iterator[bytes]:
    """Undo a Content-Transfer-Encoding, piece by piece."""
    if encoding == "base64":
        return _base64(pieces)
    if encoding == "quoted-printable":
        return _quoted_printable(pieces)
    raise ParseError(f"The Content-Transfer-Encoding {excerpt(encoding)} is not supported.", 415)


def _base64(pieces: Iterable[bytes]) -> Iterator[bytes]:
    held = b""
    try:
        for piece in pieces:
            held += piece.translate(None, b" \t\r\n")
            whole = max(len(held) - 4, 0) // 4 * 4  # the last group waits: only it may be padded
            if held.find(b"=", 0, whole) >= 0:
                raise Base64Error
            yield a2b_base64(held[:whole], strict_mode=True)
            held = held[whole:]
        yield a2b_base64(held + b"=" * (-len(held) % 4), strict_mode=True)
    except Base64Error:
        raise malformed(
            "a part is not the base64 that its Content-Transfer-Encoding says"
        ) from None


def _quoted_printable(pieces: Iterable[bytes]) -> Iterator[bytes]:
    held = b""
    for piece in pieces:
        held += piece
        if _BAD_ESCAPE.search(held):
            raise malformed(
                "a part is not the quoted-printable that its Content-Transfer-Encoding says"
            )
        escape = held.find(b"=", -2)  # it ends in the next piece
        whole = len(held) if escape < 0 else escape
        yield a2b_qp(held[:whole])
        held = held[whole:]
    yield a2b_qp(held)
