"""Reading and changing products, and what that means for the cache."""

from decimal import Decimal

from meltemi.http import (
    SERVER_RETURN,
    CacheProfile,
    Fields,
    HTTPError,
    HTTPResponse,
    Request,
    etag_md5,
    invalidate,
    state,
)

from .database import Row

# A handler under this profile reads nothing but its path and `page`, and so not the session.
CACHED = CacheProfile("server", duration=600, vary_query=["page"], etag_func=etag_md5)
ALL = "products"


def find(req: Request, number: int) -> Row:
    product: Row | None = req.options["database"].product(number)
    if product is None:
        raise SERVER_RETURN(state.HTTP_NOT_FOUND)
    return product


def requested_page(req: Request) -> tuple[int, list[Row]]:
    number = req.args.getfirst("page", 1, int)
    products = req.options["database"].page(number)
    if not products:
        raise SERVER_RETURN(state.HTTP_NOT_FOUND)
    return number, products


def depending_on(req: Request, result: object, key: str) -> HTTPResponse:
    response = req.make_response(result)
    response.cache_dependency.append(key)
    return response


def key_of(product: Row) -> str:
    return f"product:{product['id']}"


def changed(req: Request, product: Row) -> None:
    """Call this once the change is committed."""
    invalidate(req.options["http_cache"], ALL, key_of(product))


def change_price(req: Request, product: Row) -> None:
    """Take the price from a form or a JSON object; a bad one is a 400 that names the field."""
    cents = req.form.getfirst("price", None, _cents) if isinstance(req.form, Fields) else None
    if cents is None:
        raise HTTPError(400, "Send a form or a JSON object with the field 'price'.")
    req.options["database"].set_price(product["id"], cents)
    changed(req, product)


def _cents(text: str) -> int:
    cents = Decimal(text.replace(",", ".")) * 100
    if not 0 < cents <= 1_000_000 or cents % 1:
        raise ValueError(text)
    return int(cents)
