"""PoorWSGI."""

from collections.abc import Callable
from itertools import count
from typing import Any

from poorwsgi import Application, state
from poorwsgi.response import JSONResponse, Response
from poorwsgi.session import PoorSession

from .. import data

_names = (f"application {number}" for number in count())  # it wants each to have its own


def hello() -> Any:
    return _app("/", lambda req: "Hello, world!")


routed_hello = hello


def records() -> Any:
    return _app("/pages/<name>", lambda req, name: JSONResponse(data.records(req.path)))


def query() -> Any:
    def handler(req: Any) -> str:
        args, cookies = req.args, req.cookies
        values = [args[n] for n in data.PARAMETERS] + [cookies[n].value for n in data.COOKIES]
        return "|".join(values)

    return _app("/", handler)


def form() -> Any:
    return _app("/", lambda req: "|".join([req.form.getfirst(name) for name in data.FIELDS]))


def upload() -> Any:
    def handler(req: Any) -> str:
        upload = req.form["file"]
        content = upload.file.read()
        return f"{upload.filename} {len(content)} {content[-8:].hex()}"

    return _app("/", handler)


def routes() -> Any:
    def handler(route: int) -> Callable[..., str]:
        return lambda req, n, s: f"{route} {n + 1} {s}"

    app = Application(next(_names))
    for route in range(data.ROUTES):
        app.set_route(f"/api/r{route}/<n:int>/items/<s>", handler(route))
    return app


def session() -> Any:
    def handler(req: Any) -> Any:
        session = PoorSession(data.SECRET)
        session.load(req.cookies)
        session.data["visits"] = visits = session.data.get("visits", 0) + 1
        response = Response(str(visits))
        session.header(response)
        return response

    return _app("/", handler)


def _app(path: str, handler: Callable[..., Any]) -> Any:
    app = Application(next(_names))
    app.set_route(path, handler, state.METHOD_GET_POST)
    return app
