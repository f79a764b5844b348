"""Telling the variants of one URL apart (RFC 9111, 4.1). Equal meanings share a variant."""

import re
from functools import lru_cache
from wsgiref.types import WSGIEnvironment

from meltemi.core import split_header
from meltemi.core.plumbing import environ_key

from .._engine.variants import Variants
from .fields import Fields, parse_names
from .tracking import Pairs

COOKIE = "HTTP_COOKIE"
LANGUAGE = "HTTP_ACCEPT_LANGUAGE"
_ENCODING = "HTTP_ACCEPT_ENCODING"
# Among languages of equal weight, order means nothing to HTTP. But Django and others take the
# first, so it counts for a response that says which language was chosen.
_LANGUAGE_ORDER = "language order"
_WEIGHTED = re.compile(r"([a-z0-9*-]+)(?: *; *q=(0(?:\.[0-9]{0,3})?|1(?:\.0{0,3})?))?")


def variants_of(fields: Fields, *, by_cookie: bool) -> Variants:
    keys = {environ_key(name) for name in parse_names(fields.get("vary", ""))}
    if by_cookie:
        keys.add(COOKIE)
    if LANGUAGE in keys and "content-language" in fields:
        keys.add(_LANGUAGE_ORDER)
    return Variants(keys)


def select(ignored_cookies: Pairs, variants: Variants, environ: WSGIEnvironment) -> str:
    """Return the part of a key that picks this request's variant."""
    values: list[object] = []
    for key in variants.headers:
        value = environ.get(LANGUAGE if key == _LANGUAGE_ORDER else key)
        if key == COOKIE:
            values.append(ignored_cookies.removed(value) if value else "")
        elif value is None or key == "HTTP_AUTHORIZATION":
            values.append(value)
        else:
            values.append(_normalised(key, value) if len(value) < 512 else value)
    return ascii(values)


def in_favourite_language(environ: WSGIEnvironment) -> WSGIEnvironment | None:
    """Return the request as if it accepted only the language that it prefers to all others."""
    ranked = _ranked(environ.get(LANGUAGE, ""))
    if not ranked or len(ranked) < 2 or ranked[0][1] == ranked[1][1]:
        return None
    return {**environ, LANGUAGE: ranked[0][0]}


def in_language_of(fields: Fields, environ: WSGIEnvironment) -> WSGIEnvironment | None:
    """Return the request as if it accepted only the language that the response has chosen."""
    chosen = fields.get("content-language", "").strip().lower()
    accepted = dict(_ranked(environ.get(LANGUAGE, "")) or ())
    return {**environ, LANGUAGE: chosen} if len(accepted) > 1 and accepted.get(chosen) else None


@lru_cache(512)
def _normalised(key: str, value: str) -> str:
    if key in (_ENCODING, LANGUAGE, _LANGUAGE_ORDER) and (ranked := _ranked(value)):
        in_order = ranked if key == _LANGUAGE_ORDER else sorted(ranked)
        return ",".join(f"{name};q={weight}" for name, weight in in_order)
    if "\\" in value:  # it may escape a quote
        return value
    return ",".join(split_header(value))


def _ranked(value: str) -> list[tuple[str, float]] | None:
    """Return the names and weights of a list, the heaviest first; `None` if it is malformed."""
    weights: dict[str, float] = {}
    for member in split_header(value.lower()):
        match = _WEIGHTED.fullmatch(member)
        if match is None or match[1] in weights:
            return None
        weights[match[1]] = float(match[2] or 1)
    return sorted(weights.items(), key=lambda item: -item[1])
