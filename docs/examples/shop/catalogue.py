"""The pages that are the same for everyone, and so are cached."""

from meltemi.http import HTTPResponse, Request, Router, response_cache

from . import pages, products

router = Router()


@router.route("/", name="catalogue")
@response_cache(products.CACHED)
def catalogue(req: Request) -> HTTPResponse:
    number, rows = products.requested_page(req)
    page = pages.catalogue(req, rows, number, req.options["database"].page_count())
    return products.depending_on(req, page, products.ALL)


@router.route("/products/<number:int>", name="product")
@response_cache(products.CACHED)
def product(req: Request, number: int) -> HTTPResponse:
    row = products.find(req, number)
    return products.depending_on(req, pages.product(req, row), products.key_of(row))
