"""The usual query, form and Cookie header, read quickly. The parsers in `_read` do all others.

`scanners.pyx` is the twin that reads byte by byte, which only C can afford. Each may decline
other texts than its twin does; what they accept, they read alike.
"""

from codecs import escape_decode

_ORDINARY = bytes(byte for byte in range(32, 127) if byte not in b"=&\\")
_IN_TURNS = b"=&" * 1000
_NUL_SEPARATED = bytes.maketrans(b"+=&", b" \0\0")


def scan_fields(fields: dict[str, list[str]], text: str, blanks: bool) -> bool:
    """Put the fields of a UTF-8 query or form into the empty `fields`; false: it is declined."""
    if type(text) is not str or not text.isascii():
        return False
    if "%" not in text:
        for pair in (text.replace("+", " ") if "+" in text else text).split("&"):
            name, _, value = pair.partition("=")
            if value or (blanks and pair):
                values = [value]
                earlier = fields.setdefault(name, values)
                if earlier is not values:
                    earlier.append(value)
        return True

    # Where `=` and `&` take turns, as browsers write them, all is unescaped in one pass.
    data = text.encode()
    marks = data.translate(None, _ORDINARY)
    if not (len(marks) % 2 and _IN_TURNS.startswith(marks)):
        return False
    try:  # as Python's own \xNN
        data = escape_decode(data.translate(_NUL_SEPARATED).replace(b"%", b"\\x"))[0]
    except ValueError:
        return False
    texts = data.decode("utf-8", "replace").split("\0")
    if len(texts) != len(marks) + 1:  # one of them holds a NUL
        return False
    pieces = iter(texts)
    for name in pieces:
        fields[name] = [next(pieces)]
    if 2 * len(fields) != len(texts) or not (blanks or all(texts)):  # a repeat, or a blank to drop
        fields.clear()
        for name, value in zip(texts[::2], texts[1::2], strict=True):
            if value or blanks:
                fields.setdefault(name, []).append(value)
    return True


def scan_cookies(header: str) -> dict[str, str] | None:
    """Return the cookies of a header with nothing to strip, unquote, decode or skip."""
    if type(header) is not str or not header.isascii() or '"' in header or "\t" in header:
        return None
    cookies, pairs = {}, header.split("; ")
    for pair in pairs:
        name, equals, value = pair.partition("=")
        if not (name and equals) or " " in pair or ";" in pair:
            return None
        cookies[name] = value
    return cookies if len(cookies) == len(pairs) else None
