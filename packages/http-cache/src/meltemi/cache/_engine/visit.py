"""One request's way through the cache: look up, join, render, store, answer."""

import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from meltemi.core import (
    Handler,
    HTTPError,
    HTTPRequest,
    HTTPResponse,
    Respond,
    Stream,
    conditional_status,
)

from .._profile import CacheProfile, add_etag, is_dated_by_render
from .keeper import RACED, TOO_LARGE, keep
from .lookup import Lookup
from .page import Page
from .routes import Address, Route, Routes
from .rules import address_refusal, reply_refusal, request_refusal
from .shelf import Shelf, Unavailable, log
from .stats import CacheStats

VISIT = "meltemi.cache.visit"  # the environ key under which the decorators find the visit
_CONDITIONS = ("HTTP_IF_NONE_MATCH", "HTTP_IF_MODIFIED_SINCE")
_UNAVAILABLE = "store-unavailable"
_NO_PROFILE = "no-profile"


@dataclass(slots=True)
class Engine:
    """What all visits of one middleware share."""

    shelf: Shelf
    routes: Routes
    stats: CacheStats
    status_header: bool
    lock_seconds: float
    wait_seconds: float
    max_page_size: int


class Visit:
    _lookup: Lookup | None = None
    _refusal: str | None = None  # why the cache stays out of this request
    _joined = False
    _answered = False  # a page was found at the handler's door
    _conditions: dict[str, str] | None = None

    def __init__(self, engine: Engine, request: HTTPRequest, address: Address) -> None:
        self.request = request
        self._engine = engine
        self._address = address

    def run(self, following: Handler | None) -> Any:
        route = self._engine.routes.known.get(self._address)
        # Where a decorator will speak up, joining is left to it: only then is it certain that
        # this request is a cacheable one.
        if route is not None and self._search(route, join=not route.decorated):
            return self._serve()
        shelf = self._engine.shelf
        if shelf.local and self._lookup is None:
            with suppress(Unavailable):
                shelf.read_clock()
        # For a handler that names its profile only afterwards. An old reading errs on the safe
        # side, and spares uncached routes a round trip.
        self._tick = shelf.last_tick
        try:
            result = self._render(following)
            if self._answered:
                return self._replace_stand_in(result)
            return self._finish(result)
        except BaseException as error:
            self.close()
            if _is_server_error(error) and self._may_serve_stale():
                log.error("Serving a stale page for %r", self.request.path, exc_info=error)
                return self._serve("error")
            raise

    def reach_handler(self, profile: CacheProfile) -> HTTPResponse | None:
        """Called by a decorator. `None` means "render"; a response stands in for a stored page.

        The page has already been through the transforms and middleware between here and the
        cache, so what they make of the stand-in is discarded.
        """
        if self._joined and self._lookup is not None and self._lookup.route.profile is profile:
            return None
        known = self._engine.routes.known.get(self._address)
        if known is None or known.profile is not profile or not known.decorated:
            known = Route(self._address, profile, decorated=True)
        if not self._search(known, join=True):
            return None
        self._answered = True
        stand_in = self._page.snapshot.response()
        if stand_in.get_header("Content-Encoding"):  # code on the way may expect text
            stand_in.buffer = []
        return stand_in

    def close(self, *, let_pass: bool = False) -> None:
        if self._lookup is not None:
            with suppress(Unavailable):
                self._lookup.release(let_pass=let_pass)

    @property
    def _page(self) -> Page:
        return self._lookup.page  # type: ignore[union-attr,return-value]

    def _search(self, route: Route, join: bool) -> bool:
        """Return whether there is a page to serve."""
        lookup = self._open_lookup(route)
        if lookup is None:
            return False
        engine, environ = self._engine, self.request.environ
        try:
            if join and not environ.get("HTTP_RANGE"):  # a part is never stored
                self._joined = True
                found = lookup.join(engine.lock_seconds, engine.wait_seconds)
            else:
                found = lookup.find()
        except Unavailable:
            self._refusal = _UNAVAILABLE
            return False
        engine.stats.waited += lookup.waited
        if found and engine.routes.known.get(self._address) is not lookup.route:
            engine.routes.remember(self._address, lookup.route)
        if self._joined and not found and self.request.method != "POST":
            # Whatever this client has, the handler must give the whole page.
            hidden = {key: environ.pop(key) for key in _CONDITIONS if key in environ}
            self._conditions = {**(self._conditions or {}), **hidden}
        return found

    def _open_lookup(self, route: Route) -> Lookup | None:
        self.close()
        self._lookup, self._joined = None, False
        request, address = self.request, self._address
        try:
            self._refusal = request_refusal(request, route.profile) or address_refusal(
                request, address
            )
            if self._refusal is None:
                self._lookup = Lookup(self._engine.shelf, request, address, route)
        except HTTPError:  # the handler will meet the same error, or raise a limit and be spared
            self._refusal = "bad-request"
        return self._lookup

    def _render(self, following: Handler | None) -> Any:
        environ = self.request.environ
        outer, environ[VISIT] = environ.get(VISIT), self
        try:
            return None if following is None else following(self.request)
        finally:
            environ.update(self._conditions or ())
            if outer is None:
                del environ[VISIT]
            else:
                environ[VISIT] = outer

    def _replace_stand_in(self, result: Any) -> Any:
        made = self.request.make_response(result)
        if made.status_code not in (self._page.snapshot.status_code, 304):
            return made  # something on the way has overruled the page
        made.close()
        response = self._serve()
        response.cookies += made.cookies
        response.headers += [h for h in made.headers if h[0].lower() == "set-cookie"]
        return response

    def _finish(self, result: Any) -> Any:
        """Store the rendered reply if it may be, and return what this client gets."""
        request = self.request
        if result is not None and result.status_code >= 500 and self._may_serve_stale():
            self.close()
            request.make_response(result).close()
            return self._serve("error")
        profile = getattr(result, "cache_profile", None)
        if profile is None or profile.request_vary is None:
            self.close(let_pass=result is None or result.status_code < 500)
            return self._report(result, _NO_PROFILE)

        response = request.make_response(result)
        if self._lookup is None or self._lookup.route.profile is not profile:
            self._open_lookup(Route(self._address, profile, decorated=False))
        refusal = self._refuse(response, profile)
        if refusal is None and response.stream is not None:
            refusal = self._take_stream(response, profile)
        add_etag(profile, response)
        if refusal is None and response.stream is None:
            outcome = self._keep(response)
            if isinstance(outcome, Page):
                return self._report(_unless_known(response, outcome.is_known_to(request)), None)
            refusal = outcome
        if refusal is not None:
            self.close(let_pass=response.status_code < 500 and refusal != RACED)
        modified = None if is_dated_by_render(response) else response.get_header("Last-Modified")
        known = conditional_status(request, response.get_header("ETag"), modified) == 304
        return self._report(_unless_known(response, known), refusal or "streaming")

    def _refuse(self, response: HTTPResponse, profile: CacheProfile) -> str | None:
        return (
            self._refusal
            or request_refusal(
                self.request, profile
            )  # again: the handler may have read the session
            or address_refusal(self.request, self._address)
            or reply_refusal(self.request, response, profile)
            or (TOO_LARGE if sum(map(len, response.buffer)) > self._engine.max_page_size else None)
        )

    def _take_stream(self, response: HTTPResponse, profile: CacheProfile) -> str | None:
        """Read a stream of known length into the buffer; record any other as it flows."""
        stream: Any = response.stream
        length = response.get_header("Content-Length") or ""
        if not length.isdecimal():
            response.stream = Stream(self._record(stream, response.copy(), profile), stream, self)
            return None
        if int(length) > self._engine.max_page_size:
            return TOO_LARGE
        try:
            response.buffer += stream
        finally:
            stream.close()
        response.stream = None
        return None if sum(map(len, response.buffer)) == int(length) else "incomplete"

    def _record(
        self, stream: Iterable[bytes], copy: HTTPResponse, profile: CacheProfile
    ) -> Iterator[bytes]:
        room = self._engine.max_page_size
        for chunk in stream:
            room -= len(chunk)
            if room >= 0:
                copy.buffer.append(chunk)
            else:
                copy.buffer.clear()
                self.close(let_pass=True)
            yield chunk
        copy.stream = None
        if room >= 0 and self._refuse(copy, profile) is None:
            add_etag(profile, copy)
            self._keep(copy)
        self.close(let_pass=True)

    def _keep(self, response: HTTPResponse) -> Page | str:
        engine, lookup = self._engine, self._lookup
        if lookup is None:
            return _NO_PROFILE
        if lookup.tick is None:
            lookup.tick = self._tick
        try:
            outcome = keep(engine.shelf, lookup, self.request, self._address, response)
        except Unavailable:
            return _UNAVAILABLE
        engine.routes.remember(self._address, lookup.route)
        engine.stats.stored += isinstance(outcome, Page)
        self.close(let_pass=outcome == TOO_LARGE)
        return outcome

    def _may_serve_stale(self) -> bool:
        lookup = self._lookup
        if lookup is None or self.request.reply_started:
            return False
        profile = lookup.route.profile
        if not lookup.is_within(profile.stale_if_error) or request_refusal(self.request, profile):
            return False
        with suppress(Unavailable):
            return self._engine.shelf.is_valid(self._page)  # it may have been invalidated since
        return False

    def _serve(self, excuse: str = "revalidating") -> HTTPResponse:
        page, stats = self._page, self._engine.stats
        response = page.fresh_reply(self.request)
        status = f"hit; ttl={int((page.expires - time.time()) // 1)}"
        stats.hits += 1
        if response is None:
            response = page.reply(self.request)
            stats.stale += 1
            stats.reasons[f"stale-{excuse}"] += 1
            status += f"; detail=stale-{excuse}"
        return self._with_status(response, status)

    def _report(self, result: Any, refusal: str | None) -> Any:
        """Count a rendered reply, and say why it was rendered and why it was not stored."""
        stats, lookup = self._engine.stats, self._lookup
        if lookup is None:
            stats.bypassed += 1
            status = "fwd=method" if refusal == "method" else "fwd=bypass"
        else:
            stats.misses += 1
            status = f"fwd={lookup.missed}"
        if refusal is None:
            status += "; stored"
        detail = refusal or ("invalidated" if lookup and lookup.invalidated else None)
        if detail:
            stats.reasons[detail] += 1
            status += f"; detail={detail}"
        return None if result is None else self._with_status(result, status)

    def _with_status(self, result: Any, status: str) -> Any:
        if not self._engine.status_header:
            return result
        response = self.request.make_response(result)
        response.headers.append(("Cache-Status", "Meltemi; " + status))
        return response


def _unless_known(response: HTTPResponse, known: bool) -> HTTPResponse:
    if known and response.status_code == 200:
        response.status_code = 304  # which is sent without its body
    return response


def _is_server_error(error: BaseException) -> bool:
    if isinstance(error, HTTPError):
        return error.status_code >= 500
    return isinstance(error, Exception) and not isinstance(error, Respond)
