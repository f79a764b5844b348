"""Falcon."""

from types import SimpleNamespace
from typing import Any

import falcon
import orjson
from falcon import Request, Response
from falcon.media import JSONHandler

from .. import data


def hello() -> falcon.App:
    def on_get(req: Request, resp: Response) -> None:
        resp.text = "Hello, world!"

    return _app("/", on_get=on_get)


routed_hello = hello


def records() -> falcon.App:
    def on_get(req: Request, resp: Response, name: str) -> None:
        resp.media = data.records(req.path)

    return _app("/pages/{name}", falcon.MEDIA_JSON, on_get=on_get)


def records_with_orjson() -> falcon.App:
    app = records()
    app.resp_options.media_handlers[falcon.MEDIA_JSON] = JSONHandler(orjson.dumps, orjson.loads)
    return app


def query() -> falcon.App:
    def on_get(req: Request, resp: Response) -> None:
        params: Any = req.params
        cookies = req.cookies
        resp.text = "|".join(
            [params[n] for n in data.PARAMETERS] + [cookies[n] for n in data.COOKIES]
        )

    return _app("/", on_get=on_get)


def form() -> falcon.App:
    def on_post(req: Request, resp: Response) -> None:
        form = req.get_media()
        resp.text = "|".join([form[name] for name in data.FIELDS])

    return _app("/", on_post=on_post)


def upload() -> falcon.App:
    def on_post(req: Request, resp: Response) -> None:
        for part in req.get_media():
            content = part.stream.read()
            resp.text = f"{part.filename} {len(content)} {content[-8:].hex()}"

    return _app("/", on_post=on_post)


def routes() -> falcon.App:
    def resource(route: int) -> object:
        def on_get(req: Request, resp: Response, n: int, s: str) -> None:
            resp.text = f"{route} {n + 1} {s}"

        return SimpleNamespace(on_get=on_get)

    app = falcon.App(falcon.MEDIA_HTML)
    for route in range(data.ROUTES):
        app.add_route(f"/api/r{route}/{{n:int}}/items/{{s}}", resource(route))
    return app


def _app(path: str, media_type: str = falcon.MEDIA_HTML, **responders: Any) -> falcon.App:
    app = falcon.App(media_type)
    app.add_route(path, SimpleNamespace(**responders))
    return app
