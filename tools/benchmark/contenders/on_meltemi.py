"""Meltemi, with its default options."""

from collections.abc import Callable
from functools import partial
from typing import Any

from meltemi import http
from meltemi.http import Application, Request, session_middleware_factory

from .. import data
from . import common

hello = partial(common.hello, http)
records = records_with_orjson = partial(common.records, http)
query = partial(common.query, http)
form = partial(common.form, http)
upload = partial(common.upload, http)
cached = partial(common.cached, http)
compressed = partial(common.compressed, http)


def routed_hello() -> Application:
    app = Application()
    app.set_route("/", lambda req: "Hello, world!")
    return app


def routes(count: int = data.ROUTES) -> Application:
    def handler(route: int) -> Callable[..., str]:
        return lambda req, n, s: f"{route} {n + 1} {s}"

    app = Application()
    for route in range(count):
        app.set_route(f"/api/r{route}/<n:int>/items/<s>", handler(route))
    return app


def session() -> Application:
    app = Application(middleware=[session_middleware_factory], options={"SECRET_KEY": data.SECRET})

    @app.route("/")
    def visit(req: Request) -> str:
        session: Any = req.session
        session["visits"] = visits = session.get("visits", 0) + 1
        return str(visits)

    return app
