"""A session as bytes: the same record goes into a cookie or into a store."""

from struct import Struct
from typing import Any

from ._json import load

_VERSION = 1
_HEAD = Struct(">BQI?16s")  # version, time of writing, lifetime, "lifetime is its own", CSRF secret
_HEAD_SIZE = _HEAD.size
_pack_head, _unpack_head = _HEAD.pack, _HEAD.unpack_from

NO_CSRF_SECRET = bytes(16)

Contents = tuple[dict[str, Any], bytes, int | None, bytes]
"""The data, its JSON, the session's own lifetime if it has one, and the CSRF secret."""


def pack(text: bytes, now: int, lifetime: int, own_lifetime: bool, csrf_secret: bytes) -> bytes:
    return _pack_head(_VERSION, now, lifetime, own_lifetime, csrf_secret) + text


def unpack(record: object, now: float, usual_lifetime: int) -> Contents | None:
    """Return a record's contents, or `None` if it is expired, damaged or of another version."""
    if not isinstance(record, bytes) or len(record) < _HEAD_SIZE:
        return None
    version, written, lifetime, own_lifetime, csrf_secret = _unpack_head(record)
    age = now - written
    # Shortening the application's lifetime also shortens the sessions that are already out.
    if version != _VERSION or age >= lifetime or (age >= usual_lifetime and not own_lifetime):
        return None
    text = record[_HEAD_SIZE:]
    try:
        data = load(text)
    except (ValueError, RecursionError):
        return None
    if type(data) is not dict:
        return None
    return data, text, lifetime if own_lifetime else None, csrf_secret
