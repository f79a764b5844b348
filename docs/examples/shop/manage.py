"""Changing a product, for anyone who is signed in."""

import secrets

from meltemi.http import (
    HTTPError,
    HTTPResponse,
    Request,
    Router,
    Session,
    raise_redirect,
    see_other,
)

from . import pages, products

router = Router()

# A picture's type comes from its first bytes: the client's word could make it a script.
_SUFFIXES = {b"\x89PNG\r\n\x1a\n": ".png", b"\xff\xd8\xff": ".jpg", b"GIF8": ".gif"}


@router.pre_process()
def require_user(req: Request) -> None:
    if "user" not in Session(req):
        raise_redirect(req, req.url_for("account", next=req.path if req.method == "GET" else None))


@router.route("/<number:int>", name="edit")
def edit(req: Request, number: int) -> str:
    return pages.edit(req, products.find(req, number))


@router.route("/<number:int>/price", "POST", name="price")
def set_price(req: Request, number: int) -> HTTPResponse:
    products.change_price(req, products.find(req, number))
    return see_other(req.url_for("product", number=number))


@router.route("/<number:int>/picture", "POST", name="picture", max_content_length=10 * 2**20)
def set_picture(req: Request, number: int) -> HTTPResponse:
    product, upload = products.find(req, number), req.files.getfirst("picture")
    start = upload.file.read(8) if upload else b""
    suffix = next((s for signature, s in _SUFFIXES.items() if start.startswith(signature)), None)
    if suffix is None:
        raise HTTPError(415, "The picture must be a PNG, a JPEG or a GIF.")
    folder = req.options["pictures"]
    saved = upload.save(folder / (secrets.token_hex(8) + suffix))
    req.options["database"].set_picture(number, saved.name)
    products.changed(req, product)
    if product["picture"]:
        (folder / product["picture"]).unlink(missing_ok=True)
    return see_other(req.url_for("product", number=number))
