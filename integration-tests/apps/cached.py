"""A cached site for several workers. Its database and its logs are files in the folder `STATE`."""

import os
import time
from pathlib import Path

from meltemi.cache import (
    CacheProfile,
    MemcachedCache,
    RedisCache,
    http_cache_middleware_factory,
    invalidate,
    response_cache,
)
from meltemi.core import HTTPResponse, WSGIApplication

STATE, ADDRESS = Path(os.environ["STATE"]), os.environ["STORE"]
kind = RedisCache if ADDRESS.startswith("redis:") else MemcachedCache
store = kind(ADDRESS, timeout=float(os.environ["STORE_TIMEOUT"]))


def log(name):
    with (STATE / name).open("a") as file:
        file.write(f"{os.getpid()}\n")


@response_cache(CacheProfile("server", 600))
def page(request):
    log(f"renders-{request.path[1:]}")
    response = HTTPResponse()
    response.write((STATE / "price").read_text())
    response.cache_dependency.append("price")
    time.sleep(float(request.get_param("takes") or 0))
    return response


def route(request, following):
    if request.method == "PUT":
        (STATE / "next").write_bytes(request.body)
        (STATE / "next").replace(STATE / "price")
        invalidate(store, "price")
        return HTTPResponse()
    return page(request)


def sign(request, following):
    response = following(request)
    response.set_header("X-Worker", str(os.getpid()))
    return response


app = WSGIApplication(
    [lambda options: sign, http_cache_middleware_factory, lambda options: route],
    {"http_cache": store, "CACHE_STATUS": True, "CACHE_LOCK_SECONDS": 20, "CACHE_WAIT_SECONDS": 30},
)
log("workers")
