"""wheezy.http, with wheezy.routing and wheezy.caching's MemoryCache."""

from collections.abc import Callable
from functools import partial
from typing import Any

import wheezy.http.cache
import wheezy.http.middleware
import wheezy.http.transforms
from wheezy import http
from wheezy.caching import MemoryCache
from wheezy.routing import PathRouter

from .. import data
from . import common

hello = partial(common.hello, wheezy.http)
records = partial(common.records, http)
query = partial(common.query, http)
form = partial(common.form, http)
upload = partial(common.upload, http)
compressed = partial(common.compressed, http)


def cached() -> Any:
    return common.cached(http, http_cache=MemoryCache())


def routed_hello() -> Any:
    return _routed([("", lambda values: "Hello, world!", None, "hello")])


def routes() -> Any:
    def handler(route: int) -> Callable[..., str]:
        return lambda values: f"{route} {int(values['n']) + 1} {values['s']}"

    pattern = "api/r%d/{n:i}/items/{s}"
    return _routed([(pattern % n, handler(n), None, f"r{n}") for n in range(data.ROUTES)])


def _routed(mapping: list[Any]) -> Any:
    router = PathRouter()
    router.add_routes(mapping)
    match, response_class = router.match, http.HTTPResponse

    def endpoint(request: Any, following: Any) -> Any:
        handler, values = match(request.environ["PATH_INFO"].lstrip("/"))
        if handler is None:
            return None
        response = response_class()
        response.write(handler(values))
        return response

    return common.application(http, endpoint)
