"""A Flask shop behind `HTTPCache`: shared pages, sign-in, a CSRF form, and tags.

export SECRET_KEY=... SHOP_PASSWORD=... SHOP_DATABASE=shop.db
gunicorn --workers 4 "cached_flask:create_app()"
"""

import os
import secrets
import sqlite3
from contextlib import closing

from flask import Flask, abort, redirect, render_template_string, request, session

from meltemi.cache import HTTPCache, invalidate

PAGE = """<!doctype html><title>Shop</title>
<p>{% if session.user %}Hello, {{ session.user }}{% else %}<a href="/login">Sign in</a>{% endif %}
{% for id, name, price in products %}<p><a href="/products/{{ id }}">{{ name }}</a>: {{ price }}
{% endfor %}"""

FORM = """<!doctype html><title>Shop</title>
<form method="post"><input type="hidden" name="csrf" value="{{ token }}">
{% for name, type in fields.items() %}
<label>{{ name }} <input name="{{ name }}" type="{{ type }}"></label>
{% endfor %}<button>Send</button></form>"""


def query(sql, *values):
    with closing(sqlite3.connect(os.environ["SHOP_DATABASE"])) as database, database:
        return database.execute(sql, values).fetchall()


def page(products, tag):
    """The template reads the session, so Flask adds `Vary: Cookie`: members get their own page."""
    headers = {"Cache-Control": "max-age=0, s-maxage=600", "Surrogate-Key": tag}
    return render_template_string(PAGE, products=products), headers


def form(**fields):
    token = session.setdefault("csrf", secrets.token_urlsafe())
    return render_template_string(FORM, token=token, fields=fields)


def is_same(sent, expected):
    return bool(expected) and secrets.compare_digest(sent.encode(), expected.encode())


def create_app(store=None):
    """Without a `store`, the workers of one machine share invalidations."""
    app = Flask(__name__)
    app.secret_key = os.environ["SECRET_KEY"]
    app.wsgi_app = cache = HTTPCache(app.wsgi_app, store)

    query("CREATE TABLE IF NOT EXISTS product (id INTEGER PRIMARY KEY, name TEXT, price INTEGER)")
    query("INSERT OR IGNORE INTO product VALUES (1, 'Kite', 120), (2, 'Sail', 480)")

    @app.before_request
    def check_csrf():
        if request.method == "POST" and not is_same(request.form["csrf"], session.get("csrf")):
            abort(403)

    @app.get("/")
    def catalogue():
        return page(query("SELECT * FROM product"), "products")

    @app.get("/products/<int(max=999999):id>")
    def product(id):
        return page(query("SELECT * FROM product WHERE id = ?", id) or abort(404), f"product:{id}")

    @app.route("/login", methods=["GET", "POST"])
    def login():
        if request.method != "POST":
            return form(user="text", password="password")
        if not is_same(request.form["password"], os.environ["SHOP_PASSWORD"]):
            abort(403)
        session.clear()
        session["user"] = request.form["user"]
        return redirect("/", 303)

    @app.route("/products/<int(max=999999):id>/edit", methods=["GET", "POST"])
    def edit(id):
        if "user" not in session:
            return redirect("/login", 303)
        if request.method != "POST":
            return form(price="number")
        price = request.form.get("price", -1, type=int)
        if not 0 <= price < 10**9:
            abort(400, "The price is a whole number, from 0 to 999999999.")
        query("UPDATE product SET price = ? WHERE id = ?", price, id)
        invalidate(cache.store, "products", f"product:{id}")  # after the commit
        return redirect(f"/products/{id}", 303)

    return app
