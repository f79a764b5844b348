"""Marking handlers, and WSGI applications, as cacheable."""

from collections.abc import Callable, Iterable
from functools import partial, wraps
from typing import Any, ParamSpec
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from meltemi.core import (
    Handler,
    HTTPRequest,
    HTTPResponse,
    conditional_response,
    find_request,
    transform_handler,
    wsgi_response,
)
from meltemi.core.plumbing import is_request, watch_reads

from ._engine.conditions import CONDITIONS, RANGES
from ._pages.calls import Calls
from ._pages.context import CONTEXT, Context
from ._pages.keys import name_of
from ._pages.parts import covers, parts_of
from ._pages.reads import Dependence, log
from ._profile import PROFILE, CacheProfile, add_etag, apply_profile, none_cache_profile

P = ParamSpec("P")


def response_cache(
    profile: CacheProfile | None = None,
) -> Callable[[Callable[P, object]], Callable[P, HTTPResponse]]:
    """Cache a handler's responses as `profile` says; the default is `none_cache_profile`.

    The headers are set here. The server keeps pages only if the cache middleware is installed.
    The decorated handler has the profile as its `cache_profile`.

    Where one decorated handler calls another, the outer profile counts. If the inner one would
    share less, the response is not kept.
    """
    chosen = _checked(none_cache_profile if profile is None else profile)

    def decorate(handler: Callable[P, object]) -> Callable[P, HTTPResponse]:
        if not chosen.enabled:
            return handler  # type: ignore[return-value]
        render = transform_handler(partial(_mark_own, chosen))(handler)
        calls = Calls(handler)
        warned = False

        @wraps(handler)
        def cached(*args: P.args, **kwargs: P.kwargs) -> Any:
            nonlocal warned
            request = find_request(args, kwargs)
            if not is_request(request):  # a test's mock
                return _mark_alone(chosen, handler(*args, **kwargs))
            parts = parts_of(request)
            parts.profiles.append(chosen)
            if parts.open:
                return _as_part(chosen, request, handler(*args, **kwargs))
            context = _context_of(request)
            if context is None and chosen.request_vary and not warned:
                warned = _warn_without_middleware(request)
            if context is None and chosen.cacheability != "no-cache":
                watch_reads(request)  # for Vary
            parts.open = True
            try:
                if context is None:
                    return render(*args, **kwargs)
                owner, arguments = calls.split(request, args, kwargs)
                whole = context.may_skip_to(cached, has_arguments=bool(arguments))
                if not (chosen.request_vary and parts.allow(chosen)):
                    return render(*args, **kwargs)
                if whole:
                    return context.reach_handler(chosen) or render(*args, **kwargs)
                call = calls.key(cached, request, owner, arguments)
                return context.run_handler(chosen, call, partial(render, *args, **kwargs))
            finally:
                parts.open = False

        cached.cache_profile = chosen  # type: ignore[attr-defined]
        return cached

    return decorate


