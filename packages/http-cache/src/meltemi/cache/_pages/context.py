"""One request's way through the cache.

A page is kept at one of two places. Where a hit would skip nothing but middleware, the whole
response is kept, and `run` answers with it ahead of routing. Where a route has hooks or outer
decorators, the handler's response is kept, and `run_handler` gives it in the handler's place.
"""

from collections.abc import Callable
from typing import Any

from meltemi.core import (
    Handler,
    HTTPError,
    HTTPRequest,
    HTTPResponse,
    Respond,
    format_http_date,
    parse_http_date,
)
from meltemi.core.plumbing import layout_of, matched_route, swap_output, watch_reads

from .._engine import reasons
from .._engine.conditions import CONDITIONS, RANGES
from .._engine.stats import report_render
from .._profile import (
    PROFILE,
    CacheProfile,
    add_etag,
    is_dated_by_render,
    keep_cookies_private,
    sets_cookie,
)
from .keys import Address, Resource
from .page import Page, answer
from .parts import parts_of
from .reads import Dependence, log
from .rules import cookies_set
from .transaction import Shared, Transaction

CONTEXT = "meltemi.cache.context"  # the environ key under which the decorators find it
STORED_BODY = "meltemi.stored_body"  # the one under which compression finds a page's codings
# Code between the handler and the cache does not meet these on a fresh render, and must not carry
# them into a response of its own.
_ADDED_LAST = frozenset(
    ("content-encoding", "content-length", "cache-control", "expires", "pragma")
)
_OF_THE_PAGE = frozenset(("content-type", "content-encoding", "cache-control", "vary"))
_FROM_A_CACHE = ("Age", "0")  # tells that code that its own headers may be there already


