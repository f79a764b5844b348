"""The way of a request through `HTTPCache`: lookup, coalescing, revalidation, invalidation."""

import logging
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing
from functools import partial
from io import BytesIO
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from meltemi.core import Store, Stream

from .._engine.conditions import CONDITIONS, RANGES
from .._engine.lookup import Engine, Lookup
from .._engine.stats import CacheStats, report_hit
from .._storage import on_invalidate as add_callback
from .._stores.memory import BoundedMemoryCache
from .fields import Headers
from .passing import OtherMethod, pass_on
from .policy import Policy, checked_seconds, lifetimes_by_folder
from .render import Render
from .request import Request
from .site import PATH_PROOF, URL_PROOF, Site
from .stored import StoredResponse
from .tracking import ANALYTICS_COOKIES, TRACKING_PARAMETERS, Pairs
from .vary import LANGUAGE, in_favourite_language, select

log = logging.getLogger("meltemi.cache")

# A render for nobody goes without these. A server's file wrapper may be tied to its connection.
_OF_THE_CLIENT = (
    *CONDITIONS,
    *RANGES,
    "HTTP_IF_MATCH",
    "HTTP_IF_UNMODIFIED_SINCE",
    "wsgi.file_wrapper",
)


class HTTPCache:
    """A shared HTTP cache (RFC 9111) around any WSGI application, steered by its response headers.

    Args:
        app: The application.
        store: Where pages are kept. By default that is each worker's memory, and invalidations
            reach all workers of the machine.
        heuristic_freshness: Keep a response that has Last-Modified and states no lifetime for a
            tenth of its age, and a day at most.
        stale_if_error: For so many seconds a stale page stands in for a 5xx or an exception, where
            its own headers say nothing about that.
        default_lifetime: Seconds for responses that state none; or a mapping from paths, each of
            which covers all below it, to seconds.
        ignored_parameters: Query parameters outside the key. `*` stands for any characters.
        ignored_cookies: Cookies outside the key, likewise.
        cookie_variants: Store `Vary: Cookie` responses for visitors with other cookies too.
        allow_reload: Let a client's `no-cache`, `max-age` or `min-fresh` force a revalidation.
        keep_tag_headers: Leave Surrogate-Key and Cache-Tag on responses, for a CDN.
        on_invalidate: Called with `(tags, urls)` after each `invalidate` or `purge` of the store.
        status_header: Explain each answer in a Cache-Status header.
        max_page_size: A response of more bytes is sent, and not stored.
        lock_seconds: After so long, a render no longer keeps others from starting theirs.
        wait_seconds: A request waits so long at most for another's render.

    Attributes:
        store: What `invalidate` and `purge` take.
        stats: This process's counters.
    """

    def __init__(
        self,
        app: WSGIApplication,
        store: Store | None = None,
        heuristic_freshness: bool = False,
        stale_if_error: float = 0,
        *,
        default_lifetime: float | Mapping[str, float] | None = None,
        ignored_parameters: Iterable[str] = TRACKING_PARAMETERS,
        ignored_cookies: Iterable[str] = ANALYTICS_COOKIES,
        cookie_variants: bool = False,
        allow_reload: bool = False,
        keep_tag_headers: bool = False,
        on_invalidate: Callable[[tuple[str, ...], tuple[str, ...]], object] | None = None,
        status_header: bool = True,
        max_page_size: int = 4 * 1024 * 1024,
        lock_seconds: float = 5,
        wait_seconds: float = 10,
    ) -> None:
        if not callable(app):
            raise TypeError(f"HTTPCache wraps a WSGI application, not {app!r}.")
        if isinstance(store, str):
            raise TypeError("store is a store, such as RedisCache(url), and not its address.")
        if on_invalidate is not None and not callable(on_invalidate):
            raise TypeError(f"on_invalidate is a function of (tags, urls), not {on_invalidate!r}.")
        self._policy = policy = Policy(
            heuristic_freshness,
            checked_seconds(stale_if_error, "stale_if_error"),
            lifetimes_by_folder(default_lifetime),
            Pairs(ignored_parameters, "&"),
            Pairs(ignored_cookies, ";", ends=", "),  # servers join two Cookie lines with a comma
            cookie_variants,
            allow_reload,
            keep_tag_headers,
            status_header,
            max_page_size,
        )
        self.app = app
        self.store: Store = BoundedMemoryCache() if store is None else store
        self._engine = Engine(
            self.store,
            StoredResponse,
            partial(select, policy.ignored_cookies),
            lock_seconds=lock_seconds,
            wait_seconds=wait_seconds,
            max_page_size=max_page_size,
        )
        self.stats: CacheStats = self._engine.stats
        self._site = Site(app, policy, self._engine)
        if on_invalidate is not None:
            add_callback(self.store, on_invalidate)

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        site = self._site
        if environ["REQUEST_METHOD"] not in ("GET", "HEAD"):
            return OtherMethod(site, start_response).run(environ)
        if site.history.of_path(environ.get("PATH_INFO", ""), 0) >= PATH_PROOF:
            return pass_on(site, environ, start_response)
        request = site.policy.read(environ)
        refusals = site.history.of_url(request)
        if (not refusals or self._may_have_variant(request)) and not request.has_body:
            entry = site.engine.peek(request.key, environ)
            if entry is not None and self._serves(entry, request):
                return self._hit(request, entry, start_response)
        if refusals >= URL_PROOF or (refusals and request.is_tracked()) or request.has_body:
            return pass_on(site, environ, start_response, request, proven=refusals >= URL_PROOF)
        return self._look_further(request, environ, start_response)

    def _look_further(
        self, request: Request, environ: WSGIEnvironment, start_response: StartResponse
    ) -> Iterable[bytes]:
        """Find an entry that one read did not, or wait for one, or have it rendered."""
        site = self._site
        lookup = Lookup(site.engine, request.key, {**environ, "REQUEST_METHOD": "GET"})
        if fresh := lookup.find():
            lookup.forward = "request"  # if it is not served, that is for the request's sake
        entry = lookup.entry or self._other_entry(request, lookup)
        if entry is not None and self._serves(entry, request):
            return self._hit(request, entry, start_response)
        entry = lookup.entry
        if entry is not None and self._serves(entry, request, entry.stale_while_revalidate):
            return self._hit_then_revalidate(request, entry, start_response)
        if "only-if-cached" in request.directives:
            start_response("504 Gateway Timeout", [("Content-Type", "text/plain")])
            return [] if request.method == "HEAD" else [b"No stored response fits this request."]
        if not self._may_share(request, lookup):
            return pass_on(site, environ, start_response, request, lookup.forward)

        # Waiting is no use where a render is not shared, or must be revalidated by each request.
        never_fresh = entry is not None and entry.expires <= entry.created
        if fresh or never_fresh or site.history.of_url(request):
            lookup.lead()
        elif lookup.coalesce() and lookup.entry and self._may_share(request, lookup):
            return self._hit(request, lookup.entry, start_response)
        if not self._may_share(request, lookup):  # for what has turned up meanwhile
            lookup.release()
            return pass_on(site, environ, start_response, request, lookup.forward)
        return Render(site, request, lookup, start_response).run(environ)

    def _may_share(self, request: Request, lookup: Lookup[StoredResponse]) -> bool:
        """Whether the request can have a part in the entry that others share."""
        return not (
            request.method == "HEAD"
            or "no-store" in request.directives
            or self._policy.excludes(request, lookup.variants)
            or (request.authorized and lookup.entry is not None and not lookup.entry.is_public)
        )

    def _may_have_variant(self, request: Request) -> bool:
        variants = self._engine.variants.get(request.key)
        return variants is not None and not self._policy.excludes(request, variants)

    def _serves(self, entry: StoredResponse, request: Request, grace: float = 0) -> bool:
        now = time.time()
        return (
            now < entry.expires + grace
            and (not request.authorized or entry.is_public)
            and not (
                self._policy.allow_reload
                and request.refuses(now - entry.created, entry.expires - now)
            )
        )

    def _other_entry(
        self, request: Request, lookup: Lookup[StoredResponse]
    ) -> StoredResponse | None:
        """Return an entry that is not this request's variant, and yet answers it."""
        environ = request.environ
        if LANGUAGE in lookup.variants.headers and (favourite := in_favourite_language(environ)):
            return self._engine.peek(request.key, favourite)
        if "HTTP_RANGE" in environ and environ.keys().isdisjoint((*CONDITIONS, "HTTP_IF_RANGE")):
            part = Lookup(self._engine, request.part_key, environ)
            return part.entry if request.method == "GET" and part.find() else None
        return None

    def _hit(
        self, request: Request, entry: StoredResponse, start_response: StartResponse
    ) -> list[bytes]:
        until, headers = entry.prepared
        if (now := time.time()) < until:
            self.stats.hits += 1
        else:
            headers = self._policy.headers_of(entry, report_hit(self.stats, entry))
            next_second = entry.created + int(now - entry.created) + 1
            entry.prepared = min(next_second, entry.expires), headers
        status, headers, body = self._policy.answer(request, entry, headers.copy())
        start_response(status, headers)
        return [body]

    def _hit_then_revalidate(
        self, request: Request, entry: StoredResponse, start_response: StartResponse
    ) -> Iterable[bytes]:
        request.detach()
        headers = self._policy.headers_of(entry, report_hit(self.stats, entry))
        status, headers, body = self._policy.answer(request, entry, headers)
        write = start_response(status, headers)
        if not body and callable(write):
            write(b"")  # or waitress would keep the headers back until `close` has returned
        return _Then(body, partial(self._revalidate, request))

    def _revalidate(self, request: Request) -> None:
        """Render a stale page anew for nobody, unless another request does or has."""
        environ = {**request.environ, "REQUEST_METHOD": "GET", "wsgi.input": BytesIO()}
        for key in _OF_THE_CLIENT:
            environ.pop(key, None)
        lookup = Lookup(self._engine, request.key, environ)
        try:
            if lookup.find() or not lookup.lead() or lookup.find():
                return
            render = Render(self._site, self._policy.read(environ), lookup, _discard)
            with closing(Stream(render.run(environ))) as body:
                chunks = iter(body)
                while render.recording and next(chunks, None) is not None:
                    pass
        except Exception:
            log.exception("Revalidating %r failed, so its stale page stays", request.path)
        finally:
            lookup.release()


class _Then:
    """A body whose `close`, which the server calls when it has been sent, does one more thing."""

    def __init__(self, body: bytes, then: Callable[[], None]) -> None:
        self._body = body
        self._pending = [then]

    def __iter__(self) -> Iterator[bytes]:
        return iter((self._body,))

    def close(self) -> None:
        if self._pending:
            self._pending.pop()()


def _discard(status: str, headers: Headers, exc_info: object = None) -> Callable[[bytes], object]:
    return len
