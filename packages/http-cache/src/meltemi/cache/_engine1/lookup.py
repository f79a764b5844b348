"""Finding a request's page, or the right to render it."""

import time
from collections.abc import Sequence
from secrets import token_hex

from meltemi.core import HTTPRequest

from .guards import Guard
from .page import Page
from .routes import Address, Route
from .shelf import Shelf
from .variants import NO_VARIANTS, Signpost, Variants

_PASS = "pass"  # in a lock: this page's last render could not be stored, so do not wait for it
_PASS_SECONDS = 60
_LONGEST_PAUSE = 0.025
# When so many renders in a row gave no page, a queue would only make each wait for all before it.
_MOST_LEADERS = 3


class Lookup:
    """One request's search under one profile.

    Attributes:
        page: The page found, with its guards holding. It may have expired.
        missed: Why there is no fresh page, in RFC 9211's words.
        invalidated: Whether a page was found and its guards had broken.
        tick: The invalidation clock, read before the render.
        waited: Whether it waited for another request's render.
    """

    page: Page | None = None
    missed = "uri-miss"
    invalidated = waited = False
    tick: int | None = None
    _held: tuple[str, str] | None = None  # a key, and what its lock holds on our behalf

    def __init__(self, shelf: Shelf, request: HTTPRequest, address: Address, route: Route) -> None:
        self._shelf = shelf
        self._request = request
        self._address = address
        self.route = route
        # Taken now, so that a handler which changes the request cannot change where it is stored.
        self._get_key = route.base_key(request)
        # A reply to HEAD may lack its body, so it is kept apart. HEAD can use either page.
        self.base_key = self._get_key + ("HEAD" if request.method == "HEAD" else "")

    @property
    def key(self) -> str:
        return self.base_key + self.route.variant(self._request)

    def find(self) -> bool:
        """Look once, and return whether there is a fresh page."""
        entry = self._load(self.route.variant(self._request))
        if entry is None and self.route.variants != NO_VARIANTS:
            entry = self._load("")  # what the page varies on may have changed
            if isinstance(entry, Page):
                self.adopt(NO_VARIANTS)
        if isinstance(entry, Signpost):
            self.missed = "vary-miss"
            if entry.variants != self.route.variants:
                self.adopt(entry.variants)
                entry = self._load(self.route.variant(self._request), entry.guards)
        self.page = None
        if isinstance(entry, Page):
            if entry.checked or self._shelf.is_valid(entry):
                self.page, self.missed = entry, "stale"
            else:
                self.invalidated, self.missed = True, "miss"
        return self.is_within(0)

    def join(self, lock_seconds: float, wait_seconds: float) -> bool:
        """Return true with a page to serve, or false when this request is to render it.

        One request takes the page's lock and renders. The others poll for the page, and for the
        lock, which lapses if its holder dies.
        """
        if self._await_page(lock_seconds, time.monotonic() + wait_seconds):
            return True
        self.tick = self._shelf.read_clock()
        return False

    def is_within(self, grace: float) -> bool:
        """Whether there is a page that is fresh, or has been stale for less than `grace`."""
        return self.page is not None and time.time() < self.page.expires + grace

    def adopt(self, variants: Variants) -> None:
        route = self.route
        if variants != route.variants:
            self.route = Route(self._address, route.profile, route.decorated, variants)

    def drop_page(self) -> None:
        self.page = None
        for key in self._keys(self.route.variant(self._request)):
            self._shelf.drop(key, self.route.namespace)

    def release(self, *, let_pass: bool = False) -> None:
        """Give up the lock. With `let_pass`, requests for this page stop queueing for a while."""
        held, self._held = self._held, None
        if held is not None and let_pass:
            self._shelf.mark_lock(held[0], _PASS, _PASS_SECONDS)
        elif held is not None:
            self._shelf.unlock(*held)

    def _await_page(self, lock_seconds: float, deadline: float) -> bool:
        owner, pause, unexplained = token_hex(8), 0.001, 0
        leaders: dict[str, set[str]] = {}
        while not self.find():
            key = self.key
            holder = self._shelf.lock(key, owner, lock_seconds)
            if holder == _PASS:
                self._held = key, _PASS
                return False
            if holder == owner:
                self._held = key, owner
                if not self.find() and self.key == key:  # the last holder may have just finished
                    return False
                self.release()
                continue
            if holder is None:  # just released; or, time and again, a store that keeps no locks
                unexplained += 1
            elif self.is_within(self.route.profile.stale_while_revalidate):
                return True
            else:
                unexplained = 0
                leaders.setdefault(key, set()).add(str(holder))
            hopeless = unexplained > 2 or len(leaders.get(key, ())) > _MOST_LEADERS
            if hopeless or time.monotonic() >= deadline:
                return self.find()
            self.waited = True
            time.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE)
        return True

    def _load(self, variant: str, likely: Sequence[Guard] = ()) -> Page | Signpost | None:
        return self._shelf.load(self._keys(variant), self.route.namespace, likely)

    def _keys(self, variant: str) -> list[str]:
        return list(dict.fromkeys((self._get_key + variant, self.base_key + variant)))