class Context:
    """A request that may meet a profile.

    Args:
        expected: It is likely to, which makes the invalidation clock worth a round trip.

    Attributes:
        met_profile: Whether it did.
    """

    met_profile = False
    _whole: Transaction | None = None  # the one for the whole response
    _indirect = False  # a cached handler was reached through code that a hit must not skip
    _since: int | None = None

    def __init__(
        self, shared: Shared, request: HTTPRequest, address: Address, *, expected: bool
    ) -> None:
        self.request = request
        self._shared, self._address, self._expected = shared, address, expected
        self._route = matched_route(request)
        self._handlers: list[Transaction] = []  # those for handlers' responses
        self._hidden: dict[str, str] = {}
        self._dropped: list[Transaction] = []

    def run(self, resource: Resource | None, following: Handler | None) -> Any:
        """Answer the request. `resource` is what is known of its address."""
        # Where a decorator will speak up, waiting is left to it: only then is it certain that
        # this request is a cacheable one.
        if resource is not None and (page := self._look_up(resource, wait=not resource.decorated)):
            return self._serve(page)
        depth = len(self.request.pending_transforms)
        try:
            result = self._render(following)
            if self._whole is not None and self._whole.found and self._whole.page is not None:
                return self._replace_stand_in(result, self._whole.page)
            if self._handlers:
                return self._finish_handlers(result)
            if page := self._stale_page(getattr(result, "status_code", 404)):
                self.request.make_response(result).close()
                return self._serve(page)
            return self._store(result)
        except BaseException as error:
            status = _status_of(error)
            page = self._stale_page(status) if isinstance(error, Exception) else None
            self._close(let_pass=status < 500)
            if page is None:
                raise
            log.error("Serving a stored page for %r", self.request.path, exc_info=error)
            del self.request.pending_transforms[depth:]  # the page has passed them already
            return self._serve(page)

    def may_skip_to(self, handler: object, has_arguments: bool) -> bool:
        """Whether a hit ahead of routing would skip nothing of the route but this handler."""
        route = matched_route(self.request)
        if route is None:  # without a router, arguments are the only sign of code in between
            direct = not layout_of(self.request).routers and not has_arguments
        else:
            outermost = getattr(route.handler, "__func__", route.handler)
            direct = route is self._route and not route.has_hooks and outermost is handler
        self._indirect = self._indirect or not direct
        return not self._indirect

    def reach_handler(self, profile: CacheProfile) -> HTTPResponse | None:
        """A decorator names the profile of the whole response. `None` means "render".

        A response stands in for a stored page. That has been through the middleware between here
        and the cache, so what they make of the stand-in is discarded.
        """
        whole = self._whole
        if whole is not None and (
            whole.found or (whole.profile is profile and not whole.resource.decorated)
        ):
            return None
        self._close()
        resource = Resource(self._address, profile, self._route, decorated=True)
        page = self._look_up(resource, wait=True)
        if page is None:
            return None
        stand_in = page.response()
        if stand_in.get_header("Content-Encoding"):  # code on the way may expect text
            stand_in.buffer = []
        kept = (h for h in stand_in.headers if h[0].lower() not in _ADDED_LAST and h[0] != "Age")
        stand_in.headers = [*kept, _FROM_A_CACHE]
        return stand_in

    def run_handler(
        self, profile: CacheProfile, call: str | None, render: Callable[[], HTTPResponse]
    ) -> HTTPResponse:
        """Return a handler's stored response, or what `render` gives. `call` tells it from others.

        The page is stored on the way out, when hooks and decorators have named their tags too.
        """
        if self._whole is not None:
            if self._whole.found:
                return render()
            self._whole.close()
        # What hooks have set on the request is no part of the page, and is added to it afterwards.
        earlier = swap_output(self.request, None)
        swap_output(self.request, earlier and earlier.copy())
        address = (*self._address, len(self._handlers), call)
        resource = Resource(address, profile, self._route, decorated=True)
        refusal = reasons.ARGUMENTS if call is None else None
        if earlier is not None and earlier.buffer:
            refusal, earlier = reasons.HOOKS, None
        transaction = Transaction(
            self._shared, self.request, resource, whole=False, refusal=refusal
        )
        self._handlers.append(transaction)
        self.met_profile = True
        response = (
            None
            if transaction.find(wait=True)
            else self._render_handler(transaction, render, earlier)
        )
        if earlier is not None and not self.request.reply_started:
            swap_output(self.request, earlier)
        # Only the cache knows whether the page's date tells it from the one before.
        self._hide("HTTP_IF_MODIFIED_SINCE")
        if (page := transaction.page) is not None:
            self.request.environ[STORED_BODY] = page.body, page.encoded
            if transaction.found:
                response = page.response()
                response.cache_profile = profile
        return response  # type: ignore[return-value]

    def _look_up(self, resource: Resource, *, wait: bool) -> Page | None:
        self.met_profile = True
        self._whole = whole = Transaction(self._shared, self.request, resource, whole=True)
        if not whole.find(wait=wait) and wait:
            self._ask_for_all(whole)
        return whole.page

    def _ask_for_all(self, transaction: Transaction) -> None:
        """Whatever this client has or wants, the handler must give the whole page."""
        if transaction.lookup is not None and self.request.method != "POST":
            self._hide(*CONDITIONS, *(RANGES if transaction.lookup.leading else ()))

    def _hide(self, *keys: str) -> None:
        environ = self.request.environ
        self._hidden.update({key: environ.pop(key) for key in keys if key in environ})

    def _render(self, following: Handler | None) -> Any:
        request, environ = self.request, self.request.environ
        watch_reads(request)
        self._since = self._shared.engine.read_clock(exact=self._expected)
        outer, environ[CONTEXT] = environ.get(CONTEXT), self
        try:
            return None if following is None else following(request)
        finally:
            environ.update(self._hidden)
            environ.pop(CONTEXT, None)
            if outer is not None:
                environ[CONTEXT] = outer

    def _render_handler(
        self,
        transaction: Transaction,
        render: Callable[[], HTTPResponse],
        earlier: HTTPResponse | None,
    ) -> HTTPResponse | None:
        """Return the handler's response, or `None` if a stale page is to stand in for it."""
        self._ask_for_all(transaction)
        try:
            response = render()
        except Exception as error:
            stands_in = transaction.fall_back(status := _status_of(error))
            transaction.close(let_pass=status < 500)
            transaction.refusal = reasons.STATUS
            if not stands_in:
                raise
            log.error("Serving a stored page for %r", self.request.path, exc_info=error)
            return None
        finally:
            if "HTTP_IF_NONE_MATCH" in self._hidden:  # transforms answer it by their own ETags
                self.request.environ["HTTP_IF_NONE_MATCH"] = self._hidden["HTTP_IF_NONE_MATCH"]
        if transaction.fall_back(response.status_code):
            response.close()
            return None
        if earlier is not None:
            added = [h for h in earlier.headers if h[0].lower() not in _OF_THE_PAGE]
            response.headers = [header for header in response.headers if header not in added]
            response.cookies = [c for c in response.cookies if c not in earlier.cookies]
        profile = response.cache_profile or transaction.profile
        return transaction.take(response, profile)

    def _stale_page(self, status: int) -> Page | None:
        """Return the page that takes the place of a render that ended with this status."""
        whole = self._whole
        if whole is None or self._handlers:
            return None
        return whole.page if (status >= 500 if whole.found else whole.fall_back(status)) else None

    def _serve(self, page: Page) -> HTTPResponse:
        self._close()
        response = answer(self.request, page.response(), page.dated)
        return self._explained(response, self._whole.report())  # type: ignore[union-attr]

    def _replace_stand_in(self, result: Any, page: Page) -> HTTPResponse:
        made = self.request.make_response(result)
        # A caller of the handler may fail on the stand-in, which it has been through before.
        if made.status_code not in (page.status_code, 304) and made.status_code < 500:
            made.headers = [header for header in made.headers if header != _FROM_A_CACHE]
            return made  # something on the way has overruled the page
        made.close()
        response = self._serve(page)
        if sets_cookie(made):
            response.cookies += made.cookies
            response.headers += [h for h in made.headers if h[0].lower() == "set-cookie"]
            response.make_private()
        return response

    def _store(self, result: Any) -> Any:
        """Store the whole response if it may be, and return what this client gets."""
        profile = getattr(result, "cache_profile", None)
        if profile is None or profile.request_vary is None:
            return self._pass(result)
        whole = self._whole
        if whole is None or whole.profile is not profile:
            whole = self._learn(profile)
        response = whole.take(self.request.make_response(result), profile)
        keep_cookies_private(response)
        self._commit([whole], response)
        return self._respond(whole, response, whole.page)

    def _pass(self, result: Any) -> Any:
        lookup = self._whole and self._whole.lookup
        self._close(let_pass=getattr(result, "status_code", 404) < 500)
        # A response that started early took its profile with it.
        reason = reasons.FLUSHED if self.request.reply_started else reasons.NO_PROFILE
        status = report_render(
            self._shared.engine.stats, lookup.forward if lookup else "bypass", reason
        )
        if result is None or not (self._shared.status_header or "HTTP_RANGE" in self._hidden):
            return result
        response = self.request.make_response(result)
        if "HTTP_RANGE" in self._hidden:
            answer(self.request, response, dated=True, cut_stream=True)
        return self._explained(response, status)

    def _learn(self, profile: CacheProfile) -> Transaction:
        """Take up a profile that only the response has named."""
        request, route, refusal = self.request, matched_route(self.request), None
        resource = Resource(self._address, profile, route, decorated=False)
        routed = layout_of(request).routers
        if routed and (self._indirect or not route or route is not self._route or route.has_hooks):
            refusal = reasons.HOOKS
        elif (
            request.method == "POST"
            and getattr(profile.request_vary, "form", None)
            and PROFILE in request.environ
            and not (self._whole and self._whole.lookup)
        ):  # A WSGI application has read the body. Next time it is read ahead, and handed on.
            refusal = reasons.FORM_CONSUMED
            self._shared.resources.put(self._address, resource)
        if self._whole is not None:
            self._dropped.append(self._whole)  # others wait on its lock until this one is stored
        self.met_profile = True
        self._whole = Transaction(self._shared, request, resource, whole=True, refusal=refusal)
        return self._whole

    def _finish_handlers(self, result: Any) -> Any:
        """Store the handlers' pages, and answer conditions for what has been made of them."""
        request, first = self.request, self._handlers[0]
        response = request.make_response(result)
        cookies = cookies_set(response) if sets_cookie(response) else set()
        for transaction in self._handlers:
            read = transaction.dependence.cookies_read if transaction.dependence else set()
            if cookies and ("*" in read or cookies & read):  # as for a CSRF token that a hook made
                transaction.refusal = transaction.refusal or reasons.SET_COOKIE
        self._commit(self._handlers, response)
        for other in self._handlers[1:]:
            other.report()

        page, profile = first.page, response.cache_profile
        body = b"".join(response.buffer) if response.stream is None else None
        if page is not None and not any(
            body is each for each in (page.body, *page.encoded.values())
        ):
            page = None
        if profile is not None:
            if page is None:  # what hooks added may depend on what they read
                Dependence(request, response, profile, self._shared.vary).tell_clients(response)
            if not parts_of(request).allow(profile) or (cookies and profile.location == "public"):
                response.make_private()
            add_etag(profile, response, request.method, None if page is None else page.etags)
        return self._respond(first, response, page)

    def _commit(self, transactions: list[Transaction], response: HTTPResponse) -> None:
        for transaction in transactions:
            since, lookup = self._since, transaction.lookup
            # The earlier reading also covers what middleware and hooks have read. But after a wait
            # it would doom, one by one, the renders of all who queued behind an invalidated one.
            recent = self._expected or self._shared.engine.storage.local
            if lookup is not None and lookup.since is not None and (lookup.waited or not recent):
                since = lookup.since
            transaction.store(response.cache_dependency, since)
        self._close(let_pass=response.status_code < 500, streams=False)

    def _respond(
        self, transaction: Transaction, response: HTTPResponse, page: Page | None
    ) -> HTTPResponse:
        """Answer the conditions that were hidden. `page` is the one that has this very body."""
        if page is not None and (transaction.found or transaction.refusal is None):
            dated = page.dated
        else:
            dated = not (transaction.found or is_dated_by_render(response))
            if not dated:
                _backdate(response, transaction.profile)
        answer(self.request, response, dated, cut_stream="HTTP_RANGE" in self._hidden)
        return self._explained(response, transaction.report())

    def _close(self, *, let_pass: bool = False, streams: bool = True) -> None:
        for transaction in self._dropped:
            transaction.close()
        for transaction in (*self._handlers, *([self._whole] if self._whole else ())):
            if streams or transaction.refusal != reasons.STREAMING:
                transaction.close(let_pass=let_pass and not transaction.found)

    def _explained(self, response: HTTPResponse, status: str) -> HTTPResponse:
        if self._shared.status_header:
            response.headers.append(("Cache-Status", status))
        return response


def _status_of(error: BaseException) -> int:
    if isinstance(error, Respond):
        status = getattr(error.result, "status_code", error.result)
        return status if isinstance(status, int) and status < 500 else 200
    return error.status_code if isinstance(error, HTTPError) else 500


def _backdate(response: HTTPResponse, profile: CacheProfile) -> None:
    """Date a response that is not stored before any page that is, so that it earns no 304."""
    if rendered := parse_http_date(response.get_header("Last-Modified")):
        life = profile.duration + max(profile.stale_while_revalidate, profile.stale_if_error)
        response.set_header("Last-Modified", format_http_date(max(rendered - life - 1, 0)))
