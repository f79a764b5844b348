"""What this process has learnt about URLs, so that it can answer them ahead of routing."""

from collections.abc import Callable
from threading import Lock
from typing import Any

from meltemi.core import HTTPRequest

from .._profile import CacheProfile
from .._vary import RequestVary
from .keys import digest
from .variants import NO_VARIANTS, Variants

# Scheme, host, mount prefix and path, as the environ has them; then whatever else sets it apart.
Address = tuple[Any, ...]

_MAX_BYTES = 16 * 1024 * 1024
_ROUTE_OVERHEAD = 800


def varied_values(vary: RequestVary | None) -> Callable[[HTTPRequest], str] | None:
    """Return the function that gives the part of a key that `vary` adds to the address, if any."""
    if vary is None:
        return None
    if type(vary) is not RequestVary:
        return vary.key
    return vary._values if vary.query or vary.form or vary.cookies or vary.environ else None


class Route:
    """How the pages of one address are keyed.

    Attributes:
        key: The key of the GET page, if it is the same for every request.
        decorated: Whether a decorator announces the profile before the handler runs.
    """

    __slots__ = (
        "_stem",
        "_values",
        "_variant_stem",
        "decorated",
        "key",
        "namespace",
        "profile",
        "variants",
    )

    def __init__(
        self,
        address: Address,
        profile: CacheProfile,
        decorated: bool,
        variants: Variants = NO_VARIANTS,
    ) -> None:
        self.profile = profile
        self.namespace = profile.namespace
        self.decorated = decorated
        self.variants = variants
        self._values = varied_values(profile.request_vary)
        # The namespace is in the key because most stores ignore it.
        self._stem = "meltemi:page:" + digest(ascii((address, profile.namespace, profile.location)))
        self._variant_stem = "" if variants == NO_VARIANTS else digest(ascii(tuple(variants)))
        self.key = None if self._values or self._variant_stem else self._stem

    def base_key(self, request: HTTPRequest) -> str:
        """Return the key of the GET page, or of the signpost to its variants."""
        return self._stem + self._values(request) if self._values else self._stem

    def variant(self, request: HTTPRequest) -> str:
        """Return what this request's variant adds to the base key."""
        return self._variant_stem and f"V{self._variant_stem}{self.variants.values(request)}"


class Routes:
    """Routes by address, bounded in bytes. The oldest go first, and are learnt again at need."""

    def __init__(self) -> None:
        self.known: dict[Address, Route] = {}
        self._size = 0
        self._lock = Lock()

    def remember(self, address: Address, route: Route) -> None:
        if self.known.get(address) is route:
            return
        with self._lock:
            if address not in self.known:
                self._size += _size_of(address)
            self.known[address] = route
            if self._size > _MAX_BYTES:  # a quarter at a time, which keeps the cost per route flat
                for oldest in list(self.known)[: len(self.known) // 4 + 1]:
                    del self.known[oldest]
                    self._size -= _size_of(oldest)


def _size_of(address: Address) -> int:
    return _ROUTE_OVERHEAD + sum(len(part or "") for part in address)
