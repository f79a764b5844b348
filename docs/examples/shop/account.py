"""Signing in and out."""

import re

from meltemi.http import Fields, HTTPResponse, Request, Router, Session, see_other, state

from . import pages

router = Router()
_is_local = re.compile(r"/(?:[\w-]+/?)*+", re.ASCII).fullmatch


@router.route("/", name="account")
def account(req: Request) -> str:
    user = Session(req).get("user")
    return pages.account(req, user) if user else pages.sign_in(req)


@router.route("/", "POST")
def sign_in(req: Request) -> str | HTTPResponse:
    form = req.form if isinstance(req.form, Fields) else Fields()
    name, password = form.getfirst("name", "").strip(), form.getfirst("password", "")
    if not 0 < len(name) <= 40 or len(password) < 4:
        problem = "Give a name of up to 40 characters, and a password of 4 or more."
    elif not req.options["database"].sign_in(name, password):
        problem = "That name has another password."
    else:
        session = Session(req)
        session.renew()
        session["user"] = name
        wanted = req.args.getfirst("next", "")
        return see_other(wanted if _is_local(wanted) else req.url_for("account"))
    req.status = state.HTTP_UNPROCESSABLE_CONTENT
    return pages.sign_in(req, name, problem)


@router.route("/sign-out", "POST", name="sign out")
def sign_out(req: Request) -> HTTPResponse:
    Session(req).destroy()
    return see_other(req.url_for("catalogue"))
