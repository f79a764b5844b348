"""The site on Falcon, with orjson as its JSON handler. Of two idioms it has the faster."""

from hashlib import sha256
from types import SimpleNamespace
from typing import Any

import falcon
import msgspec
import orjson
from falcon import Request, Response
from falcon.media import JSONHandler

from ... import data


def site(*middleware: Any) -> falcon.App:
    app = falcon.App(middleware=middleware)
    handler = JSONHandler(orjson.dumps, orjson.loads)
    app.req_options.media_handlers[falcon.MEDIA_JSON] = handler
    app.resp_options.media_handlers[falcon.MEDIA_JSON] = handler
    app.resp_options.secure_cookies_by_default = False
    for number in range(data.OTHER_ROUTES):
        app.add_route(f"/section{number}/{{n:int}}", SimpleNamespace(on_get=_shop))
    for path, responders in _ROUTES.items():
        app.add_route(path, SimpleNamespace(**responders))
    app.add_static_route("/assets", data.assets().name)
    app.add_error_handler(data.SoldOut, _sold_out)
    return app


def hooked() -> falcon.App:
    class RequestId:
        def process_request(self, req: Request, resp: Response) -> None:
            req.context.request_id = req.get_header("X-Request-Id")

        def process_response(self, req: Request, resp: Response, resource: Any, ok: bool) -> None:
            resp.set_header("X-Request-Id", req.context.request_id)

    return site(RequestId())


def deployed() -> falcon.App:
    class Deployment:
        def process_request(self, req: Request, resp: Response) -> None:
            req.context.client = (
                req.get_header("X-Forwarded-For", default="").split(",")[-1].strip()
            )
            req.context.scheme = req.forwarded_scheme
            if req.host != data.HOST:
                raise falcon.HTTPBadRequest

        def process_response(self, req: Request, resp: Response, resource: Any, ok: bool) -> None:
            resp.set_headers(data.SECURITY_HEADERS)

    return site(Deployment())


def own_404() -> falcon.App:
    def lost(req: Request, resp: Response, error: Exception, params: Any) -> None:
        resp.status = falcon.HTTP_404
        resp.content_type = falcon.MEDIA_HTML
        resp.text = "Lost?"

    app = site()
    app.add_error_handler(falcon.HTTPNotFound, lost)
    return app


def with_etags() -> falcon.App:
    class ETags:
        def process_response(self, req: Request, resp: Response, resource: Any, ok: bool) -> None:
            if ok and req.method in ("GET", "HEAD") and (body := resp.render_body()):
                resp.etag = etag = sha256(body).hexdigest()[:32]
                if etag in (req.if_none_match or ()):
                    resp.status = falcon.HTTP_304

    return site(ETags())


def with_cors() -> falcon.App:
    return site(falcon.CORSMiddleware(data.ORIGIN))


def _read(req: Request, resp: Response, n: int) -> None:
    sort, page = req.get_param("sort", default="name"), req.get_param_as_int("page", default=1)
    resp.media = {"id": n, "sort": sort, "page": page}


def _write(req: Request, resp: Response) -> None:
    item = req.get_media()
    resp.status = falcon.HTTP_201
    resp.location = f"/items/{item['id']}"
    resp.media = {"id": item["id"], "name": item["name"], "price": item["price"]}


def _order(req: Request, resp: Response) -> None:
    resp.status = falcon.HTTP_303
    resp.location = f"/thanks/{req.get_media()['name']}"


def _choose(req: Request, resp: Response, theme: str) -> None:
    resp.content_type = falcon.MEDIA_HTML
    resp.text = "Saved."
    resp.set_header("X-Theme", theme)
    resp.set_header("Content-Language", "en")
    resp.set_cookie("theme", theme, max_age=3600, path="/")


def _refuse(req: Request, resp: Response, n: int) -> None:
    raise falcon.HTTPForbidden


def _shop(req: Request, resp: Response, n: int) -> None:
    resp.media = {"shop": n}


def _greet(req: Request, resp: Response, name: str) -> None:
    resp.content_type = falcon.MEDIA_HTML
    resp.text = f"<h1>Hello, {name}!</h1>"


def _link(req: Request, resp: Response, to: str) -> None:  # Falcon builds no URLs from routes
    resp.media = {"url": f"{req.root_path}/greet/{falcon.uri.encode_value(to)}"}


def _stock(req: Request, resp: Response, n: int, name: str) -> None:
    resp.media = data.Item(n, name, 9.5)


def _restock(req: Request, resp: Response) -> None:
    resp.media = item = msgspec.convert(req.get_media(), data.Item)
    resp.status = falcon.HTTP_201
    resp.location = f"/items/{item.id}"


def _moved(req: Request, resp: Response, n: int) -> None:
    raise falcon.HTTPFound(f"/items/{n}")


def _empty_cart(req: Request, resp: Response, n: int) -> None:
    resp.status = falcon.HTTP_204


def _events(req: Request, resp: Response) -> None:
    resp.media = {"events": data.EVENTS}


def _note(req: Request, resp: Response, n: int) -> None:
    resp.content_type = falcon.MEDIA_TEXT
    resp.text = f"Note {n}"


def _whoami(req: Request, resp: Response) -> None:
    resp.media = {
        "key": req.auth,
        "org": req.get_header("X-Org"),
        "theme": req.cookies.get("theme"),
    }


def _report(req: Request, resp: Response, n: int) -> None:
    resp.vary = ["Accept"]
    if req.client_prefers(["application/json", "text/html"]) == "text/html":
        resp.content_type = falcon.MEDIA_HTML
        resp.text = f"<p>{n}"
    else:
        resp.media = {"report": n}


def _buy(req: Request, resp: Response, name: str) -> None:
    raise data.SoldOut(name)


def _sold_out(req: Request, resp: Response, error: Exception, params: Any) -> None:
    resp.status = falcon.HTTP_409
    resp.media = {"sold out": str(error)}


def _log(req: Request, resp: Response) -> None:
    lines = []
    for line in data.LINES:
        lines.append(line)
    resp.content_type = falcon.MEDIA_HTML
    resp.text = "".join(lines)


def _feed(req: Request, resp: Response) -> None:
    resp.content_type = falcon.MEDIA_HTML
    resp.stream = (line.encode() for line in data.LINES)


def _upload(req: Request, resp: Response) -> None:
    result = {}
    for part in req.get_media():
        if part.name == "title":
            result["title"] = part.text
        else:
            result.update(filename=part.filename, size=len(part.stream.read()))
    resp.media = result


_ROUTES: dict[str, dict[str, Any]] = {
    "/items/{n:int}": {"on_get": _read},
    "/items": {"on_post": _write},
    "/orders": {"on_post": _order},
    "/themes/{theme}": {"on_get": _choose},
    "/private/{n:int}": {"on_get": _refuse},
    "/shops/{n:int}": {"on_get": _shop},
    "/greet/{name}": {"on_get": _greet, "on_head": _greet},
    "/links/{to}": {"on_get": _link},
    "/stock/{n:int}/{name}": {"on_get": _stock},
    "/old/{n:int}": {"on_get": _moved},
    "/carts/{n:int}": {"on_delete": _empty_cart},
    "/events": {"on_get": _events},
    "/notes/{n:int}": {"on_get": _note},
    "/stock": {"on_post": _restock},
    "/whoami": {"on_get": _whoami},
    "/reports/{n:int}": {"on_get": _report},
    "/buy/{name}": {"on_get": _buy},
    "/log": {"on_get": _log},
    "/feed": {"on_get": _feed},
    "/photos": {"on_post": _upload},
}
