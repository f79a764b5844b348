"""Meltemi's two caches, with their default options."""

import os
from itertools import count
from typing import Any
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from meltemi import cache
from meltemi.http import Application, CacheProfile, RedisCache, Request, response_cache

from ... import data
from ..endpoints.on_meltemi import deployed
from . import REDIS_VARIABLE


def in_memory(**options: Any) -> Application:
    app, renders = deployed(**options), count()

    @app.route("/pages/<n:int>")
    @response_cache(CacheProfile("server", 3600))
    def page(req: Request, n: int) -> bytes:
        req.headers_out.add("X-Render", str(next(renders)))
        return data.page(f"/pages/{n}")

    return app


def on_redis() -> Application:
    return in_memory(http_cache=RedisCache(os.environ[REDIS_VARIABLE]))


def leased() -> Application:
    return in_memory(http_cache=RedisCache(os.environ[REDIS_VARIABLE], lease=0.05))


def django_site() -> WSGIApplication:
    from .on_django import site  # only this workload waits for Django's import

    return cache.HTTPCache(site())


def bare() -> WSGIApplication:
    def app(environ: WSGIEnvironment, start_response: StartResponse) -> list[bytes]:
        start_response("200 OK", [("Content-Type", "text/plain"), ("Content-Length", "13")])
        return [b"Hello, world!"]

    return app


def uncached() -> WSGIApplication:
    return cache.HTTPCache(bare())
