"""A guest book on SQLite with core alone: a form, a picture upload and a JSON list."""

import sqlite3
from contextlib import closing
from html import escape
from pathlib import Path
from typing import Any

from meltemi.core import (
    Fields,
    Handler,
    HTTPError,
    HTTPRequest,
    HTTPResponse,
    WSGIApplication,
    accept_method,
    json_response,
    see_other,
)

# A picture's type comes from its first bytes: the client's word could make it a script.
SIGNATURES = {
    b"\x89PNG\r\n\x1a\n": "image/png",
    b"\xff\xd8\xff": "image/jpeg",
    b"GIF8": "image/gif",
}

PAGE = """<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>Guest book</title>
<style>
  body {{ font: 1rem/1.5 system-ui; max-width: 36rem; margin: 2rem auto; padding: 0 1rem }}
  label, input, textarea {{ display: block; margin-bottom: .6rem; width: 100% }}
  article {{ border-top: 1px solid #ccc; white-space: pre-wrap; overflow-wrap: anywhere }}
  img {{ max-width: 12rem }}
</style>
<h1>Guest book</h1>
<form method="post" action="sign" enctype="multipart/form-data">
  <label>Name <input name="name" required></label>
  <label>Message <textarea name="message" required></textarea></label>
  <label>Picture <input type="file" name="picture" accept=".png,.jpg,.jpeg,.gif"></label>
  <button>Sign</button>
</form>
<p><a href="entries">These entries as JSON</a></p>
{entries}
</html>"""


def sql(request: HTTPRequest, statement: str, *values: object) -> list[dict[str, Any]]:
    with closing(sqlite3.connect(request.options["database"])) as database, database:
        database.row_factory = sqlite3.Row
        return [dict(row) for row in database.execute(statement, values)]


def latest(request: HTTPRequest) -> list[dict[str, Any]]:
    return sql(request, "SELECT id, name, message, type FROM entry ORDER BY id DESC LIMIT 100")


@accept_method(("GET", "HEAD"))
def home(request: HTTPRequest) -> HTTPResponse:
    articles = (
        f"<article><h2>{escape(entry['name'])}</h2><p>{escape(entry['message'])}</p>"
        + (f'<img src="picture?id={entry["id"]}" alt="">' if entry["type"] else "")
        + "</article>"
        for entry in latest(request)
    )
    response = HTTPResponse()
    response.write(PAGE.format(entries="".join(articles)))
    return response


@accept_method("POST")
def sign(request: HTTPRequest) -> HTTPResponse:
    form = request.form  # a form of either kind, or a JSON document
    if not isinstance(form, Fields):
        raise HTTPError(400, "Send a form or a JSON object.")
    name, message = form.getfirst("name", "").strip(), form.getfirst("message", "").strip()
    if not name or not message:
        raise HTTPError(400, "Both name and message are needed.")
    picture = media_type = None
    if upload := request.files.getfirst("picture"):
        picture = upload.value
        media_type = next((t for start, t in SIGNATURES.items() if picture.startswith(start)), None)
        if media_type is None:
            raise HTTPError(415, "The picture must be a PNG, a JPEG or a GIF.")
    sql(request, "INSERT INTO entry VALUES (NULL, ?, ?, ?, ?)", name, message, media_type, picture)
    return see_other(request.root_path)


@accept_method(("GET", "HEAD"))
def entries(request: HTTPRequest) -> HTTPResponse:
    return json_response(latest(request))


@accept_method(("GET", "HEAD"))
def show_picture(request: HTTPRequest) -> HTTPResponse | None:
    wanted = request.get_param("id")
    for entry in sql(request, "SELECT * FROM entry WHERE id = ? AND type NOT NULL", wanted):
        response = HTTPResponse(entry["type"])
        response.write_bytes(entry["picture"])
        return response
    return None


ROUTES: dict[str, Handler] = {"": home, "sign": sign, "entries": entries, "picture": show_picture}


def route(request: HTTPRequest, following: Handler | None) -> Any:
    handler = ROUTES.get(request.path.removeprefix(request.root_path))
    return handler(request) if handler else None


def create_app(folder: Path) -> WSGIApplication:
    path = folder / "guestbook.sqlite"
    with closing(sqlite3.connect(path)) as database:
        database.execute(
            "CREATE TABLE IF NOT EXISTS entry"
            " (id INTEGER PRIMARY KEY, name TEXT, message TEXT, type TEXT, picture BLOB)"
        )
    return WSGIApplication([lambda options: route], {"database": path})
