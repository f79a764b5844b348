"""Keys and values as Redis and memcached hold them. Nothing is ever pickled.

A counter is its decimal digits, as both servers need. Any other value starts with a tag:
`B1` for bytes, `S1` for UTF-8 text, `J1` for JSON. A value with another tag is a miss.
"""

import json
import re
from hashlib import sha256
from typing import Any

_is_plain = re.compile(r"[\x21-\x7e]{0,160}").fullmatch


def checked_prefix(prefix: str) -> str:
    if len(prefix) > 60 or not re.fullmatch(r"[A-Za-z0-9_.:-]+", prefix):
        raise ValueError(f"A prefix is up to 60 letters, digits and _.:- signs, not {prefix!r}.")
    return prefix


def wire_key(prefix: str, namespace: str | None, key: str) -> str:
    """Return a key that is short, printable, and never that of another namespace or key."""
    name = f"|{key}" if namespace is None else f"|{len(namespace)}|{namespace}|{key}"
    mark = "d" if namespace is None else "n"
    if _is_plain(name):
        return f"{prefix}|{mark}{name}"
    return f"{prefix}|{mark}#{sha256(name.encode('utf-8', 'surrogatepass')).hexdigest()}"


def encode_value(value: Any) -> bytes:
    if isinstance(value, bytes):
        return b"B1" + value
    if isinstance(value, str):
        return b"S1" + value.encode("utf-8", "surrogatepass")
    if type(value) is int and 0 <= value < 2**63:
        return b"%d" % value
    try:
        return b"J1" + json.dumps(value, separators=(",", ":")).encode()
    except (TypeError, ValueError) as error:
        raise TypeError(f"This store holds bytes, text and JSON values only: {error}") from None


def decode_value(data: bytes | None) -> Any:
    if data is None:
        return None
    tag = data[:2]
    try:
        if tag == b"B1":
            return data[2:]
        if tag == b"S1":
            return data[2:].decode("utf-8", "surrogatepass")
        return json.loads(data[2:]) if tag == b"J1" else int(data)
    except (ValueError, RecursionError):
        return None
