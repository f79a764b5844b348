"""What, beyond its key, decides which requests an entry fits."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple
from wsgiref.types import WSGIEnvironment

from meltemi.core import parse_cookie

from .._storage import Version, digest


class Absent(NamedTuple):
    """The cookies and headers that a render looked for. Its entry fits requests that lack them."""

    cookies: tuple[str, ...] = ()
    headers: tuple[str, ...] = ()  # as environ keys

    def found_in(self, environ: WSGIEnvironment) -> "Absent | None":
        """Return the first of them that this request has, if any."""
        for key in self.headers:
            if key in environ and (key.startswith("HTTP_") or environ[key] not in ("", "0")):
                return Absent((), (key,))
        if header := environ.get("HTTP_COOKIE"):
            for name in self.cookies:
                if (name in header or not name.isascii()) and name in parse_cookie(header):
                    return Absent((name,), ())
        return None


class Variants:
    """What is stored under a key whose responses vary. It leads to one entry for each variant.

    Attributes:
        headers: The request headers that count, as environ keys.
        offers: Lists of codings. The one that Accept-Encoding picks counts, not its spelling.
        query: The query parameters that count; `*` is the whole query.
        absent: What kept the last render to some requests. The others need not wait for one.
        likely: The versions of the variant stored last, to be read along with the next.
        signature: Part of each variant's key, so that an entry is found only by the names that
            it was stored under. It is empty if nothing counts.
    """

    versions: Sequence[Version] = ()
    created = expires = 0.0

    def __init__(
        self,
        headers: Iterable[str] = (),
        offers: Iterable[tuple[str, ...]] = (),
        query: Iterable[str] = (),
        absent: Absent | None = None,
        likely: Sequence[Version] = (),
    ) -> None:
        self.headers = tuple(sorted({*headers}))
        self.offers = tuple(sorted({*offers}))
        self.query = ("*",) if "*" in (query := {*query}) else tuple(sorted(query))
        self.absent = absent
        self.likely = likely
        self.names = names = self.headers, self.offers, self.query
        self.signature = f"V{digest(ascii(names))[:20]}" if any(names) else ""


NO_VARIANTS = Variants()
