"""Reading a route's text, such as `/users/<id:int>`, and catching other frameworks' spellings."""

import re
import sys
import warnings
from collections.abc import Mapping

from .converters import DEFAULT, Converter, custom_filter

_OPENING = re.compile(r"<(\w+)(?:(:re:)|(?::([^<>]*))?>)")
_REGEX_TOKEN = re.compile(r"\\.|\[\^?\]?(?:\\.|[^\]\\])*+\]|.", re.DOTALL)
_IN_BRACES = re.compile(r"\{([^\W\d]\w*)(?::([^{}/]*))?\}")
_PLAIN_ELSEWHERE = ("str", "string", "slug")  # Flask's and Django's names for a segment


def parse(uri: str, known: Mapping[str, Converter]) -> tuple[list[str], dict[str, Converter]]:
    """Return the texts around the path parameters, and the parameters by name."""
    if not isinstance(uri, str) or not uri.startswith("/"):
        raise ValueError("a route is text that starts with a slash")
    texts: list[str] = []
    parameters: dict[str, Converter] = {}
    position = 0
    while (start := uri.find("<", position)) >= 0:
        opening = _OPENING.match(uri, start)
        if opening is None:
            raise ValueError("a group is written <name>, <name:filter> or <name:re:expression>")
        name, is_inline, kind = opening.groups()
        if name in parameters:
            raise ValueError(f"the group name {name!r} is used twice")
        texts.append(uri[position:start])
        position = opening.end()
        if is_inline:
            end = _end_of_expression(uri, position)
            parameters[name], position = custom_filter(uri[position:end]), end + 1
        elif (kind or DEFAULT).lower() in known:
            parameters[name] = known[(kind or DEFAULT).lower()]
        elif kind.isidentifier() and name.lower() in (*known, *_PLAIN_ELSEWHERE):
            right = _spelled(kind, name, known)
            raise ValueError(f"the name comes before the filter; write {right}, not {opening[0]}")
        elif kind.lower() in _PLAIN_ELSEWHERE:
            raise ValueError(f"there is no filter {kind!r}; for any text, write <{name}>")
        else:
            raise ValueError(f"the filter {kind!r} is not one of {', '.join(known)}")
    texts.append(uri[position:])
    if "{" in uri:
        _warn_of_braces(uri, texts, known)
    return texts, parameters


def _end_of_expression(uri: str, start: int) -> int:
    """Find the `>` that is neither escaped, nor in brackets, nor in parentheses."""
    depth = 0
    for token in _REGEX_TOKEN.finditer(uri, start):
        if token[0] == ">" and depth <= 0:
            return token.start()
        depth += (token[0] == "(") - (token[0] == ")")
    raise ValueError("an expression has no closing >, or an unclosed parenthesis")


def _spelled(name: str, kind: str | None, known: Mapping[str, Converter]) -> str:
    return f"<{name}:{kind}>" if kind and kind.lower() in known else f"<{name}>"


def _warn_of_braces(uri: str, texts: list[str], known: Mapping[str, Converter]) -> None:
    if slip := _IN_BRACES.search("/".join(texts)):
        frame, level = sys._getframe(), 1
        while frame.f_back and frame.f_globals.get("__name__", "").startswith("meltemi."):
            frame, level = frame.f_back, level + 1  # up to the line that adds the route
        warnings.warn(
            f"The route {uri!r} matches {slip[0]} only literally, braces and all. "
            f"For a path parameter, write {_spelled(slip[1], slip[2], known)}.",
            stacklevel=level,
        )
