"""The shop's HTML. Whatever a user or the database supplies goes through `escape`."""

from html import escape

from meltemi.http import Request, Session

from .database import Row


def catalogue(req: Request, rows: list[Row], number: int, count: int) -> str:
    cards = "".join(
        f'<li><a href="{req.url_for("product", number=row["id"])}">{_picture(req, row)}'
        f"{escape(row['name'])} <b>{_price(row)}</b></a></li>\n"
        for row in rows
    )
    links = "".join(
        f'<span aria-current="page">{n}</span>'
        if n == number
        else f'<a href="{req.url_for("catalogue", page=n if n > 1 else None)}">{n}</a>'
        for n in range(1, count + 1)
    )
    return _page(
        req, "Catalogue", f'<ul class="cards">{cards}</ul><nav class="pages">{links}</nav>'
    )


def product(req: Request, row: Row) -> str:
    content = f"""<section class="product">{_picture(req, row)}<div>
<p class="price">{_price(row)}</p>
<p>Made for steady northerlies, and tested in none.</p>
<p><a class="button" href="{req.url_for("edit", number=row["id"])}">Edit</a></p></div></section>"""
    return _page(req, row["name"], content)


def edit(req: Request, row: Row) -> str:
    content = f"""<form id="price" method="post" action="{req.url_for("price", number=row["id"])}">
{_token(req)}<label>Price in euros <input name="price" type="number" min="0.01" max="10000"
step="0.01" value="{row["cents"] / 100:.2f}" required></label><button>Change the price</button>
</form>
<form id="picture" method="post" action="{req.url_for("picture", number=row["id"])}"
enctype="multipart/form-data">{_token(req)}<label>Picture, up to 10 MiB
<input name="picture" type="file" accept=".png,.jpg,.jpeg,.gif" required></label>
<button>Upload</button></form>"""
    return _page(req, f"Edit {row['name']}", content)


def sign_in(req: Request, name: str = "", problem: str = "") -> str:
    content = f"""<form method="post">{_token(req)}
<p class="{"error" if problem else ""}">{escape(problem) or "A new name opens an account."}</p>
<label>Name <input name="name" value="{escape(name)}" maxlength="40" required></label>
<label>Password <input name="password" type="password" minlength="4" required></label>
<button>Sign in</button></form>"""
    return _page(req, "Sign in", content)


def account(req: Request, user: str) -> str:
    content = f"""<form method="post" action="{req.url_for("sign out")}">{_token(req)}
<p>You are <b>{escape(user)}</b>, and may edit any product.</p><button>Sign out</button></form>"""
    return _page(req, "Account", content)


def not_found(req: Request) -> str:
    return _page(req, "Gone with the wind", f"<p>There is nothing at {escape(req.path)}.</p>")


def _page(req: Request, title: str, content: str) -> str:
    home = req.url_for("catalogue")
    return f"""<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>{escape(title)} · Meltemi shop</title>
<link rel="stylesheet" href="{home}static/shop.css"><link rel="icon" href="{home}static/kite.svg">
<script defer src="{home}static/cache-badge.js"></script>
<header><a class="brand" href="{home}">Meltemi shop</a><span id="cache" hidden></span>
<a href="{req.url_for("api")}">JSON</a><a href="{req.url_for("account")}">Account</a></header>
<main><h1>{escape(title)}</h1>
{content}</main></html>"""


def _picture(req: Request, row: Row) -> str:
    path = f"pictures/{escape(row['picture'])}" if row["picture"] else "static/kite.svg"
    colour = escape(row["name"].split()[0].lower())
    return f'<img class="{colour}" src="{req.url_for("catalogue")}{path}" alt="">'


def _price(row: Row) -> str:
    return f"€{row['cents'] / 100:.2f}"


def _token(req: Request) -> str:
    return f'<input type="hidden" name="csrf_token" value="{Session(req).csrf_token()}">'
