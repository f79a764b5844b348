"""The programs that run unchanged on Meltemi and on wheezy.http, given either's module."""

from collections.abc import Callable
from itertools import count
from typing import Any

from .. import data


def application(http: Any, endpoint: Callable[..., Any], *before: Any, **options: Any) -> Any:
    factories = [http.bootstrap_http_defaults, *before, lambda options: endpoint]
    return http.WSGIApplication(factories, options)


def hello(http: Any) -> Any:
    response_class = http.HTTPResponse

    def endpoint(request: Any, following: Any) -> Any:
        if request.path != "/":
            return None
        response = response_class()
        response.write("Hello, world!")
        return response

    return application(http, endpoint)


def records(http: Any) -> Any:
    json_response = http.json_response
    return application(http, lambda request, following: json_response(data.records(request.path)))


def query(http: Any) -> Any:
    response_class = http.HTTPResponse

    def endpoint(request: Any, following: Any) -> Any:
        query, cookies = request.query, request.cookies
        values = [query[name][0] for name in data.PARAMETERS] + [cookies[n] for n in data.COOKIES]
        response = response_class()
        response.write("|".join(values))
        return response

    return application(http, endpoint)


def form(http: Any) -> Any:
    response_class = http.HTTPResponse

    def endpoint(request: Any, following: Any) -> Any:
        form = request.form
        response = response_class()
        response.write("|".join([form[name][0] for name in data.FIELDS]))
        return response

    return application(http, endpoint)


def upload(http: Any, **options: Any) -> Any:
    def endpoint(request: Any, following: Any) -> Any:
        upload = request.files["file"][0]
        content = upload.file.read()
        response = http.HTTPResponse()
        response.write(f"{upload.filename} {len(content)} {content[-8:].hex()}")
        return response

    return application(http, endpoint, **options)


def cached(http: Any, **options: Any) -> Any:
    renders = count()

    @http.response_cache(http.CacheProfile("both", 3600, etag_func=http.cache.etag_md5crc32))
    def page(request: Any) -> Any:
        response = http.HTTPResponse()
        response.write_bytes(data.page(request.path))
        response.headers.append(("X-Render", str(next(renders))))
        return response

    factory = http.middleware.http_cache_middleware_factory
    return application(http, lambda request, following: page(request), factory, **options)


def compressed(http: Any) -> Any:
    @http.transforms.response_transforms(http.transforms.gzip_transform())
    def page(request: Any) -> Any:
        response = http.HTTPResponse()
        response.write_bytes(data.page(request.path))
        return response

    return application(http, lambda request, following: page(request))
