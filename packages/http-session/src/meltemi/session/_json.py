"""A session's data as JSON. What is written reads back equal, or is refused."""

import json
from math import isfinite
from typing import Any

from ._errors import SessionError

try:
    import orjson
except ImportError:  # orjson exists for CPython only
    orjson = None  # type: ignore[assignment]

# Opens the text that orjson did not write, and might not read exactly: it rounds long integers.
_NOT_FOR_ORJSON = b" "

# orjson writes values of these types exactly, or raises.
_are_exact = frozenset((str, int, bool, type(None))).issuperset


def dump(data: dict[str, Any], known: bytes = b"") -> bytes:
    """Return `data` as JSON, or raise a `SessionError` that says where it is not JSON.

    A result that equals `known`, the text that `data` was read from, needs no checking.
    """
    if orjson is not None:
        try:
            text = orjson.dumps(data)
            if text == known or _are_exact(map(type, data.values())):
                return text
            # PERF: reading it back finds every lossy conversion, far quicker than a walk would.
            if orjson.loads(text) == data:
                return text
        except (TypeError, ValueError):
            pass
    try:
        _check(data, "session")
        text = _NOT_FOR_ORJSON + json.dumps(data, separators=(",", ":")).encode()
        if json.loads(text) != data:
            raise ValueError("a value would come back changed")
    except RecursionError:
        raise SessionError("The session contains itself, or is nested too deeply.") from None
    except ValueError as error:
        raise SessionError(f"The session cannot be written as JSON: {error}.") from None
    return text


def load(text: bytes) -> Any:
    """Read what `dump` wrote."""
    if orjson is None or text[:1] == _NOT_FOR_ORJSON:
        return json.loads(text)
    return orjson.loads(text)


def _check(value: object, place: str) -> None:
    if isinstance(value, dict):
        for key, member in value.items():
            if not isinstance(key, str):
                raise SessionError(f"{place} has the key {key!r}; JSON keys are text: use str().")
            _check(member, f"{place}[{key!r}]")
    elif isinstance(value, list):
        for index, member in enumerate(value):
            _check(member, f"{place}[{index}]")
    elif isinstance(value, float):
        if not isfinite(value):
            raise SessionError(f"{place} is {value}, which JSON lacks; store None or text.")
    elif value is not None and not isinstance(value, str | int):
        raise SessionError(
            f"{place} is of type {type(value).__name__}, which would not come back from JSON; "
            "convert it to text, a number, a list or a dict."
        )
