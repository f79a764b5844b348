"""Pages as bytes, for stores outside this process. Anything that is not one reads as a miss.

Version 1 is `MELT`, the byte 1, a CRC-32 of all that follows, the length of the description (both
big-endian, four bytes), the description in JSON, and the body. The description is either a page's
or, under a URL whose replies vary, a signpost's.
"""

import json
from math import isfinite
from struct import Struct
from struct import error as StructError
from zlib import crc32

from meltemi.core import HTTPResponse, Snapshot

from .guards import Guard
from .page import Page
from .variants import Signpost, Variants

_MAGIC = b"MELT\x01"
_NUMBER = Struct(">I")
_CHECKED_FROM = len(_MAGIC) + _NUMBER.size
_DESCRIPTION_FROM = _CHECKED_FROM + _NUMBER.size


def encode_entry(entry: Page | Signpost) -> bytes:
    description: dict[str, object]
    if isinstance(entry, Signpost):
        headers, offers = entry.variants
        description, body = {"vary": headers, "offers": offers, "guards": entry.guards}, b""
    else:
        body = entry.snapshot.body
        description = {
            "status": entry.snapshot.status_code,
            "headers": entry.snapshot.headers,
            "created": entry.created,
            "expires": entry.expires,
            "guards": entry.guards,
            "dated": entry.dated,
        }
    text = json.dumps(description, separators=(",", ":")).encode()
    checked = _NUMBER.pack(len(text)) + text + body
    return _MAGIC + _NUMBER.pack(crc32(checked)) + checked


def decode_entry(data: object) -> Page | Signpost | None:
    if not isinstance(data, bytes) or not data.startswith(_MAGIC):
        return None
    try:
        if _NUMBER.unpack_from(data, len(_MAGIC))[0] != crc32(memoryview(data)[_CHECKED_FROM:]):
            return None
        end = _DESCRIPTION_FROM + _NUMBER.unpack_from(data, _CHECKED_FROM)[0]
        description = json.loads(data[_DESCRIPTION_FROM:end])
        if "vary" in description:
            offers = tuple(tuple(map(str, offer)) for offer in description["offers"])
            likely = [_guard(*guard) for guard in description.get("guards", ())]
            return Signpost(Variants(tuple(map(str, description["vary"])), offers), likely)
        response = HTTPResponse()
        response.status_code = description["status"]
        response.headers = [(name, value) for name, value in description["headers"]]
        response.write_bytes(data[end:])
        return Page(
            Snapshot(response),
            _time(description["created"]),
            _time(description["expires"]),
            [_guard(*guard) for guard in description["guards"]],
            bool(description["dated"]),
        )
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError, StructError):
        return None


def _time(value: float) -> float:
    if not isfinite(value):
        raise ValueError(f"{value!r} is not a time.")
    return float(value)


def _guard(namespace: object, key: object, expected: object) -> Guard:
    if (
        isinstance(namespace, str | None)
        and isinstance(key, str)
        and isinstance(expected, str | int)
    ):
        return Guard(namespace, key, expected)
    raise TypeError(f"{(namespace, key, expected)!r} is not a guard.")
