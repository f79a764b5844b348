"""A harbour office on wheezy.http alone. It knows nothing of Meltemi."""

from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal
from itertools import count

from wheezy import http
from wheezy.caching import MemoryCache
from wheezy.caching.patterns import Cached
from wheezy.core.collections import first_item_adapter, last_item_adapter
from wheezy.http import (
    CacheProfile,
    HTTPCachePolicy,
    HTTPCookie,
    HTTPResponse,
    RequestVary,
    WSGIApplication,
    accept_method,
    bootstrap_http_defaults,
    json_response,
    none_cache_profile,
    response_cache,
    secure,
)
from wheezy.http.cache import etag_md5, etag_md5crc32, wsgi_cache
from wheezy.http.middleware import (
    environ_cache_adapter_middleware_factory,
    http_cache_middleware_factory,
    wsgi_adapter_middleware_factory,
)
from wheezy.http.transforms import gzip_transform, response_transforms

NOON = datetime(2031, 5, 6, 12, tzinfo=UTC)
FORECAST = "North, five to six, later seven. " * 40


def text(content, content_type="text/plain; charset=UTF-8", **attributes):
    response = HTTPResponse(content_type)
    response.write(str(content))
    for name, value in attributes.items():
        setattr(response, name, value)
    return response


def with_header(name, value, response):
    response.headers.append((name, value))
    return response


