"""A stored response, and its form as bytes. docs/reference/cache.md describes that format."""

import json
from collections.abc import Iterable, Sequence
from math import isfinite
from struct import Struct
from struct import error as StructError
from sys import getsizeof
from typing import Any, TypeVar
from zlib import crc32

from meltemi.core import HTTP_STATUS

from .._storage import Version
from .variants import Absent, Variants

_OBJECT_SIZE = 200  # a tuple and two short strings
_PREAMBLE = Struct(">4sBII")  # MELT, the format's version, a CRC-32, the description's length
_CHECKED_FROM = 9


class Entry:
    """A response, and how long it may be served. Threads share it, so it does not change.

    Attributes:
        status: The status line.
        created: The Unix time from which its age counts.
        expires: The Unix time at which it becomes stale.
        tags: Invalidating one of these ends it.
        versions: What the store must still hold for it to be served. `Lookup.store` sets them.
        dated: Whether its Last-Modified tells it from the response before. That is in doubt if
            it is only the second of the render, and `Lookup.store` then settles it.
        absent: What a request must lack to get it.
        stale_while_revalidate: For so long after `expires` it is served during another's render.
        stale_if_error: For so long after `expires` it may stand in for a failure.
    """

    def __init__(
        self,
        status: str,
        headers: Iterable[tuple[str, str]],
        body: bytes,
        created: float,
        expires: float,
        *,
        tags: Iterable[str] = (),
        versions: Sequence[Version] = (),
        dated: bool = True,
        absent: Absent | None = None,
        stale_while_revalidate: float = 0,
        stale_if_error: float = 0,
    ) -> None:
        self.status = status
        self.status_code = int(status[:3])
        self.headers = tuple(headers)
        self.body = body
        self.created = created
        self.expires = expires
        self.tags = tuple(dict.fromkeys(tags))
        self.versions = versions
        self.dated = dated
        self.absent = absent
        self.stale_while_revalidate = stale_while_revalidate
        self.stale_if_error = stale_if_error
        by_name = {name.lower(): value for name, value in self.headers}
        self.etag = by_name.get("etag")
        self.last_modified = by_name.get("last-modified")

    def __sizeof__(self) -> int:
        """Count the headers twice, for the answers that are prepared from them."""
        headers = sum(len(name) + len(value) + _OBJECT_SIZE for name, value in self.headers)
        versions = sum(len(version.key) + 2 * _OBJECT_SIZE for version in self.versions)
        return getsizeof(self.body) + 2 * headers + versions + 8 * _OBJECT_SIZE


E = TypeVar("E", bound=Entry)


def encode_entry(entry: Entry | Variants) -> bytes:
    description: dict[str, object]
    if isinstance(entry, Variants):
        body = b""
        description = {
            "vary": entry.headers,
            "offers": entry.offers,
            "query": entry.query,
            "absent": entry.absent,
            "versions": entry.likely,
        }
    else:
        body = entry.body
        description = {
            "status": entry.status,
            "headers": entry.headers,
            "created": entry.created,
            "expires": entry.expires,
            "tags": entry.tags,
            "versions": entry.versions,
            "dated": entry.dated,
            "absent": entry.absent,
            "stale": (entry.stale_while_revalidate, entry.stale_if_error),
        }
    text = json.dumps(description, separators=(",", ":")).encode()
    checksum = crc32(body, crc32(len(text).to_bytes(4) + text))
    return b"".join((_PREAMBLE.pack(b"MELT", 2, checksum, len(text)), text, body))


def decode_entry(data: bytes, kind: type[E] = Entry) -> E | Variants | None:  # type: ignore[assignment]
    """Open an entry of version 1 or 2. Anything else, or a damaged one, is `None`."""
    try:
        magic, version, checksum, length = _PREAMBLE.unpack_from(data)
        if magic != b"MELT" or checksum != crc32(memoryview(data)[_CHECKED_FROM:]):
            return None
        end = _PREAMBLE.size + length
        description = json.loads(data[_PREAMBLE.size : end])
        if version == 1:
            return _described(_from_version_1(description), data[end:], kind)
        return _described(description, data[end:], kind) if version == 2 else None
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError, StructError):
        return None


def _from_version_1(old: dict[str, Any]) -> dict[str, Any]:
    new = {"query": (), "absent": None, "tags": (), "stale": (0, 0), **old}
    if "vary" in old:
        return {**new, "versions": old.get("guards", ())}
    status = HTTP_STATUS.get(old["status"]) or f"{old['status']:d} Unknown"
    return {**new, "status": status, "versions": old["guards"]}


def _described(description: dict[str, Any], body: bytes, kind: type[E]) -> E | Variants:
    versions = [_version(*version) for version in description["versions"]]
    absent = Absent(*map(_texts, description["absent"])) if description["absent"] else None
    if "vary" in description:
        headers, query = _texts(description["vary"]), _texts(description["query"])
        return Variants(headers, map(_texts, description["offers"]), query, absent, versions)
    status = _field(description["status"])
    if not (status[:3].isdecimal() and status[0] != "0" and status[3:4] == " "):
        raise ValueError(f"{status!r} is not a status line.")
    while_revalidate, if_error = map(_time, description["stale"])
    return kind(
        status,
        [(_field(name), _field(value)) for name, value in description["headers"]],
        body,
        _time(description["created"]),
        _time(description["expires"]),
        tags=_texts(description["tags"]),
        versions=versions,
        dated=bool(description["dated"]),
        absent=absent,
        stale_while_revalidate=while_revalidate,
        stale_if_error=if_error,
    )


def _texts(values: Iterable[object]) -> tuple[str, ...]:
    return tuple(map(str, values))


def _field(text: object) -> str:
    if not isinstance(text, str) or {*b"\r\n\0"}.intersection(text.encode("latin-1")):
        raise ValueError(f"{text!r} cannot be sent.")
    return text


def _time(value: float) -> float:
    if not isfinite(value) or abs(value) > 2**53:
        raise ValueError(f"{value!r} is not a time.")
    return float(value)


def _version(namespace: object, key: object, value: object) -> Version:
    if isinstance(namespace, str | None) and isinstance(key, str) and isinstance(value, str | int):
        return Version(namespace, key, value)
    raise TypeError(f"{(namespace, key, value)!r} is not a version.")
