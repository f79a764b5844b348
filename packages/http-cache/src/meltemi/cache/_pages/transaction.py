"""One page for one request, from its lookup to its storing."""

import logging
import time
from collections.abc import Callable, Set
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from meltemi.core import HTTPError, HTTPRequest, HTTPResponse, Respond, Snapshot, Stream
from meltemi.core.plumbing import is_answered, matched_route

from .._engine import reasons
from .._engine.conditions import CONDITIONS, RANGES
from .._engine.lookup import Engine, Lookup
from .._engine.memo import Memo
from .._engine.recording import recorded
from .._engine.stats import report_hit, report_render
from .._profile import PROFILE, CacheProfile, add_etag, is_dated_by_render
from .._storage import url_keys
from .._vary import RequestVary
from .bodies import as_sent, read_whole, stated_length
from .conditions import Withheld, answer, backdate
from .keys import Address, Resource, offer_whole_form
from .page import Page
from .parts import covers, parts_of
from .reads import Dependence, log, remedy
from .rules import request_refusal, response_refusal, stated_lifetime, unshared_headers
from .upgrade import version_1_page

_MOST_WARNINGS = 1000


@dataclass(slots=True)
class Shared:
    """What the requests of one middleware share.

    Attributes:
        vary: What is in every key.
        resources: What is known of each address.
        latest: For each path that can be answered ahead of routing, its latest resource.
    """

    engine: Engine[Page]
    vary: RequestVary | None
    status_header: bool
    resources: Memo[Address, Resource] = field(default_factory=Memo)
    latest: Memo[str, Resource] = field(default_factory=Memo)
    warned: set[object] = field(default_factory=set)


class Reading(NamedTuple):
    """The invalidation clock before a render. One that is not `exact` may be long out of date."""

    tick: int | None
    exact: bool

    @classmethod
    def now(cls, engine: Engine[Page], *, exact: bool) -> "Reading":
        return cls(engine.read_clock(exact=exact), exact or engine.storage.local)


