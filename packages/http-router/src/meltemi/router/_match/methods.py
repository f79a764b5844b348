"""Methods, however they are spelt."""

import re
from collections.abc import Iterable

from .. import state

Methods = int | str | Iterable[int | str]
"""`state` flags, a name, several names in one string, or a list of these."""

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_-]*")


def method_names(given: Methods) -> tuple[str, ...]:
    names: list[str] = []
    for item in [given] if isinstance(given, int | str) else given:
        if isinstance(item, str):
            names += item.upper().replace(",", " ").replace("|", " ").split()
        elif isinstance(item, int) and 0 < item <= state.METHOD_ALL:
            names += [name for name, flag in state.methods.items() if flag & item]
        else:
            raise ValueError(f"{item!r} is neither a method's name nor state.METHOD_ flags.")
    if not names or not all(map(_NAME.fullmatch, names)):
        raise ValueError(f"{given!r} does not name methods, as 'GET' or state.METHOD_GET would.")
    return tuple(dict.fromkeys(names))


def with_head(names: tuple[str, ...]) -> tuple[str, ...]:
    return (*names, "HEAD") if "GET" in names and "HEAD" not in names else names
