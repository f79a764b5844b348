"""How each type of `<input>` cleans its `value` attribute: HTML's value sanitization."""

import re
from collections.abc import Callable
from datetime import date
from decimal import ROUND_FLOOR, Decimal
from math import isfinite

_Attrs = dict[str, str]

_BLANKS = " \t\n\f\r"
_NUMBER = re.compile(r"-?(\d+|\d*\.\d+)([eE][-+]?\d+)?", re.ASCII)
_TIME = re.compile(r"([01]\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d{1,3})?)?", re.ASCII)
_DAY = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_WEEK = re.compile(r"\d{4}-W\d\d", re.ASCII)
_COLOR = re.compile(r"#([0-9a-fA-F]{3}){1,2}")


def single_line(value: str, attrs: _Attrs) -> str:
    """Clean the value of a text input, or of one whose type is unknown."""
    return value.replace("\n", "").replace("\r", "")


def _url(value: str, attrs: _Attrs) -> str:
    return single_line(value, attrs).strip(_BLANKS)


def _email(value: str, attrs: _Attrs) -> str:
    if "multiple" in attrs:
        return ",".join(_url(address, attrs) for address in value.split(","))
    return _url(value, attrs)


def _color(value: str, attrs: _Attrs) -> str:
    value = value.strip(_BLANKS).lower()
    if not _COLOR.fullmatch(value):
        return "#000000"
    return value if len(value) == 7 else "#" + "".join(digit * 2 for digit in value[1:])


def _is_day(text: str, shape: re.Pattern[str] = _DAY) -> bool:
    try:
        return bool(shape.fullmatch(text) and date.fromisoformat(text))
    except ValueError:
        return False


def _local_datetime(value: str, attrs: _Attrs) -> str:
    day, separator, time = value[:10], value[10:11], value[11:]
    if not (_is_day(day) and separator in ("T", " ") and _TIME.fullmatch(time)):
        return ""
    if "." in time:
        time = time.rstrip("0").rstrip(".")
    return f"{day}T{time.removesuffix(':00') if len(time) == 8 else time}"


def _is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text)) and isfinite(float(text))


def _range(value: str, attrs: _Attrs) -> str:
    def number(name: str, default: Decimal) -> Decimal:
        return Decimal(repr(float(attrs[name]))) if _is_number(attrs.get(name, "")) else default

    low = number("min", Decimal(0))
    high = max(low, number("max", Decimal(100)))
    position = min(max(number("value", (low + high) / 2), low), high)
    if attrs.get("step", "").lower() != "any":
        step = max(number("step", Decimal(1)), Decimal(0)) or Decimal(1)
        base = number("min", number("value", Decimal(0)))
        steps = ((position - base) / step + Decimal("0.5")).to_integral_value(ROUND_FLOOR)
        nearest = base + steps * step
        allowed = (n for n in (nearest, nearest - step, nearest + step) if low <= n <= high)
        position = next(allowed, position)
    return f"{position.normalize():f}"


SANITIZERS: dict[str, Callable[[str, _Attrs], str]] = {
    "hidden": lambda value, attrs: value,
    "url": _url,
    "email": _email,
    "color": _color,
    "range": _range,
    "number": lambda value, attrs: value if _is_number(value) else "",
    "date": lambda value, attrs: value if _is_day(value) else "",
    "month": lambda value, attrs: value if _is_day(value + "-01") else "",
    "week": lambda value, attrs: value if _is_day(value, _WEEK) else "",
    "time": lambda value, attrs: value if _TIME.fullmatch(value) else "",
    "datetime-local": _local_datetime,
}
