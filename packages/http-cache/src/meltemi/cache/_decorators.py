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

from ._engine1.parts import covers, parts_of
from ._engine1.visit import PROFILE, VISIT, Visit
from ._profile import CacheProfile, add_etag, apply_profile, none_cache_profile

P = ParamSpec("P")


def response_cache(
    profile: CacheProfile | None = None,
) -> Callable[[Callable[P, Any]], Callable[P, Any]]:
    """Cache a handler's replies as `profile` says; the default is `none_cache_profile`.

    The headers are set here. The server keeps pages only if the cache middleware is installed.

    Where one decorated handler calls another, the outer profile counts. If the inner one would
    share less, the reply is not kept.
    """
    chosen = _checked(none_cache_profile if profile is None else profile)

    def decorate(handler: Callable[P, Any]) -> Callable[P, Any]:
        if not chosen.enabled:
            return handler
        render = transform_handler(partial(_mark_own, chosen))(handler)

        @wraps(handler)
        def cached(*args: P.args, **kwargs: P.kwargs) -> Any:
            request = find_request(args)
            parts = parts_of(request)
            parts.profiles.append(chosen)
            if parts.open:
                return _as_part(chosen, request, handler(*args, **kwargs))
            visit = _visit_of(request) if chosen.request_vary and parts.allow(chosen) else None
            if visit is not None and (stand_in := visit.reach_handler(chosen)) is not None:
                return stand_in
            parts.open = True
            try:
                return render(*args, **kwargs)
            finally:
                parts.open = False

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
            visit: Visit | None = environ.get(VISIT) if profile.request_vary else None
            if visit is None:
                return wsgi_app(environ, start_response)
            if (stand_in := visit.reach_handler(profile)) is not None:
                return stand_in(start_response)
            if visit.request.method == "POST" and getattr(profile.request_vary, "form", None):
                # The body has been read for the key, and must be handed over again.
                reply = wsgi_response(visit.request, wsgi_app, environ)
                start_response(reply.status, reply.headers)
                return reply.stream or reply.buffer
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
        environ = request.environ
        result = None if following is None else following(request)
        if result is None:
            return None
        response = request.make_response(result)
        response.cache_policy = environ.get("wheezy.http.cache_policy", response.cache_policy)
        keys = environ.get("wheezy.http.cache_dependency", ())
        response.cache_dependency += [keys] if isinstance(keys, str) else keys
        profile = environ.get(PROFILE)
        return response if profile is None else _mark(profile, request, response)


def environ_cache_adapter_middleware_factory(
    options: dict[str, Any],
) -> EnvironCacheAdapterMiddleware:
    """Return an `EnvironCacheAdapterMiddleware`."""
    return EnvironCacheAdapterMiddleware()


def _as_part(profile: CacheProfile, request: HTTPRequest, result: Any) -> Any:
    if result is None or isinstance(result, int):  # a state, with the body left on the request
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
    if profile.request_vary is None or _visit_of(request) is None:
        add_etag(profile, response)  # otherwise the middleware does, from the final bytes
        if profile.etag_func and request.environ.get("HTTP_IF_NONE_MATCH"):
            return conditional_response(request, response)
    return response


def _visit_of(request: HTTPRequest) -> Visit | None:
    visit: Visit | None = request.environ.get(VISIT)
    return visit if visit is not None and visit.request is request else None


def _checked(profile: CacheProfile) -> CacheProfile:
    if not isinstance(profile, CacheProfile):
        raise TypeError(f"Give the decorator a CacheProfile, in parentheses; not {profile!r}.")
    return profile