def plain(value):
    """`value` without the classes of either library."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    return [plain(item) for item in value] if isinstance(value, list | tuple) else value


def attributes(request):
    return text([plain(getattr(request, name)) for name in request.query["show"]])


def adapters(request):
    query = request.query
    first, last = first_item_adapter(query)["a"], last_item_adapter(query)["a"]
    return text([first, last, request.get_param("a"), request.get_param("absent")])


def uploads(request):
    files = [file for listed in request.files.values() for file in listed]
    return text([plain(request.form), [(f.name, f.filename, f.type, f.value) for f in files]])


def latin(request):
    response = HTTPResponse("text/plain; charset=iso-8859-1", "iso-8859-1")
    response.write("crêpe")
    response.write_bytes(b"!")
    return response


def cookie(**arguments):
    return lambda request: text(
        "", cookies=[HTTPCookie("berth", options=request.options, **arguments)]
    )


def policy(cacheability, **calls):
    def handler(request):
        made = HTTPCachePolicy(cacheability)
        for name, arguments in calls.items():
            getattr(made, name)(*arguments)
        return text("", cache_policy=made)

    return handler


def sign(name):
    return lambda request, response: with_header("X-Signed", name, response)


def make_app():
    store, renders = MemoryCache(), count(1)

    def page(request):
        return text(f"render {next(renders)}", cache_dependency=["tides:"])

    def cached(location="server", handler=page, duration=60, **arguments):
        return response_cache(CacheProfile(location, duration=duration, **arguments))(handler)

    def changed(**values):
        return lambda request: text(f"render {next(renders)}", **values)

    def headed(name, value):
        return lambda request: with_header(name, value, page(request))

    def with_cookie(request):
        response = page(request)
        response.cookies.append(HTTPCookie("berth", "7", options=request.options))
        return response

    @response_cache(none_cache_profile)
    def new_tides(request):
        Cached(store).dependency.delete("tides:")
        return text("changed")

    def zipped(handler=lambda request: text(FORECAST), **arguments):
        return response_transforms(gzip_transform(**arguments))(handler)

    def in_pieces(request):
        response = text("Forecast: ")
        response.write(FORECAST)
        return response

    def tagged(request):
        response = text(FORECAST, cache_policy=HTTPCachePolicy("public"))
        response.cache_policy.etag('"v1"')
        return response

    routes = {
        "/request": attributes,
        "/request/crêpe": attributes,
        "/adapters": adapters,
        "/uploads": uploads,
        "/stream": lambda request: text(request.stream.read(request.content_length)),
        "/whole-stream": lambda request: text(request.stream.read()),
        "/latin": latin,
        "/none": lambda request: None,
        "/status": lambda request: text("x", status_code=int(request.get_param("code"))),
        "/own-header": lambda request: with_header(*request.query["pair"], text("x")),
        "/json": lambda request: json_response([[NOON, NOON.date(), Decimal("1.5"), "ê</b>"]]),
        "/json-object": lambda request: json_response({"depth": 1.5, 7: None, "big": 2**70}),
        "/json-nan": lambda request: json_response([float("nan")]),
        "/preset": lambda request: getattr(http, request.get_param("name"))(),
        "/http-error": lambda request: http.http_error(409),
        "/redirect": lambda request: getattr(http, request.get_param("name"))("/quay?a=1"),
        "/redirect-far": lambda request: http.redirect("/quai d'été"),
        "/get-only": accept_method("GET")(lambda request: text("ok")),
        "/get-post": accept_method(("GET", "POST"))(lambda request: text("ok")),
        "/secure": secure(lambda request: text("ok")),
        "/secure-off": secure(enabled=False)(lambda request: text("ok")),
        "/cookie": cookie(value="7"),
        "/cookie-full": cookie(
            value="7", path="/quay", domain="port.test", expires=NOON, secure=True, httponly=True
        ),
        "/cookie-lax": cookie(value="7", samesite="lax"),
        "/cookie-none": cookie(value="7", samesite="none"),
        "/cookie-age": cookie(value="7", max_age=60),
        "/cookie-zone": cookie(value="7", expires=NOON.astimezone(timezone(timedelta(hours=3)))),
        "/cookie-odd": cookie(value="a; b"),
        "/cookie-delete": lambda request: text(
            "", cookies=[HTTPCookie.delete("berth", options=request.options)]
        ),
        "/policy/no-cache": policy("no-cache", no_store=()),
        "/policy/private": policy("private", max_age=[timedelta(minutes=1)], must_revalidate=()),
        "/policy/public": policy(
            "public",
            private=["X-A"],
            no_cache=["X-B"],
            proxy_revalidate=(),
            no_transform=(),
            append_extension=["immutable"],
            expires=[NOON],
            last_modified=[NOON],
            etag=['"v1"'],
            vary=["Accept", "Cookie"],
        ),
        "/policy/shared": policy("public", smax_age=[5]),
        "/policy/both-revalidate": policy("public", must_revalidate=(), proxy_revalidate=()),
        "/policy/negative": policy("public", max_age=[-5]),
        "/policy/forbidden": policy("no-cache", max_age=[5]),
        "/policy/alias": lambda request: text("", cache=HTTPCachePolicy("public")),
        **{
            f"/cache/{name}": cached(name)
            for name in ("none", "server", "client", "both", "public")
        },
        "/cache/off": cached(enabled=False),
        "/cache/no-store": cached("both", no_store=True, http_max_age=5, namespace="n"),
        "/cache/query": cached(vary_query=["page"]),
        "/cache/bare-string": cached(vary_query="page"),
        "/cache/star": cached(vary_query="*"),
        "/cache/form": cached(vary_form=["q"]),
        "/cache/cookies": cached(vary_cookies=["lang"]),
        "/cache/environ": cached(vary_environ=["HTTP_X_PORT"]),
        "/cache/http-vary": cached("public", http_vary=["X-Port"]),
        "/cache/server-vary": cached(http_vary=["X-Port"]),
        "/cache/etag": cached("public", lambda request: text("x"), etag_func=etag_md5),
        "/cache/crc": cached("both", lambda request: text("x"), etag_func=etag_md5crc32),
        "/cache/server-etag": cached("server", lambda request: text("x"), etag_func=etag_md5),
        "/cache/long": cached(duration=timedelta(days=40)),
        "/cache/float": lambda request: cached(duration=1.5)(request),
        "/cache/missing": cached("public", changed(status_code=404)),
        "/cache/own-policy": cached(handler=changed(cache_policy=HTTPCachePolicy("public"))),
        "/cache/own-profile": cached(handler=changed(cache_profile=none_cache_profile)),
        "/cache/undecorated": changed(cache_profile=CacheProfile("server", duration=60)),
        "/cache/cookie": cached(handler=with_cookie),
        "/cache/cookie-header": cached(handler=headed("set-cookie", "berth=7")),
        "/cache/own-no-store": cached(handler=headed("Cache-Control", "no-store")),
        "/cache/gzip": cached(handler=zipped()),
        "/cache/change": new_tides,
        "/cache/key": lambda request: text(RequestVary(query=["q"]).key(request)),
        "/signed": response_transforms(sign("a"), sign("b"))(lambda request: text("x")),
        "/signed-none": response_transforms(lambda request, response: text(response is None))(
            lambda request: None
        ),
        "/transform-none": response_transforms(lambda request, response: None)(page),
        "/gzip": zipped(compress_level=9),
        "/gzip/short": zipped(lambda request: text("calm")),
        "/gzip/pieces": zipped(in_pieces),
        "/gzip/vary": zipped(vary=True),
        "/gzip/tagged": zipped(tagged, vary=True),
        "/gzip/type": zipped(lambda request: text(FORECAST, request.get_param("type"))),
        "/gzip/partial": zipped(lambda request: text(FORECAST, status_code=206)),
        "/gzip/encoded": zipped(
            lambda request: with_header("Content-Encoding", "br", text(FORECAST))
        ),
    }

    def router(request, following):
        handler = routes.get(request.environ["PATH_INFO"].encode("latin-1").decode())
        return handler(request) if handler else following(request)

    def foreign(environ, start_response):
        if environ["PATH_INFO"] == "/foreign/policy":
            environ["wheezy.http.cache_policy"] = HTTPCachePolicy("public")
        environ["wheezy.http.cache_dependency"] = ["tides:"]
        start_response("200 OK", [("Content-Type", "text/plain"), ("X-Foreign", "yes")])
        chunks = [b"render ", str(next(renders)).encode()]
        return iter(chunks) if environ["PATH_INFO"] == "/foreign/stream" else chunks

    kept = wsgi_cache(CacheProfile("server", duration=60))(foreign)

    def wsgi_app(environ, start_response):
        return (kept if environ["PATH_INFO"] == "/foreign/kept" else foreign)(
            environ, start_response
        )

    middleware = [
        bootstrap_http_defaults,
        http_cache_middleware_factory,
        lambda options: router,
        environ_cache_adapter_middleware_factory,
        wsgi_adapter_middleware_factory,
    ]
    options = {"http_cache": store, "wsgi_app": wsgi_app, "MAX_CONTENT_LENGTH": 2000}
    return WSGIApplication(middleware, options)
