"""Content negotiation with q-values (RFC 9110, section 12). Ties go to the earlier offer."""

import re
from collections.abc import Callable, Iterable

from .._answers import Answers

_MEMBER = re.compile(r'(?:[^,"]|"[^"]*+"?)++')
_Range = tuple[str, dict[str, str], float]
_Question = tuple[str, tuple[str, ...]]  # a header, and the offers


def best_type(header: str, offers: Iterable[str]) -> str | None:
    return _types[header, tuple(offers)]


def best_language(header: str, offers: Iterable[str]) -> str | None:
    return _languages[header, tuple(offers)]


def choose_encoding(header: str, offers: tuple[str, ...]) -> str | None:
    """Return the offered coding that an Accept-Encoding header prefers, or `None` for none."""
    return _encodings[header, offers]


@Answers
def _types(question: _Question) -> str | None:
    header, offers = question
    return _best(_parse(header) or _parse("*/*"), offers, _type_rank)


@Answers
def _languages(question: _Question) -> str | None:
    header, offers = question
    return _best(_parse(header) or _parse("*"), offers, _language_rank)


@Answers
def _encodings(question: _Question) -> str | None:
    header, offers = question
    chosen = _best(_parse(header), (*offers, "identity"), _encoding_rank)
    return None if chosen == "identity" else chosen


def _best(
    ranges: list[_Range], offers: Iterable[str], rank: Callable[[_Range, _Range], int]
) -> str | None:
    """`rank` says how closely a range names an offer; the closest one gives its quality."""
    best, best_quality = None, 0.0
    for offer in offers:
        parsed = _parse_member(offer)
        closest, quality = 0, 0.0
        for accepted in ranges:
            closeness = rank(accepted, parsed)
            if closeness > closest:
                closest, quality = closeness, accepted[2]
        if quality > best_quality:
            best, best_quality = offer, quality
    return best


def _type_rank(accepted: _Range, offer: _Range) -> int:
    if accepted[0] == offer[0]:
        conflict = any(offer[1].get(name, value) != value for name, value in accepted[1].items())
        shared = len(accepted[1].keys() & offer[1].keys())
        return 0 if conflict else 3 + (len(accepted[1]) == shared) + shared
    if accepted[0] == offer[0].partition("/")[0] + "/*":
        return 2
    return accepted[0] in ("*/*", "*")


def _language_rank(accepted: _Range, offer: _Range) -> int:
    if f"{offer[0]}-".startswith(f"{accepted[0]}-"):
        return 2 + len(accepted[0])
    if accepted[0].startswith(f"{offer[0]}-") and accepted[2]:  # en-GB settles for en
        return 2
    return accepted[0] == "*"


def _encoding_rank(accepted: _Range, offer: _Range) -> int:
    return 2 if accepted[0].removeprefix("x-") == offer[0] else accepted[0] == "*"


def _parse(header: str) -> list[_Range]:
    return [_parse_member(member) for member in _MEMBER.findall(header) if member.strip()]


def _parse_member(member: str) -> _Range:
    value, *pieces = member.lower().split(";")
    pairs = (piece.partition("=") for piece in pieces)
    parameters = {name.strip(): text.strip().strip('"') for name, _, text in pairs}
    try:
        quality = float(parameters.pop("q", "1"))
    except ValueError:
        quality = 0.0
    return value.strip(), parameters, min(quality, 1.0) if quality > 0 else 0.0
