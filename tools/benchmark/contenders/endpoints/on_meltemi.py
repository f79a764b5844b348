"""The site on Meltemi, written as the manual shows."""

from collections.abc import Iterator
from typing import Any

from meltemi import http
from meltemi.http import Application, HTTPCookie, HTTPError, HTTPResponse, Request, Router

from ... import data


def site(*middleware: http.MiddlewareFactory, **options: Any) -> Application:
    app = Application("site", middleware, options)
    for number in range(data.OTHER_ROUTES):
        app.set_route(f"/section{number}/<n:int>", lambda req, n: {"n": n})

    @app.route("/items/<n:int>")
    def read(req: Request, n: int) -> Any:
        sort, page = req.args.getfirst("sort", "name"), req.args.getfirst("page", 1, int)
        return {"id": n, "sort": sort, "page": page}

    @app.route("/items", "POST")
    def write(req: Request) -> Any:
        item = req.json
        req.status = 201
        req.headers_out.add("Location", f"/items/{item['id']}")
        return {"id": item["id"], "name": item["name"], "price": item["price"]}

    @app.route("/orders", "POST")
    def order(req: Request) -> Any:
        return http.see_other(f"/thanks/{req.form.getfirst('name')}")

    @app.route("/themes/<theme>")
    def choose(req: Request, theme: str) -> Any:
        response = HTTPResponse()
        response.write("Saved.")
        response.headers.append(("X-Theme", theme))
        response.headers.append(("Content-Language", "en"))
        response.cookies.append(HTTPCookie("theme", theme, max_age=3600, httponly=True))
        return response

    @app.route("/private/<n:int>")
    def refuse(req: Request, n: int) -> Any:
        raise HTTPError(403)

    app.static("/assets", data.assets().name)
    _add_features(app)
    return app


def _add_features(app: Application) -> None:
    shops = Router()
    shops.set_route("/<n:int>", lambda req, n: {"shop": n})
    app.mount("/shops", shops)
    app.set_route("/greet/<name>", lambda req, name: f"<h1>Hello, {name}!</h1>", name="greet")
    app.set_route("/links/<to>", lambda req, to: {"url": req.url_for("greet", name=to)})
    app.set_route("/stock/<n:int>/<name>", lambda req, n, name: data.Item(n, name, 9.5))
    app.set_route("/old/<n:int>", lambda req, n: http.raise_redirect(req, f"/items/{n}"))
    app.set_route("/carts/<n:int>", lambda req, n: None, "DELETE")
    app.set_route("/events", lambda req: {"events": data.EVENTS})

    @app.route("/notes/<n:int>")
    def note(req: Request, n: int) -> Any:
        req.content_type = "text/plain"
        return f"Note {n}"

    @app.route("/stock", "POST")
    def restock(req: Request) -> Any:
        item = req.json_as(data.Item)
        return item, 201, {"Location": f"/items/{item.id}"}

    @app.route("/whoami")
    def whoami(req: Request) -> Any:
        key, org = req.headers.get("Authorization"), req.headers.get("X-Org")
        return {"key": key, "org": org, "theme": req.cookies.get("theme")}

    @app.route("/reports/<n:int>")
    def report(req: Request, n: int) -> Any:
        wanted = req.best_type(["application/json", "text/html"])
        return f"<p>{n}" if wanted == "text/html" else {"report": n}

    @app.route("/buy/<name>")
    def buy(req: Request, name: str) -> Any:
        raise data.SoldOut(name)

    @app.error_handler(data.SoldOut)
    def sold_out(req: Request, error: Exception) -> Any:
        req.status = 409
        return {"sold out": str(error)}

    @app.route("/log")
    def log(req: Request) -> None:
        for line in data.LINES:
            req.write(line)

    @app.route("/feed")
    def feed(req: Request) -> Iterator[str]:
        yield from data.LINES

    @app.route("/photos", "POST")
    def upload(req: Request) -> Any:
        photo, title = req.files["photo"][0], req.form.getfirst("title")
        return {"title": title, "filename": photo.filename, "size": len(photo.file.read())}


def hooked() -> Application:
    app = site()

    @app.pre_process()
    def take_id(req: Any) -> None:
        req.request_id = req.headers.get("X-Request-Id")

    @app.post_process()
    def give_id(req: Any) -> None:
        req.headers_out.add("X-Request-Id", req.request_id)

    return app


def deployed(**options: Any) -> Application:
    """The site behind the middleware of docs/deployment.md."""
    app = site(
        http.trusted_proxies(hops=1),
        http.allowed_hosts(data.HOST),
        http.http_cache_middleware_factory,
        http.transforms_middleware(http.security_headers_transform(), http.compress_transform()),
        http.session_middleware_factory,
        **options,
    )
    app.secret_key = data.SECRET
    return app


def own_404() -> Application:
    app = site()
    app.set_http_state(404, lambda req: "Lost?")
    return app


def with_etags() -> Application:
    return site(http.transforms_middleware(http.etag_transform()))


def with_cors() -> Application:
    return site(http.cors([data.ORIGIN]))
