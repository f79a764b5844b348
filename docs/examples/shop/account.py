"""Signing in and out."""

import re

from meltemi.http import HTTPResponse, Request, Router, see_other

from .database import database
from .pages import render

router = Router()
_is_local = re.compile(r"/(?:[\w-]+/?)*+", re.ASCII).fullmatch


@router.get("/")
def account(req: Request) -> str:
    if "user" in req.session:
        return render(req, "account.html")
    return render(req, "sign-in.html", name="", problem=None)


@router.post("/")
def sign_in(req: Request) -> HTTPResponse | tuple[str, int]:
    name, password = req.form.getfirst("name", "").strip(), req.form.getfirst("password", "")
    if not 0 < len(name) <= 40 or len(password) < 4:
        problem = "Give a name of up to 40 characters, and a password of 4 or more."
    elif not database(req).sign_in(name, password):
        problem = "That name has another password."
    else:
        req.session.renew()
        req.session["user"] = name
        req.session.flash(f"Welcome, {name}. You may edit any product.")
        wanted = req.args.getfirst("next", "")
        return see_other(wanted if _is_local(wanted) else req.url_for("account"))
    return render(req, "sign-in.html", name=name, problem=problem), 422


@router.post("/sign-out")
def sign_out(req: Request) -> HTTPResponse:
    req.session.destroy()
    return see_other(req.url_for("catalogue"))
