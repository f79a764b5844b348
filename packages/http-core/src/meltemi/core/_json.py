"""JSON in both directions: orjson where it is exact, the standard library where it is not."""

import json
import re
from collections.abc import Callable
from datetime import datetime
from enum import Enum
from itertools import accumulate
from math import isfinite
from operator import attrgetter
from typing import Any, NoReturn
from uuid import UUID

from wheezy.core.json import JSONEncoder

from ._answers import Answers
from ._base.datetimes import datetime_text
from ._base.json import Converter
from ._errors import LimitError, ParseError, excerpt
from ._models import model_writer, stored_fields

try:
    import orjson
except ImportError:  # orjson exists for CPython only
    orjson = None  # type: ignore[assignment]
else:
    # orjson has rules of its own for these, so it is told to leave them to `_convert`.
    _PASS_THROUGH = (
        orjson.OPT_PASSTHROUGH_DATACLASS
        | orjson.OPT_PASSTHROUGH_DATETIME
        | orjson.OPT_PASSTHROUGH_SUBCLASS
    )

_CONVERTERS: dict[type, Callable[[Any], Any]] = {  # for these and their subclasses, in this order
    Enum: attrgetter("value"),
    str: str.__str__,
    int: int.__int__,
    float: float.__float__,
    dict: lambda mapping: dict(mapping.items()),
    list: lambda items: list(iter(items)),
    tuple: list,
    UUID: str,
}
_TIME_OR_FLOAT_KEY = re.compile(rb':"[0-9]++[:.+-]')  # backwards, to start with fixed bytes
_LESS_THAN = ord("<")
_ONLY_DIGITS = bytes(48 if 48 <= byte <= 57 else 32 for byte in range(256))
_LONG_NUMBER = b"0" * 19  # may pass 64 bits, which orjson would round to a float
_NESTING_STEPS = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")  # +1 and -1, as signed bytes
_NOT_STRUCTURE = bytes(byte for byte in range(256) if byte not in b'[{]}"')


def encode_json(value: object, encoding: str = "UTF-8") -> bytes:
    """Return compact JSON, with `</` escaped.

    Dates, times and decimals are written as `wheezy.core.json.json_encode` writes them, which
    drops fractions of a second, and NaN and the infinities as `null`. A key is the text that it
    would be as a value. Enums and UUIDs are accepted too, a dataclass gives its fields, and
    pydantic models and msgspec structs follow their library's rules, with aliases.
    """
    if encoding != "UTF-8" and encoding.lower() not in ("utf-8", "utf8"):
        return _dump(_plain(value), ascii_only=True).replace("</", "<\\/").encode(encoding)
    try:
        data = orjson.dumps(value, _convert, _PASS_THROUGH) if orjson else None
    except TypeError:
        data = _dump_with_any_keys(value)
    if data is None:
        data = _dump(_plain(value), ascii_only=False).encode("utf-8", "backslashreplace")
    # PERF: looking for one byte is a memchr, many times quicker than looking for two.
    return data.replace(b"</", b"<\\/") if _LESS_THAN in data else data


def _dump_with_any_keys(value: object) -> bytes | None:
    """Try the option for keys that are not text. It slows every dictionary, so it comes second."""
    try:
        data = orjson.dumps(value, _convert, _PASS_THROUGH | orjson.OPT_NON_STR_KEYS)
    except TypeError:
        return None
    # Keys never reach `_convert`, and orjson spells times and floats in its own way.
    return None if _TIME_OR_FLOAT_KEY.search(data[::-1]) else data


def _dump(plain: object, ascii_only: bool) -> str:
    return json.dumps(plain, ensure_ascii=ascii_only, separators=(",", ":"))


@Answers
def _rules(kind: type) -> tuple[Callable[[Any], Any], list[str] | None]:
    if kind is datetime:
        return datetime_text, None
    for base, convert in _CONVERTERS.items():
        if issubclass(kind, base):
            return convert, None
    return model_writer(kind, _convert) or JSONEncoder().default, stored_fields(kind)


_convert = Converter(_rules).convert


def _plain(value: Any) -> Any:
    kind = type(value)
    if kind is str or kind is int or kind is bool or value is None:
        return value
    if kind is float:
        return value if isfinite(value) else None
    if kind is dict:
        return {_plain_key(key): _plain(member) for key, member in value.items()}
    if kind is list:
        return [_plain(member) for member in value]
    return _plain(_convert(value))


def _plain_key(key: object) -> str:
    plain = _plain(key)
    if isinstance(plain, dict | list):
        raise TypeError(f"A {type(key).__name__} cannot be a key in JSON.")
    return plain if isinstance(plain, str) else json.dumps(plain)


def decode_json(data: bytes, charset: str, max_depth: int) -> Any:
    """Read a JSON body exactly. A BOM, or the shape of UTF-16 or UTF-32, overrules `charset`."""
    if orjson and charset == "utf-8" and data.translate(_ONLY_DIGITS).find(_LONG_NUMBER) < 0:
        try:
            document = orjson.loads(data)
        except orjson.JSONDecodeError:
            pass  # the standard library words the error, so that it is the same everywhere
        else:
            if len(data) > 2 * max_depth:  # each level takes two brackets
                _check_depth(data, max_depth)
            return document
    data = json_as_utf8(data, charset)
    _check_depth(data, max_depth)
    try:
        return _load(data.decode())
    except UnicodeDecodeError as error:
        raise _undecodable("utf-8", error) from None
    except UnicodeEncodeError:
        raise ParseError("The JSON body holds half of a surrogate pair.") from None
    except (ValueError, RecursionError) as error:
        cause = str(error).partition("; use sys.")[0]  # which is no advice for a client
        raise ParseError(f"The JSON body is not valid: {cause}.") from None


def json_as_utf8(data: bytes, charset: str) -> bytes:
    """Return a JSON body in UTF-8, without a BOM."""
    if not data:
        raise ParseError("The JSON body is empty.")
    detected = json.detect_encoding(data)
    if detected != "utf-8":
        charset = detected
    try:
        return data if charset == "utf-8" else data.decode(charset).encode()
    except UnicodeDecodeError as error:
        raise _undecodable(charset, error) from None


def _undecodable(charset: str, error: UnicodeDecodeError) -> ParseError:
    return ParseError(
        f"The JSON body is not valid {charset} (byte {error.start}); "
        "send UTF-8, or name the charset in Content-Type."
    )


def _check_depth(data: bytes, max_depth: int) -> None:
    if data.count(b"[") + data.count(b"{") > max_depth and _depth(data) > max_depth:
        raise LimitError("The JSON is nested too deeply", "MAX_JSON_DEPTH", max_depth, 400)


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
