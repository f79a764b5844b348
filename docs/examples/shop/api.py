"""The JSON API. Dataclasses go out as JSON, and `json_as` checks what comes in."""

from dataclasses import dataclass
from decimal import Decimal

from meltemi.http import HTTPError, Request, Router, response_cache

from . import products
from .database import Listing, Product

router = Router()


@dataclass
class Change:
    price: Decimal


@router.get("/products")
@response_cache(products.CACHED)
def list_products(req: Request) -> Listing:
    return products.listing(req)


@router.get("/products/<number:int>")
@response_cache(products.CACHED)
def get_product(req: Request, number: int) -> Product:
    return products.find(req, number)


@router.patch("/products/<number:int>")
def change_product(req: Request, number: int) -> Product:
    if "user" not in req.session:
        raise HTTPError(403, "Sign in first.")
    products.set_price(req, products.find(req, number), req.json_as(Change).price)
    return products.find(req, number)


@router.get("/me")
def me(req: Request) -> dict[str, str | None]:
    """A script sends the token back in the header X-CSRF-Token."""
    return {"user": req.session.get("user"), "csrf_token": req.session.csrf_token()}
