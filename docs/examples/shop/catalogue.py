"""The cached pages.

Their layout reads the session, so visitors without one share a page and the others get their own.
"""

from meltemi.http import Request, Router, response_cache

from . import products
from .pages import render

router = Router()


@router.get("/")
@response_cache(products.CACHED)
def catalogue(req: Request) -> str:
    return render(req, "catalogue.html", listing=products.listing(req))


@router.get("/products/<number:int>")
@response_cache(products.CACHED)
def product(req: Request, number: int) -> str:
    return render(req, "product.html", product=products.find(req, number))
