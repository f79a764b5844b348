"""The content cache as a middleware."""

from contextlib import suppress
from typing import Any, overload

from wheezy.caching import NullCache

from meltemi.core import Handler, HTTPRequest, MiddlewareFactory, Store

from ._engine.stats import CacheStats
from ._engine1.guards import all_hold
from ._engine1.page import Page
from ._engine1.report import Reporter
from ._engine1.routes import Address, Routes, varied_values
from ._engine1.shelf import Shelf, Unavailable
from ._engine1.visit import Engine, Visit
from ._policy import seconds
from ._stores.base import BaseStore
from ._stores.memory import BoundedMemoryCache
from ._vary import RequestVary

_OPTIONS = {
    "CACHE_STATUS": "status_header",
    "CACHE_LOCK_SECONDS": "lock_seconds",
    "CACHE_WAIT_SECONDS": "wait_seconds",
    "CACHE_MAX_PAGE_SIZE": "max_page_size",
}


class HTTPCacheMiddleware:
    """Answers requests from stored pages, and stores the replies that have a cache profile.

    A hit skips everything that is listed after this middleware, checks of identity included.

    Args:
        cache: Any store with wheezy.caching's contract.
        middleware_vary: What sets requests apart under every profile. Scheme, host, mount
            prefix, path and method always do.
        status_header: Explain each reply in a Cache-Status header (RFC 9211).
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
        if not isinstance(max_page_size, int) or max_page_size < 0:
            raise ValueError(f"max_page_size is a number of bytes, not {max_page_size!r}.")
        self.cache = cache
        self.stats = CacheStats()
        shelf, routes = Shelf(cache, self.stats), Routes()
        self._engine = Engine(
            shelf,
            routes,
            Reporter(self.stats, status_header),
            max(seconds(lock_seconds, "lock_seconds"), 1),
            seconds(wait_seconds, "wait_seconds"),
            max_page_size,
        )
        self._routes = routes.known
        self._extra = varied_values(middleware_vary)
        self._memory = cache if type(cache) is BoundedMemoryCache and not status_header else None
        # Other stores are left alone: workers that are forked later would share the connection.
        if isinstance(cache, BaseStore):
            with suppress(Unavailable):
                shelf.read_clock()

    def __call__(self, request: HTTPRequest, following: Handler | None) -> Any:
        """Return a stored page, or what `following` renders."""
        environ = request.environ
        address: Address
        try:  # PERF: the keys are nearly always there, and `get` costs twice as much
            address = (
                environ["wsgi.url_scheme"],
                environ["HTTP_HOST"] or request.host,
                environ["SCRIPT_NAME"],
                environ["PATH_INFO"],
            )
        except KeyError:
            address = _sparse_address(request)
        if self._extra is not None:
            address += (self._extra(request),)
        memory = self._memory
        if request.method not in ("GET", "HEAD"):
            address += (request.method,)
        elif memory is not None and "HTTP_AUTHORIZATION" not in environ and not request.personal:
            # PERF: the common hit, without a `Visit`.
            route = self._routes.get(address)
            if route is not None:
                key = route.key or route.base_key(request) + route.variant(request)
                page = memory._notes.get(key) or _valid_page(memory, key, route.namespace)
                if page is not None:
                    response = page.fresh_reply(request)
                    if response is not None:
                        self.stats.hits += 1
                        return response
        return Visit(self._engine, request, address).run(following)


def _valid_page(memory: BoundedMemoryCache, key: str, namespace: str | None) -> Page | None:
    """Return the page if its guards hold, and note it: they will until the next write."""
    notes = memory._notes  # taken first, so that a write from here on discards the note
    page = memory.get(key, namespace)
    if type(page) is not Page or not all_hold(memory, page.guards):
        return None
    notes[key] = page
    return page


def _sparse_address(request: HTTPRequest) -> Address:
    value = request.environ.get
    host = value("HTTP_HOST") or request.host
    return value("wsgi.url_scheme"), host, value("SCRIPT_NAME", ""), value("PATH_INFO", "")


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
