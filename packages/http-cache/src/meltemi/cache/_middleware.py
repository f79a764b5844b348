"""The content cache as a middleware."""

from typing import Any, overload

from wheezy.caching import NullCache

from meltemi.core import Handler, HTTPRequest, MiddlewareFactory, Store
from meltemi.core.plumbing import Route, in_place, layout_of, switch

from ._base.hit import BaseMiddleware
from ._engine.lookup import Engine
from ._engine.stats import CacheStats
from ._pages.context import Context, target_of
from ._pages.keys import Address, Resource, variant_values, varied_values
from ._pages.page import Page
from ._pages.transaction import Shared
from ._stores.memory import BoundedMemoryCache
from ._vary import RequestVary

_OPTIONS = {
    "CACHE_STATUS": "status_header",
    "CACHE_LOCK_SECONDS": "lock_seconds",
    "CACHE_WAIT_SECONDS": "wait_seconds",
    "CACHE_MAX_PAGE_SIZE": "max_page_size",
}
_MOST_TRIALS = 20


@in_place
class HTTPCacheMiddleware(BaseMiddleware):
    """Answers requests from stored pages, and stores the responses that have a cache profile.

    A hit may skip the middleware that is listed after this one, checks of identity included.

    Args:
        cache: Any store with wheezy.caching's contract.
        middleware_vary: What sets requests apart under every profile. Scheme, host, mount
            prefix, path and method always do.
        status_header: Explain each response in a Cache-Status header (RFC 9211).
        lock_seconds: How long a render may take before another request starts one too.
        wait_seconds: The longest that a request waits for the renders of others.
        max_page_size: The largest body to store, in bytes.

    Attributes:
        stats: The counters.
    """

    def __init__(
        self,
        cache: Store,
        middleware_vary: RequestVary | None = None,
        *,
        status_header: bool = False,
        lock_seconds: float = 5,
        wait_seconds: float = 10,
        max_page_size: int = 4 * 1024 * 1024,
    ) -> None:
        status_header = switch(status_header, "CACHE_STATUS")
        engine = Engine(
            cache,
            Page,
            variant_values,
            lock_seconds=lock_seconds,
            wait_seconds=wait_seconds,
            max_page_size=max_page_size,
        )
        self.cache = cache
        self.stats = engine.stats
        self._shared = Shared(engine, middleware_vary, status_header)
        self._extra = varied_values(middleware_vary)
        self._latest = self._shared.latest.items
        self._load, self._stats = engine.storage.load, engine.stats
        # A route is on trial until it is known to lead to a profile, or not to.
        self._trials: dict[Route | None, int] = {}
        self._cached: set[Route | None] = set()
        self._uncached = set()

    def _note_profile(self, route: Route | None, result: object) -> None:
        if _keeps_pages(result):
            self._uncached.discard(route)
            self._cached.add(route)

    def _run(self, request: HTTPRequest, following: Handler | None, route: Route | None) -> Any:
        """Take a request through a `Context`, and learn from it whether its route is cached."""
        address = self._address(request)
        resource = self._shared.resources.get(address)
        target = target_of(request)
        if resource is not None and resource.route is not target:
            resource = None
        marked = route is not None and _keeps_pages(route.handler)
        expected = resource is not None or (
            request.method in ("GET", "HEAD") and (marked or route in self._cached)
        )
        context = Context(self._shared, request, target, address, expected=expected)
        status = 500
        try:
            response = context.run(resource, following)
            status = getattr(response, "status_code", 404)
            return response
        finally:
            if route not in self._cached and following and layout_of(request).routers:
                request.options.setdefault("http_cache_stats", self.stats)  # says that we are here
                self._judge(route, context.met_profile, status, marked)

    def _resource_of(self, request: HTTPRequest) -> Resource | None:
        resource = self._shared.resources.get(self._address(request))
        return resource if resource is not None and resource.quick else None

    def _address(self, request: HTTPRequest) -> Address:
        value = request.environ.get
        host = value("HTTP_HOST") or request.host
        address: Address
        address = value("wsgi.url_scheme"), host, value("SCRIPT_NAME", ""), value("PATH_INFO", "")
        if self._extra is not None:
            address += (self._extra(request),)
        return address if request.method in ("GET", "HEAD") else (*address, request.method)

    def _judge(self, route: Route | None, met_profile: bool, status: int, marked: bool) -> None:
        """A refusal proves little: the request may have ended short of the handler."""
        if route not in self._trials:
            for old in [known for known in [*self._trials] if known and not known.current]:
                self._trials.pop(old, None)
                self._cached.discard(old)
                self._uncached.discard(old)
        trials = self._trials[route] = self._trials.get(route, 0) + 1
        if met_profile:
            self._cached.add(route)
            self._uncached.discard(route)
        elif not self._shared.status_header and (
            (status < 300 and not marked) or trials >= _MOST_TRIALS
        ):
            self._uncached.add(route)


def _keeps_pages(response_or_handler: object) -> bool:
    profile = getattr(response_or_handler, "cache_profile", None)
    return getattr(profile, "request_vary", None) is not None


@overload
def http_cache_middleware_factory(options: None = None) -> MiddlewareFactory: ...
@overload
def http_cache_middleware_factory(options: dict[str, Any]) -> HTTPCacheMiddleware | None: ...
def http_cache_middleware_factory(options: dict[str, Any] | None = None) -> Any:
    """Make the cache middleware from the options. List it as it is, or called without arguments.

    The store is `options["http_cache"]`; a `BoundedMemoryCache` is put there if there is none.
    `http_cache_middleware_vary`, `CACHE_STATUS`, `CACHE_LOCK_SECONDS`, `CACHE_WAIT_SECONDS` and
    `CACHE_MAX_PAGE_SIZE` are the arguments of `HTTPCacheMiddleware`. The counters are put into
    `options["http_cache_stats"]`.
    """
    if options is None:
        return http_cache_middleware_factory
    if options.get("http_cache") is None:
        options["http_cache"] = BoundedMemoryCache()
    if isinstance(options["http_cache"], NullCache):
        options["http_cache_stats"] = CacheStats()
        return None
    settings = {name: options[option] for option, name in _OPTIONS.items() if option in options}
    vary = options.get("http_cache_middleware_vary")
    middleware = HTTPCacheMiddleware(options["http_cache"], vary, **settings)
    options["http_cache_stats"] = middleware.stats
    return middleware