class Transaction:
    """The steps are `find`; or else `take` the rendered response and `store` it; then `respond`.

    Args:
        whole: The page is the response as the middleware gets it. Otherwise it is the handler's,
            and hooks and outer decorators have yet to see it.

    Attributes:
        page: The page that was found, or made of the render.
        refusal: Why the render is not stored.
    """

    page: Page | None = None
    lookup: Lookup[Page] | None = None
    found = _failed = False
    _dependence: Dependence | None = None
    _at_end: Callable[[], None] | None = None  # of a stream
    _late_refusal: str | None = None

    def __init__(
        self,
        shared: Shared,
        request: HTTPRequest,
        resource: Resource,
        *,
        whole: bool,
        refusal: str | None = None,
    ) -> None:
        self._shared, self._request, self._whole = shared, request, whole
        self.resource, self.profile = resource, resource.profile
        try:
            self.refusal = refusal or self._request_refusal()
            if self.refusal is None:
                key = resource.key(request)
                if request.method == "POST":
                    offer_whole_form(request)
                self.lookup = Lookup(shared.engine, key, request.environ, resource.namespace)
        except HTTPError:  # the handler will meet the same error, or raise a limit and be spared
            self.refusal = reasons.BAD_REQUEST

    def find(self, *, wait: bool) -> bool:
        """Return whether there is a page to serve. With `wait`, a render under way may give one."""
        lookup = self.lookup
        if lookup is None:
            return False
        if lookup.coalesce() if wait else lookup.find():
            self.page = lookup.entry
            self._remember(lookup)
        elif wait and self._whole and lookup.forward == "uri-miss" and not lookup.excluded:
            self.page = version_1_page(self._shared.engine.storage, self._request, self.resource)
        self.found = self.page is not None
        return self.found

    def stored_response(self) -> HTTPResponse:
        """Return the page that was found."""
        response = self.page.response()  # type: ignore[union-attr]
        response.cache_profile = self.profile
        return response

    def ask_for_all(self, withheld: Withheld) -> None:
        """Whatever this client has or wants, have the handler give the whole page."""
        if self.lookup is not None and self._request.method != "POST":
            ranges = RANGES if self.lookup.leading else ()
            withheld.take(self._request.environ, *CONDITIONS, *ranges)

    def fall_back(self, status: int) -> bool:
        """Return whether a stale page stands in for a render that ended with this status."""
        lookup, request = self.lookup, self._request
        if lookup is None or status < 300 or status == 304:
            return False
        if status < 500:  # a page that has moved, gone or been locked must not come back
            lookup.drop()
        elif not request.reply_started and not self._request_refusal():
            self.page = lookup.fallback()
            self.found = self._failed = self.page is not None
        return self.found

    def recover(self, error: Exception) -> bool:
        """Return whether a page stands in for an exception, which is then logged."""
        status = _status_of(self._request, error)
        stands_in = status >= 500 if self.found else self.fall_back(status)
        self.refusal = self.refusal or reasons.STATUS
        self.close(let_pass=status < 500)
        if stands_in:
            log.error("Serving a stored page for %r", self._request.path, exc_info=error)
        return stands_in

    def take(self, response: HTTPResponse, profile: CacheProfile) -> HTTPResponse:
        """Make a page of a rendered response if that may be stored, and return what goes on."""
        request, self.profile = self._request, profile
        response = as_sent(request, response)
        dependence = self._judge(response)
        if self.refusal is None and (stream := response.stream) is not None:
            length = stated_length(response)
            if length is None:
                limit, end = self._shared.engine.max_page_size, partial(self._end, response.copy())
                response.stream = Stream(recorded(stream, limit, end), stream, self)
                self.refusal = reasons.STREAMING
            elif not read_whole(response, stream, length, head=request.method == "HEAD"):
                self.refusal = reasons.INCOMPLETE
        if self._whole:
            add_etag(profile, response, request.method)
        dependence.tell_clients(response)
        if self.refusal is None:
            self.page = self._page_of(response, dependence)
            response.buffer = [self.page.body]
        return response

    def store(self, final: HTTPResponse, clock: Reading, cookies: Set[str] = frozenset()) -> None:
        """Store the page and release the lock; for a stream, have that done at its end.

        Args:
            final: The response as the middleware has it. Its tags count too.
            cookies: Those that it sets. If one was read for the page, the page may hold a token
                to match it.
        """
        lookup, dependence = self.lookup, self._dependence
        if lookup is None or dependence is None:
            return
        if self.refusal in (None, reasons.STREAMING):
            if dependence.read_any(cookies):
                self.refusal = self._late_refusal = reasons.SET_COOKIE
            elif final.status_code not in (*self.profile.statuses, 304):  # a hook has rejected it
                self.refusal = self._late_refusal = reasons.STATUS
        if self.refusal == reasons.STREAMING:
            self._at_end = partial(self.store, final.copy(), clock)
        elif self.refusal is None and self.page is not None:
            self._save(lookup, self.page, final, dependence, clock)
        elif dependence.absent and dependence.absent.found_in(self._request.environ):
            lookup.exclude(dependence.absent, self.profile.duration)
        else:
            lookup.release(let_pass=final.status_code < 500)

    def respond(
        self, response: HTTPResponse, page: Page | None, withheld: Withheld
    ) -> HTTPResponse:
        """Answer the client's conditions, and report. `page` is one that has this very body."""
        if page is not None and (self.found or self.refusal is None):
            dated = page.dated
        else:
            dated = not (self.found or is_dated_by_render(response))
            if not dated:
                stale = max(self.profile.stale_while_revalidate, self.profile.stale_if_error)
                backdate(response, self.profile.duration + stale)
        answer(self._request, response, dated=dated, cut_stream="HTTP_RANGE" in withheld)
        status = self.report()
        if self._shared.status_header:
            response.headers.append(("Cache-Status", status))
        return response

    def close(self, *, let_pass: bool = False) -> None:
        """Give up the lock. `let_pass` says that the response was not one to store."""
        if self.lookup is not None:
            self.lookup.release(let_pass=let_pass)

    def report(self) -> str:
        """Count what came of it, and return that as a Cache-Status."""
        stats, lookup, refusal = self._shared.engine.stats, self.lookup, self.refusal
        if self.found and self.page is not None:
            return report_hit(stats, self.page, failed=self._failed)
        if refusal is not None and (text := remedy(refusal)):
            self._warn_once(refusal, text)
        if lookup is None or lookup.excluded:
            forward = "method" if refusal == reasons.METHOD else "bypass"
        else:
            forward = lookup.forward
        return report_render(stats, forward, refusal)

    def _judge(self, response: HTTPResponse) -> Dependence:
        request, profile, shared = self._request, self.profile, self._shared
        named = request.environ.get(PROFILE)
        self._dependence = dependence = Dependence(
            request, response, profile, shared.vary, adapted=named is not None
        )
        mixed = not (
            covers(self.resource.profile, profile)
            and covers(profile, named or profile)
            and parts_of(request).allow(profile)
        )
        if mixed:
            response.make_private()
        self.refusal = (
            self.refusal
            or (None if profile.request_vary else reasons.NO_PROFILE)
            or self._request_refusal()  # again, as the handler may have read the session
            or (reasons.MIXED if mixed else None)
            or response_refusal(request, response, profile, shared.engine.max_page_size)
            or dependence.refusal
        )
        if stated_lifetime(response, adapted=named is not None) == 0:
            self.refusal = self.refusal or reasons.CACHE_CONTROL
        return dependence

    def _end(self, response: HTTPResponse, body: bytes | None) -> None:
        """The stream has ended. Its code may have read more, so it is judged again."""
        self.refusal = reasons.TOO_LARGE if body is None else self._late_refusal
        if body is not None:
            response.stream = None
            response.buffer.append(body)
            self.take(response, self.profile)
        if self._at_end is not None:
            self._at_end()

    def _save(
        self,
        lookup: Lookup[Page],
        page: Page,
        final: HTTPResponse,
        dependence: Dependence,
        clock: Reading,
    ) -> None:
        request, (_, host, prefix, path, *_) = self._request, self.resource.address
        tags = (*final.cache_dependency, *request.cache_tags, *parts_of(request).dependencies)
        page.tags = tuple(dict.fromkeys((*page.tags, *tags)))
        life = page.expires - page.created + max(page.stale_while_revalidate, page.stale_if_error)
        # The earlier reading also covers what middleware and hooks have read. After a wait it dooms
        # the renders of all who queued behind an invalidated one, which only hooks make worthwhile.
        early = lookup.since is None or (clock.exact and not (lookup.waited and self._whole))
        since = clock.tick if early else lookup.since
        variants = dependence.variants(lookup.variants)
        self.refusal = lookup.store(page, variants, url_keys(host, prefix + path), life, since)
        self._remember(lookup)

    def _request_refusal(self) -> str | None:
        return request_refusal(self._request, self.profile, self.resource.address)

    def _page_of(self, response: HTTPResponse, dependence: Dependence) -> Page:
        """Freeze the response with what the application would add on its way out."""
        request, profile, kept = self._request, self.profile, response.copy()
        if request.varies:
            kept.add_vary(*request.varies)
        if request.personal:
            kept.make_private()
        snapshot, unshared = Snapshot(kept), {name.lower() for name in unshared_headers(response)}
        stated = stated_lifetime(response, adapted=PROFILE in request.environ)
        capped = stated is not None and stated < profile.duration
        now = time.time()
        return Page(
            response.status,
            [header for header in snapshot.headers if header[0].lower() not in unshared],
            snapshot.body,
            now,
            now + min(profile.duration, stated or profile.duration),
            tags=response.cache_dependency,
            dated=not is_dated_by_render(response),
            absent=dependence.absent,
            stale_while_revalidate=0 if capped else profile.stale_while_revalidate,
            stale_if_error=0 if capped else profile.stale_if_error,
        )

    def _remember(self, lookup: Lookup[Page]) -> None:
        if self._whole:
            shared, resource = self._shared, self.resource
            resource.learn(lookup.variants)
            # A quick hit has no Cache-Status, and names its route, so it must be a real one.
            routed = resource.route is matched_route(self._request)
            resource.quick = routed and not shared.status_header
            shared.resources.put(resource.address, resource)
            if resource.quick and self._request.method == "GET":
                shared.latest.put(resource.address[3], resource)

    def _warn_once(self, refusal: str, text: str) -> None:
        """Once for each route and reason."""
        warned, route = self._shared.warned, matched_route(self._request)
        subject = (route and route.pattern, refusal)
        if subject not in warned and len(warned) < _MOST_WARNINGS:
            warned.add(subject)
            # That a member's page is not stored is what a session is for.
            level = logging.INFO if refusal.startswith(reasons.PERSONAL) else logging.WARNING
            log.log(level, "The page at %r was not stored: %s", self._request.path, text)


def _status_of(request: HTTPRequest, error: Exception) -> int:
    if isinstance(error, Respond):  # an answer, whatever its status
        status = getattr(error.result, "status_code", error.result)
        return status if isinstance(status, int) and status < 500 else 200
    if isinstance(error, HTTPError):
        return error.status_code
    return 404 if is_answered(request, error) else 500  # an error handler may say that it is gone
