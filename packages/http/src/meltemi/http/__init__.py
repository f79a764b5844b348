"""The whole of Meltemi under one name, laid out as wheezy.http is.

A package is imported when one of its names is first used. `redirect` is core's, which returns a
response; the router's, which raises, is `raise_redirect`. Type checkers read `__init__.pyi`.
"""

from importlib import import_module

_NAMES = {
    "core": """
        HTTP_HEADER_CACHE_CONTROL_DEFAULT HTTP_STATUS CachePolicy Fields HTTPCookie HTTPError
        HTTPRequest HTTPResponse Handler LimitError Middleware MiddlewareFactory ParseError
        PersonalSource RequestHeaders Respond Snapshot Store Stream StreamingResponse Transform
        Upload WSGIAdapterMiddleware WSGIApplication accept_method ajax_redirect allowed_hosts
        bad_request bootstrap_http_defaults choose_encoding conditional_response conditional_status
        cors encode_json error400 error401 error402 error403 error404 error405 error500
        error_response file_response find_request forbidden format_http_date found http_error
        internal_error json_response method_not_allowed not_found parse_cookie parse_http_date
        parse_multipart parse_qs parse_urlencoded permanent_redirect redirect secure see_other
        split_header temporary_redirect transform_chain transform_handler trusted_proxies
        unauthorized wrap_middleware wsgi_adapter_middleware_factory wsgi_response
    """,
    "router": """
        SERVER_RETURN Application Args EmptyForm Field FieldStorage Headers Request Route Router
        raise_redirect state
    """,
    "cache": """
        ANALYTICS_COOKIES TRACKING_PARAMETERS HTTPCache
        BoundedMemoryCache CacheProfile CacheStats CacheableResponse EnvironCacheAdapterMiddleware
        HTTPCacheMiddleware HTTPCachePolicy MemcachedCache NotModifiedResponse RedisCache
        RequestVary StoreError SurfaceResponse environ_cache_adapter_middleware_factory etag_md5
        etag_md5crc32 http_cache_middleware_factory invalidate make_etag make_etag_crc32
        none_cache_profile purge response_cache wsgi_cache
    """,
    "transforms": """
        compress_transform etag_transform gzip_transform response_transforms
        security_headers_transform transforms_middleware
    """,
    "session": """
        Flash PoorSession Session SessionError SessionStoreError csrf_middleware_factory
        open_session revoke_session session_middleware_factory
    """,
    "testing": """
        DEFAULT_ENVIRON BenchmarkMixin Form FormFile PageMixin WSGIClient WSGIClientError
    """,
}
_HOMES = {name: f"meltemi.{home}" for home, names in _NAMES.items() for name in names.split()}
_SUBMODULES = (
    "application", "authorization", "cache", "cachepolicy", "cacheprofile", "config", "cookie",
    "functional", "method", "middleware", "parse", "request", "response", "transforms",
)  # fmt: skip

__all__ = [*_HOMES, "request"]


def __getattr__(name: str) -> object:
    if name in _HOMES:
        value = globals()[name] = getattr(import_module(_HOMES[name]), name)
        return value
    if name in _SUBMODULES or name == "compat":
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES, *_SUBMODULES})
