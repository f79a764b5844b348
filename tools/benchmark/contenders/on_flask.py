"""Flask, with Flask-Caching."""

from collections.abc import Callable
from itertools import count
from typing import Any

import flask
from flask import Flask, Response, request
from flask_caching import Cache

from .. import data


def hello() -> Flask:
    return _app("/", lambda: "Hello, world!")


routed_hello = hello


def records() -> Flask:
    app = _app("/pages/<name>", lambda name: data.records(request.path))
    app.json.sort_keys = False  # type: ignore[attr-defined]
    return app


def query() -> Flask:
    def view() -> str:
        args, cookies = request.args, request.cookies
        return "|".join([args[n] for n in data.PARAMETERS] + [cookies[n] for n in data.COOKIES])

    return _app("/", view)


def form() -> Flask:
    def view() -> str:
        form = request.form
        return "|".join([form[name] for name in data.FIELDS])

    return _app("/", view)


def upload() -> Flask:
    def view() -> str:
        upload = request.files["file"]
        content = upload.read()
        return f"{upload.filename} {len(content)} {content[-8:].hex()}"

    return _app("/", view)


def routes() -> Flask:
    def view(route: int) -> Callable[..., str]:
        return lambda n, s: f"{route} {n + 1} {s}"

    app = Flask(__name__)
    for route in range(data.ROUTES):
        app.add_url_rule(f"/api/r{route}/<int:n>/items/<s>", f"r{route}", view(route))
    return app


def cached(**config: Any) -> Flask:
    app, renders = Flask(__name__), count()
    cache = Cache(app, config=config or {"CACHE_TYPE": "SimpleCache"})

    @app.get("/pages/<name>")
    @cache.cached(3600)
    def page(name: str) -> Response:
        response = Response(data.page(request.path), headers={"X-Render": str(next(renders))})
        response.add_etag()
        return response

    @app.after_request
    def answer_conditions(response: Response) -> Any:
        return response.make_conditional(request) if request.if_none_match else response

    return app


def session() -> Flask:
    def view() -> str:
        flask.session["visits"] = visits = flask.session.get("visits", 0) + 1
        return str(visits)

    app = _app("/", view)
    app.secret_key = data.SECRET
    return app


def _app(path: str, view: Callable[..., Any]) -> Flask:
    app = Flask(__name__)
    app.add_url_rule(path, "view", view, methods=["GET", "POST"])
    return app
