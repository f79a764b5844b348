"""One request's way through the cache: look up, render, store, respond.

Where a hit would skip nothing but middleware, the whole response is the page, and it is served
ahead of routing. Where it would skip hooks or decorators, handlers.py keeps the handler's.
"""

from collections.abc import Callable
from typing import Any

from meltemi.core import Handler, HTTPRequest, HTTPResponse
from meltemi.core.plumbing import (
    Route,
    fallback_route,
    layout_of,
    matched_route,
    watch_reads,
    writable,
)

from .._engine import reasons
from .._engine.stats import report_render
from .._profile import PROFILE, CacheProfile, keep_cookies_private, sets_cookie
from .conditions import Withheld, answer
from .handlers import HandlerPages
from .keys import Address, Resource
from .transaction import Reading, Shared, Transaction

CONTEXT = "meltemi.cache.context"  # the environ key under which the decorators find it
# Code between the handler and the cache does not meet these on a fresh render, and must not carry
# them into a response of its own.
_ADDED_LAST = frozenset(
    ("age", "content-encoding", "content-length", "cache-control", "expires", "pragma")
)
_FROM_A_CACHE = ("Age", "0")  # tells that code that its own headers may be there already


class Context:
    """A request that may meet a profile. With `expected` it is likely to."""

    _handlers: HandlerPages | None = None
    _whole: Transaction | None = None  # the latest of `_transactions`
    _indirect = False  # a cached handler was reached through code that a hit must not skip

    def __init__(
        self,
        shared: Shared,
        request: HTTPRequest,
        route: Route | None,
        address: Address,
        *,
        expected: bool,
    ) -> None:
        self.request = request
        self._shared, self._route, self._address, self._expected = shared, route, address, expected
        self._transactions: list[Transaction] = []  # one for each profile that it seemed to have
        self._withheld = Withheld()

    def run(self, resource: Resource | None, following: Handler | None) -> Any:
        """Answer the request. `resource` is what is known of its address."""
        # Where a decorator will speak up, waiting is left to it: only then is it certain that
        # this request is a cacheable one.
        if resource is not None and self._look_up(resource, wait=not resource.decorated).found:
            return self._serve()

        clock = Reading.now(self._shared.engine, exact=self._expected)
        depth = len(self.request.pending_transforms)
        try:
            result = self._render(following)
            if self._whole is not None and self._whole.found:
                return self._replace_stand_in(result, self._whole)
            if self._handlers is not None:
                return result and self._handlers.finish(self._own(result), clock)
            if self._whole is not None and self._whole.fall_back(_status(result)):
                self._own(result).close()
                return self._serve()
            profile = getattr(result, "cache_profile", None)
            if profile is None or profile.request_vary is None:
                return self._pass(result)
            return self._store(self._own(result), profile, clock)
        except Exception as error:
            if self._whole is None or self._handlers is not None or not self._whole.recover(error):
                raise
            del self.request.pending_transforms[depth:]  # the page has passed them already
            return self._serve()
        finally:
            self._release()

    @property
    def met_profile(self) -> bool:
        return self._whole is not None or self._handlers is not None

    # What the decorators call during the render

    def may_skip_to(self, handler: object, *, has_arguments: bool = False) -> bool:
        """Whether a hit ahead of routing would skip nothing of the route but this handler."""
        route = self._route
        if route is None:  # without a router, arguments are the only sign of code in between
            direct = not has_arguments
        else:
            direct = getattr(route.handler, "__func__", route.handler) is handler
        self._indirect = self._indirect or not direct
        return self._skips_nothing()

    def reach_handler(self, profile: CacheProfile) -> HTTPResponse | None:
        """Name the profile of the whole response. `None` means "render".

        A response stands in for a stored page. That has been through the middleware between here
        and the cache, so what they make of the stand-in is discarded.
        """
        whole = self._whole
        if whole and (whole.found or (whole.profile is profile and not whole.resource.decorated)):
            return None
        self._release()
        resource = Resource(self._address, profile, self._route, decorated=True)
        if not (whole := self._look_up(resource, wait=True)).found:
            return None
        stand_in = whole.stored_response()
        if stand_in.get_header("Content-Encoding"):  # code on the way may expect text
            stand_in.buffer = []
        stand_in.headers = [h for h in stand_in.headers if h[0].lower() not in _ADDED_LAST]
        stand_in.headers.append(_FROM_A_CACHE)
        return stand_in

    def run_handler(
        self, profile: CacheProfile, call: str | None, render: Callable[[], HTTPResponse]
    ) -> HTTPResponse:
        """Return what `HandlerPages.run` gives."""
        if self._whole is not None and self._whole.found:
            return render()
        if self._handlers is None:
            self._release()
            self._handlers = HandlerPages(self._shared, self.request, self._address, self._withheld)
        return self._handlers.run(profile, call, render)

    # The steps

    def _look_up(self, resource: Resource, *, wait: bool) -> Transaction:
        whole = self._begin(resource)
        if not whole.find(wait=wait) and wait:
            whole.ask_for_all(self._withheld)
        return whole

    def _render(self, following: Handler | None) -> Any:
        request, environ = self.request, self.request.environ
        watch_reads(request)
        outer, environ[CONTEXT] = environ.get(CONTEXT), self
        try:
            return None if following is None else following(request)
        finally:
            environ.update(self._withheld)
            environ.pop(CONTEXT, None)
            if outer is not None:
                environ[CONTEXT] = outer

    def _store(self, response: HTTPResponse, profile: CacheProfile, clock: Reading) -> HTTPResponse:
        whole = self._whole
        if whole is None or whole.profile is not profile:
            whole = self._learn(profile)
        response = whole.take(response, profile)
        keep_cookies_private(response)
        whole.store(response, clock)
        return whole.respond(response, whole.page, self._withheld)

    def _serve(self) -> HTTPResponse:
        whole = self._transactions[-1]
        whole.close()
        return whole.respond(whole.stored_response(), whole.page, self._withheld)

    def _pass(self, result: Any) -> Any:
        lookup = self._whole and self._whole.lookup
        if lookup:
            lookup.release(let_pass=_status(result) < 500)
        # A response that started early took its profile with it.
        reason = reasons.FLUSHED if self.request.reply_started else reasons.NO_PROFILE
        forward = lookup.forward if lookup else "bypass"
        status = report_render(self._shared.engine.stats, forward, reason)
        if result is not None and "HTTP_RANGE" in self._withheld:
            result = answer(self.request, self._own(result), dated=True, cut_stream=True)
        if result is not None and self._shared.status_header:
            result = self._own(result)
            result.headers.append(("Cache-Status", status))
        return result

    def _replace_stand_in(self, result: Any, whole: Transaction) -> HTTPResponse:
        made = self._own(result)
        # A caller of the handler may fail on the stand-in, which it has been through before.
        if whole.page and made.status_code not in (whole.page.status_code, 304, *range(500, 600)):
            made.headers = [header for header in made.headers if header != _FROM_A_CACHE]
            return made  # something on the way has overruled the page
        made.close()
        response = self._serve()
        if sets_cookie(made):
            response.cookies += made.cookies
            response.headers += [h for h in made.headers if h[0].lower() == "set-cookie"]
            response.make_private()
        return response

    def _learn(self, profile: CacheProfile) -> Transaction:
        """Take up a profile that only the response has named."""
        request = self.request
        resource = Resource(self._address, profile, self._route, decorated=False)
        if layout_of(request).routers and not self._skips_nothing():
            return self._begin(resource, reasons.HOOKS)
        by_form = request.method == "POST" and getattr(profile.request_vary, "form", None)
        if by_form and PROFILE in request.environ and not (self._whole and self._whole.lookup):
            # A WSGI application has read the body. Next time it is read ahead, and handed on.
            self._shared.resources.put(self._address, resource)
            return self._begin(resource, reasons.FORM_CONSUMED)
        return self._begin(resource)

    def _skips_nothing(self) -> bool:
        route = self._route
        if self._indirect or route is None:
            return not (self._indirect or layout_of(self.request).routers)
        return not route.has_hooks and target_of(self.request) is route

    def _begin(self, resource: Resource, refusal: str | None = None) -> Transaction:
        self._whole = Transaction(self._shared, self.request, resource, whole=True, refusal=refusal)
        self._transactions.append(self._whole)
        return self._whole

    def _release(self) -> None:
        """Give up the locks that are still held, but for those of streams, which end later."""
        for each in (*self._transactions, *(self._handlers.transactions if self._handlers else ())):
            if each.refusal != reasons.STREAMING:
                each.close()

    def _own(self, result: Any) -> HTTPResponse:
        if isinstance(result, HTTPResponse):
            return writable(self.request, result)
        return self.request.make_response(result)


def target_of(request: HTTPRequest) -> Route | None:
    """Return the request's route or, if its only router has none, what stands for one."""
    route = matched_route(request)
    return (
        fallback_route(request) if route is None and len(layout_of(request).routers) == 1 else route
    )


def _status(result: Any) -> int:
    return getattr(result, "status_code", 404)
