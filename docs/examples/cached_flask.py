"""A Flask application that knows nothing of Meltemi, cached and invalidated from outside.

Serve it in one process: gunicorn --threads 8 "cached_flask:create_app()"
For several workers, give `create_app` a `RedisCache` or a `MemcachedCache`.
"""

from collections.abc import Iterable
from typing import Any
from wsgiref.types import StartResponse, WSGIEnvironment

from flask import Flask, abort, request

from meltemi.cache import (
    BoundedMemoryCache,
    CacheProfile,
    environ_cache_adapter_middleware_factory,
    etag_md5,
    http_cache_middleware_factory,
    invalidate,
    wsgi_cache,
)
from meltemi.core import Store, WSGIApplication, wsgi_adapter_middleware_factory

PRICES = CacheProfile("server", 600, etag_func=etag_md5)


def create_shop() -> Flask:
    """The application as it was."""
    shop = Flask(__name__)
    prices = {"kite": 120, "sail": 480}  # stands for a database

    @shop.get("/prices")
    def price_list() -> Any:
        return prices

    @shop.get("/prices/<item>")
    def price(item: str) -> Any:
        return {item: prices[item]} if item in prices else abort(404)

    @shop.put("/prices/<item>")
    def set_price(item: str) -> Any:
        if (new := request.form.get("price", type=int)) is None:
            abort(400)
        prices[item] = new
        return "", 204

    return shop


def create_app(shop: Flask | None = None, store: Store | None = None) -> WSGIApplication:
    """Put the cache in front of the shop."""
    flask = create_shop() if shop is None else shop
    cache = BoundedMemoryCache() if store is None else store
    cached_flask = wsgi_cache(PRICES)(flask)

    def steer(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        path = environ.get("PATH_INFO", "")
        if path != "/prices" and not path.startswith("/prices/"):
            return flask(environ, start_response)
        if environ["REQUEST_METHOD"] != "PUT":
            environ["wheezy.http.cache_dependency"] = [f"page:{path}:"]
            return cached_flask(environ, start_response)
        try:
            return flask(environ, start_response)
        finally:  # the view has committed by now, and the client has yet to hear of it
            invalidate(cache, f"page:{path}:", "page:/prices:")

    return WSGIApplication(
        [
            http_cache_middleware_factory,
            environ_cache_adapter_middleware_factory,
            wsgi_adapter_middleware_factory,
        ],
        {"wsgi_app": steer, "http_cache": cache, "CACHE_STATUS": True},
    )
