"""JSON in both directions: orjson where it is exact, the standard library where it is not."""

import json
from dataclasses import fields, is_dataclass
from enum import Enum
from itertools import accumulate
from math import isfinite
from typing import Any, NoReturn

from wheezy.core.json import JSONEncoder

from ._errors import LimitError, ParseError, excerpt

try:
    import orjson
except ImportError:  # orjson exists for CPython only
    orjson = None  # type: ignore[assignment]

_wheezy_value = JSONEncoder().default
_LESS_THAN = ord("<")
_ONLY_DIGITS = bytes(48 if 48 <= byte <= 57 else 32 for byte in range(256))
_LONG_NUMBER = b"0" * 19  # may pass 64 bits, which orjson would round to a float
_NESTING_STEPS = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")  # +1 and -1, as signed bytes
_NOT_STRUCTURE = bytes(byte for byte in range(256) if byte not in b'[{]}"')


def encode_json(value: object, encoding: str = "UTF-8") -> bytes:
    """Return compact JSON, with `</` escaped.

    Dates, times and decimals are written as `wheezy.core.json.json_encode` writes them, and
    NaN and the infinities as `null`. Dataclasses, enums and UUIDs are accepted too.
    """
    if encoding != "UTF-8" and encoding.lower() not in ("utf-8", "utf8"):
        return _dump(value, ascii_only=True).replace("</", "<\\/").encode(encoding)
    data = _dump_fast(value) or _dump(value, ascii_only=False).encode("utf-8", "backslashreplace")
    # PERF: looking for one byte is a memchr, many times quicker than looking for two.
    return data.replace(b"</", b"<\\/") if _LESS_THAN in data else data


def _dump_fast(value: object) -> bytes | None:
    if orjson is None:
        return None
    option = orjson.OPT_PASSTHROUGH_DATETIME
    try:
        return orjson.dumps(value, _convert, option)
    except TypeError:
        try:  # PERF: this option slows every dictionary, so it waits until it is needed.
            return orjson.dumps(value, _convert, option | orjson.OPT_NON_STR_KEYS)
        except TypeError:
            return None


def _dump(value: object, ascii_only: bool) -> str:
    return json.dumps(_simplify(value), ensure_ascii=ascii_only, separators=(",", ":"))


def _convert(value: object) -> object:
    if isinstance(value, tuple):
        return list(value)
    if isinstance(value, float):
        return float(value)
    return _wheezy_value(value)


def _simplify(value: Any) -> Any:
    """Reduce a value to what the standard library writes as orjson would."""
    from uuid import UUID  # PERF: a slow import, for a rare path

    def walk(item: Any) -> Any:
        if isinstance(item, Enum):
            return walk(item.value)
        if item is None or isinstance(item, str | int):
            return item
        if isinstance(item, float):
            return item if isfinite(item) else None
        if isinstance(item, dict):
            return {walk(key): walk(member) for key, member in item.items()}
        if isinstance(item, list | tuple):
            return [walk(member) for member in item]
        if is_dataclass(item) and not isinstance(item, type):
            names = (field.name for field in fields(item) if not field.name.startswith("_"))
            return {name: walk(getattr(item, name)) for name in names}
        return str(item) if isinstance(item, UUID) else _wheezy_value(item)

    return walk(value)


def decode_json(data: bytes, charset: str, max_depth: int) -> Any:
    """Read a JSON body exactly. A BOM, or the shape of UTF-16 or UTF-32, overrules `charset`."""
    if not data:
        raise ParseError("The JSON body is empty.")
    detected = json.detect_encoding(data)
    if detected != "utf-8":
        charset = detected
    try:
        if charset != "utf-8":
            data = data.decode(charset).encode("utf-8")
        if data.count(b"[") + data.count(b"{") > max_depth and _depth(data) > max_depth:
            raise LimitError("The JSON is nested too deeply", "MAX_JSON_DEPTH", max_depth, 400)
        if orjson is not None and data.translate(_ONLY_DIGITS).find(_LONG_NUMBER) < 0:
            try:
                return orjson.loads(data)
            except orjson.JSONDecodeError:
                pass  # the standard library words the error, so that it is the same everywhere
        return _load(data.decode("utf-8"))
    except LimitError:
        raise
    except UnicodeDecodeError as error:
        raise ParseError(
            f"The JSON body is not valid {charset} (byte {error.start}); "
            "send UTF-8, or name the charset in Content-Type."
        ) from None
    except UnicodeEncodeError:
        raise ParseError("The JSON body holds half of a surrogate pair.") from None
    except (ValueError, RecursionError) as error:
        raise ParseError(f"The JSON body is not valid: {error}.") from None


def _load(text: str) -> Any:
    document = json.loads(text, parse_float=_finite, parse_constant=_refuse_number)
    if "\\ud" in text or "\\uD" in text:
        json.dumps(document, ensure_ascii=False).encode("utf-8")  # fails on a lone surrogate
    return document


def _finite(literal: str) -> float:
    number = float(literal)
    return number if isfinite(number) else _refuse_number(literal)


def _refuse_number(literal: str) -> NoReturn:
    raise ValueError(f"{excerpt(literal)} is not a finite number")


def _depth(data: bytes) -> int:
    """Measure nesting in linear time, before a parser can recurse into it."""
    unescaped = data.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = unescaped.translate(_NESTING_STEPS, _NOT_STRUCTURE).replace(b'""', b"")
    outside_strings = b"".join(marks.split(b'"')[::2])
    return max(accumulate(memoryview(outside_strings).cast("b")), default=0)
