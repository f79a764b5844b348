"""One request's way through the cache: look up, join, render, store, answer."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from meltemi.core import Handler, HTTPError, HTTPRequest, HTTPResponse, Respond, Stream

from .._engine import reasons
from .._profile import CacheProfile, add_etag, keep_cookies_private, sets_cookie
from .keeper import keep
from .lookup import Lookup
from .page import Page, is_known
from .parts import covers, parts_of
from .report import Reporter
from .routes import Address, Route, Routes
from .rules import address_refusal, reply_refusal, request_refusal
from .shelf import Shelf, Unavailable, log
from .streams import read_whole, recorded, stated_length

VISIT = "meltemi.cache.visit"  # the environ key under which the decorators find the visit
PROFILE = "wheezy.http.cache_profile"  # the one under which a WSGI application names its profile
_CONDITIONS = ("HTTP_IF_NONE_MATCH", "HTTP_IF_MODIFIED_SINCE")
# Code between the handler and the cache does not meet these on a fresh render, and must not carry
# them into a reply of its own.
_ADDED_LAST = frozenset(
    ("content-encoding", "content-length", "cache-control", "expires", "pragma")
)
_FROM_A_CACHE = ("Age", "0")  # tells that code that its own headers may be there already


@dataclass(slots=True)
class Engine:
    """What all visits of one middleware share."""

    shelf: Shelf
    routes: Routes
    reporter: Reporter
    lock_seconds: float
    wait_seconds: float
    max_page_size: int


class Visit:
    _lookup: Lookup | None = None
    _joined: Lookup | None = None  # the lookup that may hold a lock
    _refusal: str | None = None  # why the cache stays out of this request
    _found: Page | None = None  # a page that turned up at the handler's door
    _conditions: dict[str, str] | None = None
    _tick: int | None = None  # the invalidation clock, at some time before the render
    _tick_is_recent = False

    def __init__(self, engine: Engine, request: HTTPRequest, address: Address) -> None:
        self.request = request
        self._engine = engine
        self._address = address

    def run(self, following: Handler | None) -> Any:
        reporter, request = self._engine.reporter, self.request
        route = self._engine.routes.known.get(self._address)
        # Where a decorator will speak up, joining is left to it: only then is it certain that
        # this request is a cacheable one.
        if route is not None and (page := self._search(route, join=not route.decorated)):
            return reporter.hit(request, page)
        self._note_tick()
        depth = len(request.pending_transforms)
        try:
            result = self._render(following)
            if self._found is not None:
                return self._replace_stand_in(result, self._found)
            return self._finish(result)
        except BaseException as error:
            failed = _is_server_error(error)
            answer = error.result if isinstance(error, Respond) else error
            self._retire_stale_page(getattr(answer, "status_code", 500))
            self.close(let_pass=isinstance(error, HTTPError | Respond) and not failed)
            if failed and (page := self._found or self._stale_page()):
                log.error("Serving a stored page for %r", request.path, exc_info=error)
                del request.pending_transforms[depth:]  # the page has passed them already
                return reporter.hit(request, page, reasons.STALE_ERROR)
            raise

    def reach_handler(self, profile: CacheProfile) -> HTTPResponse | None:
        """Called by a decorator. `None` means "render"; a response stands in for a stored page.

        The page has already been through the transforms and middleware between here and the
        cache, so what they make of the stand-in is discarded.
        """
        if self._found is not None or (self._joined and self._joined.route.profile is profile):
            return None
        known = self._engine.routes.known.get(self._address)
        if known is None or known.profile is not profile or not known.decorated:
            known = Route(self._address, profile, decorated=True)
        self.close()
        self._found = page = self._search(known, join=True)
        if page is None:
            return None
        stand_in = page.snapshot.response()
        if stand_in.get_header("Content-Encoding"):  # code on the way may expect text
            stand_in.buffer = []
        stand_in.headers = [h for h in stand_in.headers if h[0].lower() not in _ADDED_LAST]
        stand_in.headers.append(_FROM_A_CACHE)
        return stand_in

    def close(self, *, let_pass: bool = False) -> None:
        """Give up the page's lock; `let_pass` says that its reply was not one to store."""
        joined, self._joined = self._joined, None
        if joined is not None:
            with suppress(Unavailable):
                joined.release(let_pass=let_pass)

    def _search(self, route: Route, join: bool) -> Page | None:
        """Return the page to serve, if there is one."""
        lookup = self._open_lookup(route)
        if lookup is None:
            return None
        engine, environ = self._engine, self.request.environ
        try:
            if join and not environ.get("HTTP_RANGE"):  # a part is never stored
                self._joined = lookup
                found = lookup.join(engine.lock_seconds, engine.wait_seconds)
            else:
                found = lookup.find()
        except Unavailable:
            self._refusal = reasons.UNAVAILABLE
            return None
        engine.reporter.stats.waited += lookup.waited
        if found:
            engine.routes.remember(self._address, lookup.route)
            return lookup.page
        if self._joined is lookup and self.request.method != "POST":
            # Whatever this client has, the handler must give the whole page.
            hidden = {key: environ.pop(key) for key in _CONDITIONS if key in environ}
            self._conditions = {**(self._conditions or {}), **hidden}
        return None

    def _open_lookup(self, route: Route) -> Lookup | None:
        self._lookup = None
        try:
            self._refusal = self._request_refusal(route.profile)
            if self._refusal is None:
                self._lookup = Lookup(self._engine.shelf, self.request, self._address, route)
        except HTTPError:  # the handler will meet the same error, or raise a limit and be spared
            self._refusal = reasons.BAD_REQUEST
        return self._lookup

    def _request_refusal(self, profile: CacheProfile) -> str | None:
        request = self.request
        return request_refusal(request, profile) or address_refusal(request, self._address)

    def _mixture_refusal(self, profile: CacheProfile) -> str | None:
        named = self.request.environ.get(PROFILE) or profile
        allowed = covers(profile, named) and parts_of(self.request).allow(profile)
        return None if allowed else reasons.MIXED

    def _note_tick(self) -> None:
        """Read the clock ahead of all that follows, unless an uncached route would pay a trip.

        An old reading errs on the safe side.
        """
        shelf = self._engine.shelf
        if shelf.local or self._lookup is not None or shelf.last_tick is None:
            with suppress(Unavailable):
                self._tick, self._tick_is_recent = shelf.read_clock(), True
        else:
            self._tick = shelf.last_tick

    def _render(self, following: Handler | None) -> Any:
        environ = self.request.environ
        outer, environ[VISIT] = environ.get(VISIT), self
        try:
            return None if following is None else following(self.request)
        finally:
            environ.update(self._conditions or ())
            if outer is None:
                environ.pop(VISIT, None)
            else:
                environ[VISIT] = outer

    def _replace_stand_in(self, result: Any, page: Page) -> HTTPResponse:
        made = self.request.make_response(result)
        # A caller of the handler may fail on the stand-in, which it has been through before.
        if made.status_code not in (page.snapshot.status_code, 304) and made.status_code < 500:
            made.headers = [header for header in made.headers if header != _FROM_A_CACHE]
            return made  # something on the way has overruled the page
        made.close()
        response = self._engine.reporter.hit(self.request, page)
        if sets_cookie(made):
            response.cookies += made.cookies
            response.headers += [h for h in made.headers if h[0].lower() == "set-cookie"]
            response.make_private()
        return response

    def _finish(self, result: Any) -> Any:
        """Store the rendered reply if it may be, and return what this client gets."""
        request, reporter = self.request, self._engine.reporter
        status = getattr(result, "status_code", 404)
        self._retire_stale_page(status)
        failed = status >= 500
        if failed and (page := self._stale_page()):
            self.close()
            request.make_response(result).close()
            return reporter.hit(request, page, reasons.STALE_ERROR)
        profile = getattr(result, "cache_profile", None)
        if profile is None or profile.request_vary is None:
            self.close(let_pass=not failed)
            # A reply that started early took its profile with it.
            reason = reasons.FLUSHED if request.reply_started else reasons.NO_PROFILE
            return reporter.miss(request, result, self._lookup, reason)

        response = request.make_response(result)
        if self._lookup is None or self._lookup.route.profile is not profile:
            self._learn(profile)
        outcome = self._store(response, profile)
        keep_cookies_private(response)
        if self._mixture_refusal(profile):
            response.make_private()
        if is_known(request, response, outcome if isinstance(outcome, Page) else None):
            response.status_code = 304  # which is sent without its body
        refusal = None if isinstance(outcome, Page) else outcome
        return reporter.miss(request, response, self._lookup, refusal)

    def _learn(self, profile: CacheProfile) -> None:
        """Take up a profile that only the reply has named."""
        request, route = self.request, Route(self._address, profile, decorated=False)
        by_form = request.method == "POST" and getattr(profile.request_vary, "form", None)
        if by_form and self._lookup is None and PROFILE in request.environ:
            # A WSGI application has read the body. Next time it is read ahead, and handed on.
            self._refusal = self._refusal or reasons.FORM_CONSUMED
            if self._address not in self._engine.routes.known:
                self._engine.routes.remember(self._address, route)
        else:
            self._open_lookup(route)

    def _store(self, response: HTTPResponse, profile: CacheProfile) -> Page | str:
        """Return the reply's page, or why there is none. The lock is released, in due course."""
        lookup, limit = self._lookup, self._engine.max_page_size
        refusal = (
            self._refusal
            or self._request_refusal(profile)  # again: the handler may have read the session
            or self._mixture_refusal(profile)
            or reply_refusal(self.request, response, profile, limit)
        )
        if refusal is None and (stream := response.stream) is not None:
            length = stated_length(response)
            if length is None:
                chunks = recorded(response.copy(), limit, partial(self._end_stream, profile))
                response.stream = Stream(chunks, stream, self)
                return reasons.STREAMING
            refusal = read_whole(response, stream, length, head=self.request.method == "HEAD")
        add_etag(profile, response)
        outcome: Page | str
        if refusal is None and lookup is not None:
            outcome = self._keep(lookup, response)
        else:
            outcome = refusal or reasons.NO_PROFILE
        lasting = isinstance(outcome, str) and outcome not in reasons.PASSING
        self.close(let_pass=lasting and response.status_code < 500)
        return outcome

    def _end_stream(self, profile: CacheProfile, whole: HTTPResponse | None) -> None:
        if whole is None:
            self.close(let_pass=True)
        else:
            self._store(whole, profile)

    def _keep(self, lookup: Lookup, response: HTTPResponse) -> Page | str:
        engine = self._engine
        # The earlier reading also covers what middleware has read. But after a wait it would
        # doom, one by one, the renders of all who queued behind an invalidated one.
        early = lookup.tick is None or (self._tick_is_recent and not lookup.waited)
        since = self._tick if early else lookup.tick
        try:
            outcome = keep(engine.shelf, lookup, self.request, self._address, response, since)
        except Unavailable:
            return reasons.UNAVAILABLE
        engine.routes.remember(self._address, lookup.route)
        engine.reporter.stats.stored += isinstance(outcome, Page)
        return outcome

    def _retire_stale_page(self, status: int) -> None:
        """A page that has since moved, gone or been locked must not come back as a stale one."""
        lookup = self._lookup
        if lookup is not None and lookup.page is not None and 300 <= status < 500 and status != 304:
            with suppress(Unavailable):
                lookup.drop_page()

    def _stale_page(self) -> Page | None:
        """Return the page that may stand in for a failed render."""
        lookup = self._lookup
        if lookup is None or lookup.page is None or self.request.reply_started:
            return None
        profile = lookup.route.profile
        if lookup.is_within(profile.stale_if_error) and not request_refusal(self.request, profile):
            with suppress(Unavailable):
                if self._engine.shelf.is_valid(lookup.page):  # it may have been invalidated since
                    return lookup.page
        return None


def _is_server_error(error: BaseException) -> bool:
    if isinstance(error, HTTPError):
        return error.status_code >= 500
    return isinstance(error, Exception) and not isinstance(error, Respond)
