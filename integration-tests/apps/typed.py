"""An application for mypy to check: no cast, no ignored error, and no Any in a handler."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Concatenate, ParamSpec, TypeVar, assert_type

from meltemi.http import (
    Application,
    BoundedMemoryCache,
    CacheProfile,
    Handler,
    HTTPError,
    HTTPRequest,
    HTTPResponse,
    Request,
    Router,
    Upload,
    WSGIClient,
    accept_method,
    compress_transform,
    csrf_middleware_factory,
    http_cache_middleware_factory,
    invalidate,
    open_session,
    response_cache,
    response_transforms,
    secure,
    security_headers_transform,
    see_other,
    session_middleware_factory,
    transforms_middleware,
)

P = ParamSpec("P")
R = TypeVar("R")


@dataclass
class Order:
    item: str
    count: int


def name_route(request: HTTPRequest, following: Handler) -> HTTPResponse:
    response = request.make_response(following(request))
    response.set_header("X-Route", request.route.pattern if request.route else "")
    return response


store = BoundedMemoryCache()
app = Application(
    middleware=[
        lambda options: name_route,
        http_cache_middleware_factory,
        transforms_middleware(security_headers_transform(), compress_transform()),
        session_middleware_factory,
        csrf_middleware_factory(exempt=["/orders"]),
    ],
    options={"http_cache": store},
)
app.secret_key = "a key that is only for checking types"
members = Router()
app.mount("/members", members)


@app.get("/orders")
def orders(req: Request) -> list[Order]:
    page = assert_type(req.args.getfirst("page", 1, int), int)
    assert_type(req.args.getfirst("q"), str | None)
    assert_type(req.args.getfirst("q", ""), str)
    assert_type(req.args.getfirst("limit", None, Decimal), Decimal | None)
    assert_type(req.args.getlist("id", int), list[int])
    assert_type(req.headers.get("X-Org"), str | None)
    assert_type(req.cookies.get("theme"), str | None)
    assert_type(req.best_language(["en", "el"]), str | None)
    return [Order("kite", page)]


@app.post("/orders")
def add_order(req: Request) -> tuple[Order, int]:
    order = assert_type(req.json_as(Order), Order)
    invalidate(store, "orders")
    return order, 201


@app.put("/orders")
def replace_orders(req: Request) -> list[Order]:
    return assert_type(req.json_as(list[Order]), list[Order])


@app.post("/signin")
def sign_in(req: Request) -> HTTPResponse:
    name = assert_type(req.form.getfirst("name", ""), str)
    assert_type(req.form.getfirst("remember", False, bool), bool)
    assert_type(req.files.getfirst("portrait"), Upload | None)
    req.session.renew()
    req.session["user"] = name
    req.session.flash("Welcome.")
    return see_other(assert_type(req.url_for("greeting"), str))


@members.pre_process()
def require_user(req: Request) -> None:
    if "user" not in req.session:
        raise HTTPError(403, "Sign in first.")


@members.get("/")
def greeting(req: Request) -> Iterator[str]:
    user: str = req.session["user"]  # it holds any JSON, so the reader says what it expects
    visits: int = req.session.get("visits", 0)
    assert_type(req.session.csrf_token(), str)
    messages = [assert_type(flash.message, str) for flash in req.session.pop_flashes()]
    return iter([*messages, f" {user}, {visits}"])


@app.http_state()
def error(req: Request) -> dict[str, str | int]:
    return {"status": assert_type(req.status, int), "error": assert_type(req.error_message, str)}


def counted(handler: Callable[Concatenate[Request, P], R]) -> Callable[Concatenate[Request, P], R]:
    """A user's own decorator, among ours."""

    def counting(req: Request, /, *args: P.args, **kwargs: P.kwargs) -> R:
        req.headers_out["X-Counted"] = "1"
        return handler(req, *args, **kwargs)

    return counting


@app.patch("/verbs/<number:int>")
@app.delete("/verbs/<number:int>", name="verbs")
def verbs(req: Request, number: int) -> Order:
    return Order("verbs", number)


@response_cache(CacheProfile("server", 60))
def cached(req: Request, number: int) -> Order:
    req.add_cache_tags("orders")
    return Order("cached", number)


@response_transforms(compress_transform())
def transformed(req: Request, number: int) -> Order:
    return Order("transformed", number)


@secure
def secured(req: Request, number: int) -> Order:
    return Order("secured", number)


@secure(enabled=True)
def secured_on_demand(req: Request, number: int) -> Order:
    return Order("secured on demand", number)


@accept_method("GET")
def accepted(req: Request, number: int) -> Order:
    return Order("accepted", number)


@app.get("/stacked/<number:int>")
@secure(enabled=False)
@accept_method("GET")
@counted
@response_cache(CacheProfile("server", 60))
@response_transforms(compress_transform())
def stacked(req: Request, number: int) -> Order:
    return Order("stacked", number)


def call_each(req: Request) -> None:
    assert_type(verbs(req, number=1), Order)
    assert_type(cached(req, number=1), HTTPResponse)
    assert_type(transformed(req, number=1), HTTPResponse)
    assert_type(secured(req, number=1), Order | HTTPResponse)
    assert_type(secured_on_demand(req, number=1), Order | HTTPResponse)
    assert_type(accepted(req, number=1), Order | HTTPResponse)
    assert_type(stacked(req, number=1), HTTPResponse)


def visit() -> list[str]:
    client = WSGIClient(app)
    with open_session(client) as session:
        session["user"] = "ann"
        session.flash("Hello,")
    pages = []
    for path in ("/orders?page=2", "/stacked/3", "/members/"):
        assert_type(client.get(path), int)
        pages.append(client.content)
    return pages
