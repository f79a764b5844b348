"""Three applications in one process, none with a setting for its store."""

import os
import time
from pathlib import Path
from secrets import token_hex

from meltemi.cache import (
    CacheProfile,
    HTTPCache,
    http_cache_middleware_factory,
    invalidate,
    purge,
    response_cache,
)
from meltemi.core import HTTPResponse, WSGIApplication

PRICE = Path(os.environ["STATE"], "price")


def render():
    return f"{PRICE.read_text()} {token_hex(8)}"


@response_cache(CacheProfile("server", 600))
def price_list(request):
    response = HTTPResponse()
    response.write(render())
    response.cache_dependency.append("prices")
    return response


def plain(environ, start_response):
    start_response("200 OK", [("Cache-Control", "max-age=600"), ("Surrogate-Key", "prices")])
    return [render().encode()]


def make_shop():
    def route(request, following):
        return price_list(request)

    shop = WSGIApplication([http_cache_middleware_factory, lambda options: route])
    return shop, shop.options["http_cache"]


SHOPS = {name: make_shop() for name in ("first", "second")}
SHOPS["wrapped"] = (wrapped := HTTPCache(plain)), wrapped.store


def app(environ, start_response):
    def start(status, headers, exc_info=None):
        return start_response(status, [*headers, ("X-Worker", str(os.getpid()))])

    name, _, action = environ["PATH_INFO"][1:].partition("/")
    shop, store = SHOPS[name]
    if action == "invalidate":
        invalidate(store, "prices")
    elif action == "purge":
        purge(store, f"/{name}")
    else:
        time.sleep(0.01)  # so that other workers get a turn
        return shop(environ, start)
    start("200 OK", [])
    return [b""]
