"""Telling apart the replies that one URL gives to different request headers."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from meltemi.core import HTTPRequest, HTTPResponse, choose_encoding, split_header
from meltemi.core.plumbing import environ_key

from .guards import Guard

_ACCEPT_ENCODING = "HTTP_ACCEPT_ENCODING"


class Variants(NamedTuple):
    """What a reply depends on, beyond its profile.

    Where Accept-Encoding was read through `request.best_encoding`, the choice counts, not the
    header's spelling, so that a page is compressed once for each coding.
    """

    headers: tuple[str, ...] = ()  # as environ keys
    offers: tuple[tuple[str, ...], ...] = ()

    @classmethod
    def of(cls, request: HTTPRequest, response: HTTPResponse, more: Iterable[str]) -> "Variants":
        """`more` is the profile's `http_vary`, which counts even under a handler's own policy."""
        listed = split_header(", ".join((response.get_header("Vary") or "", *more)))
        keys = {environ_key(name) for name in listed}
        offers = request.offered_encodings
        coding = response.get_header("Content-Encoding")
        if coding and coding.lower() not in cls((), offers).choices(request):
            keys.add(_ACCEPT_ENCODING)  # something else chose it, by rules that we do not know
        elif offers:
            keys.discard(_ACCEPT_ENCODING)
        return cls(tuple(sorted(keys)), offers)

    def choices(self, request: HTTPRequest) -> list[str | None]:
        header = request.environ.get(_ACCEPT_ENCODING, "")
        return [choose_encoding(header, offers) for offers in self.offers]

    def values(self, request: HTTPRequest) -> str:
        """Return the part of a key that selects this request's variant."""
        values = [request.environ.get(key) for key in self.headers]
        if _ACCEPT_ENCODING in self.headers and (codings := request.environ.get(_ACCEPT_ENCODING)):
            values[self.headers.index(_ACCEPT_ENCODING)] = codings.lower().replace(" ", "")
        return ascii((values, self.choices(request)))


NO_VARIANTS = Variants()


class Signpost(NamedTuple):
    """What is stored in place of a page where a URL's replies vary.

    PERF: `guards` are those of the variant stored last. They only say which records to read along
    with a variant; its own guards decide whether it is valid.
    """

    variants: Variants
    guards: Sequence[Guard]