def wsgi_cache(profile: CacheProfile) -> Callable[[WSGIApplication], WSGIApplication]:
    """As `response_cache`, for a WSGI application behind `EnvironCacheAdapterMiddleware`."""
    _checked(profile)

    def decorate(wsgi_app: WSGIApplication) -> WSGIApplication:
        if not profile.enabled:
            return wsgi_app

        @wraps(wsgi_app, updated=())
        def cached(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
            outer = environ.setdefault(PROFILE, profile)
            if outer is not profile:
                if not covers(outer, profile):
                    environ[PROFILE] = none_cache_profile
                return wsgi_app(environ, start_response)
            context: Context | None = environ.get(CONTEXT) if profile.request_vary else None
            if context is None:
                return wsgi_app(environ, start_response)
            if not context.may_skip_to(None):  # it is mounted in a router, or comes after one
                render = partial(_render_mounted, context.request, wsgi_app, environ)
                return context.run_handler(profile, name_of(wsgi_app), render)(start_response)
            if (stand_in := context.reach_handler(profile)) is not None:
                return stand_in(start_response)
            if context.request.method == "POST" and getattr(profile.request_vary, "form", None):
                # The body has been read for the key, and must be handed over again.
                response = wsgi_response(context.request, wsgi_app, environ)
                start_response(response.status, response.headers)
                return response.stream or response.buffer
            return wsgi_app(environ, start_response)

        return cached

    return decorate


class EnvironCacheAdapterMiddleware:
    """Lets an adapted WSGI application steer the cache through its environ.

    The keys are `wheezy.http.cache_profile`, `wheezy.http.cache_policy` and
    `wheezy.http.cache_dependency`. List it between the cache and the WSGI adapter.
    """

    def __call__(self, request: HTTPRequest, following: Handler | None) -> HTTPResponse | None:
        """Copy those keys to the response."""
        result = None if following is None else following(request)
        if result is None:
            return None
        return _steered(request, request.environ, request.make_response(result))


def environ_cache_adapter_middleware_factory(
    options: dict[str, Any],
) -> EnvironCacheAdapterMiddleware:
    """Return an `EnvironCacheAdapterMiddleware`."""
    return EnvironCacheAdapterMiddleware()


def _steered(
    request: HTTPRequest, environ: WSGIEnvironment, response: HTTPResponse
) -> HTTPResponse:
    response.cache_policy = environ.get("wheezy.http.cache_policy", response.cache_policy)
    tags = environ.get("wheezy.http.cache_dependency", ())
    response.cache_dependency += [tags] if isinstance(tags, str) else tags
    profile = environ.get(PROFILE)
    return response if profile is None else _mark(profile, request, response)


def _render_mounted(
    request: HTTPRequest, wsgi_app: WSGIApplication, environ: WSGIEnvironment
) -> HTTPResponse:
    """Call an application whose environ may be a copy of the request's."""
    for key in {*CONDITIONS, *RANGES}.difference(request.environ):  # withheld since
        environ.pop(key, None)
    response = wsgi_response(request, wsgi_app, environ)
    request.environ[PROFILE] = environ[PROFILE]
    return _steered(request, environ, response)


def _as_part(profile: CacheProfile, request: HTTPRequest, result: Any) -> Any:
    if result is None or isinstance(result, int):  # a status, with the body left on the request
        return result
    response = request.make_response(result)
    parts_of(request).note(profile, response)
    response.cache_profile = None  # the caller's counts
    return response


def _mark_own(profile: CacheProfile, request: HTTPRequest, response: HTTPResponse) -> HTTPResponse:
    parts_of(request).note(profile, response)
    return _mark(profile, request, response)


def _mark(default: CacheProfile, request: HTTPRequest, response: HTTPResponse) -> HTTPResponse:
    if not parts_of(request).allow(response.cache_profile or default):
        response.cache_profile = none_cache_profile
        response.make_private()  # in case it has headers of its own
    apply_profile(default, response)
    profile = response.cache_profile
    if profile.request_vary and _context_of(request) and not request.reply_started:
        return response  # the middleware does the rest, from the final bytes
    if profile.cacheability != "no-cache":
        Dependence(request, response, profile).tell_clients(response)
    add_etag(profile, response, request.method)
    if profile.etag_func and request.environ.get("HTTP_IF_NONE_MATCH"):
        return conditional_response(request, response)
    return response


def _mark_alone(profile: CacheProfile, response: Any) -> Any:
    """Mark a response that has no real request, and may be a mock itself."""
    if issubclass(type(response), HTTPResponse):
        apply_profile(profile, response)
        add_etag(response.cache_profile, response, "GET")
    else:
        response.cache_profile = profile
        response.cache_policy = getattr(response, "cache_policy", None) or profile.cache_policy()
    return response


def _context_of(request: HTTPRequest) -> Context | None:
    context: Context | None = request.environ.get(CONTEXT)
    return context if context is not None and context.request is request else None


def _warn_without_middleware(request: HTTPRequest) -> bool:
    """Warn once for each application; return whether this one lacks the middleware."""
    options = request.options
    if "http_cache_stats" in options:
        return False
    if "meltemi.cache.warned" not in options:
        options["meltemi.cache.warned"] = True
        log.warning(
            "The handler of %r has a profile that keeps pages on the server, but nothing is kept. "
            "Add http_cache_middleware_factory to the application's middleware.",
            request.path,
        )
    return True


def _checked(profile: CacheProfile) -> CacheProfile:
    if not isinstance(profile, CacheProfile):
        raise TypeError(f"Give the decorator a CacheProfile, in parentheses; not {profile!r}.")
    return profile
