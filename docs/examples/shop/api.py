"""The JSON API."""

from typing import Any

from meltemi.http import HTTPError, HTTPResponse, Request, Router, Session, response_cache, state

from . import products

router = Router()


@router.route("/products", name="api")
@response_cache(products.CACHED)
def list_products(req: Request) -> HTTPResponse:
    number, rows = products.requested_page(req)
    page = {"page": number, "pages": req.options["database"].page_count(), "products": rows}
    return products.depending_on(req, page, products.ALL)


@router.route("/products/<number:int>")
@response_cache(products.CACHED)
def get_product(req: Request, number: int) -> HTTPResponse:
    row = products.find(req, number)
    return products.depending_on(req, row, products.key_of(row))


@router.route("/products/<number:int>", "PATCH")
def change_product(req: Request, number: int) -> dict[str, Any]:
    if "user" not in Session(req):
        raise HTTPError(403, "Sign in first.")
    products.change_price(req, products.find(req, number))
    return products.find(req, number)


@router.route("/me")
def me(req: Request) -> dict[str, Any]:
    session = Session(req)
    return {"user": session.get("user"), "csrf_token": session.csrf_token()}


@router.error_handler(HTTPError)
def bad_request(req: Request, error: HTTPError) -> dict[str, str]:
    return {"error": error.message}


@router.http_state(state.HTTP_NOT_FOUND, state.METHOD_ALL)
def not_found(req: Request) -> dict[str, str]:
    return {"error": "Not Found"}
