"""Reading and changing products. A read tags its page, and a change invalidates those tags."""

import secrets
from decimal import Decimal
from pathlib import Path

from meltemi.http import CacheProfile, HTTPError, Request, Upload, etag_md5, invalidate

from .database import Listing, Product, database

CACHED = CacheProfile("server", duration=600, etag_func=etag_md5)

_CENT = Decimal("0.01")
# A picture's type comes from its first bytes: the client's word could make it a script.
_SUFFIXES = {b"\x89PNG\r\n\x1a\n": ".png", b"\xff\xd8\xff": ".jpg", b"GIF8": ".gif"}


def listing(req: Request) -> Listing:
    req.add_cache_tags("products")
    page = req.args.getfirst("page", 1, int)  # reading it puts it into the cache's key
    found = database(req).listing(page)
    if found is None:
        raise HTTPError(404)
    return found


def find(req: Request, number: int) -> Product:
    req.add_cache_tags(f"product:{number}")
    found = database(req).product(number)
    if found is None:
        raise HTTPError(404)
    return found


def set_price(req: Request, product: Product, euros: Decimal) -> None:
    if not (euros.is_finite() and 0 < euros <= 10_000 and euros == euros.quantize(_CENT)):
        raise HTTPError(422, "The price must be from 0.01 to 10000 euros, in whole cents.")
    database(req).set_price(product.id, int(euros * 100))
    _changed(req, product)


def set_picture(req: Request, product: Product, upload: Upload | None) -> None:
    start = upload.file.read(8) if upload else b""
    suffix = next((s for signature, s in _SUFFIXES.items() if start.startswith(signature)), None)
    if upload is None or suffix is None:
        raise HTTPError(415, "The picture must be a PNG, a JPEG or a GIF.")
    folder: Path = req.options["pictures"]
    saved = upload.save(folder / (secrets.token_hex(8) + suffix))
    database(req).set_picture(product.id, saved.name)
    _changed(req, product)
    if product.picture:
        (folder / product.picture).unlink(missing_ok=True)


def _changed(req: Request, product: Product) -> None:
    """Call this after the commit. Once it returns, no worker serves the old pages."""
    invalidate(req.options["http_cache"], "products", f"product:{product.id}")
