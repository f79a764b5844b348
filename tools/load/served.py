"""The shop as the soak serves it. It logs each 5xx, as a client that hung up cannot report one."""

import os
import sys
from collections.abc import Iterable
from typing import Any
from wsgiref.types import StartResponse, WSGIEnvironment

from meltemi.cache import RedisCache
from meltemi.cache._engine import memo

if size := os.environ.get("SOAK_CACHE_BYTES"):
    memo._MAX_BYTES = RedisCache.__init__.__kwdefaults__["hot_bytes"] = int(size)

from shop.wsgi import app as shop

if size and not os.environ.get("REDIS_URL"):
    shop.options["http_cache"].max_bytes = int(size)


def app(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
    def report(failure: str) -> None:
        request = f"{environ['REQUEST_METHOD']} {environ['PATH_INFO']}"
        print(f"The shop failed: {failure} for {request}", file=sys.stderr, flush=True)

    def watched(status: str, *args: Any) -> Any:
        if status.startswith("5"):
            report(status)
        return start_response(status, *args)

    try:
        return shop(environ, watched)
    except Exception as error:
        report(repr(error))
        raise
