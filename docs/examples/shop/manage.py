"""Changing a product, for anyone who is signed in."""

from decimal import Decimal

from meltemi.http import HTTPResponse, Request, Router, redirect, see_other

from . import products
from .pages import render

router = Router()


@router.pre_process()
def require_user(req: Request) -> HTTPResponse | None:
    if "user" in req.session:
        return None
    return redirect(req.url_for("account", next=req.path if req.method == "GET" else None))


@router.get("/<number:int>")
def edit(req: Request, number: int) -> str:
    return render(req, "edit.html", product=products.find(req, number))


@router.post("/<number:int>/price")
def set_price(req: Request, number: int) -> HTTPResponse:
    euros = req.form.getfirst("price", Decimal(0), lambda text: Decimal(text.replace(",", ".")))
    product = products.find(req, number)
    products.set_price(req, product, euros)
    req.session.flash(f"{product.name} now costs €{euros:.2f}, for every visitor.")
    return see_other(req.url_for("product", number=number))


@router.post("/<number:int>/picture", max_content_length=10 * 2**20)
def set_picture(req: Request, number: int) -> HTTPResponse:
    product = products.find(req, number)
    products.set_picture(req, product, req.files.getfirst("picture"))
    req.session.flash(f"{product.name} has a new picture.")
    return see_other(req.url_for("product", number=number))
