"""The test client, beside three others, on an application that costs next to nothing."""

from collections.abc import Callable
from itertools import count
from typing import Any
from urllib.parse import parse_qs

import lxml.html
import webtest
import werkzeug.test
import wheezy.http.functional

from meltemi.testing import WSGIClient

from . import data
from .contenders import OURS
from .report import table, verdict
from .timing import interleave, micro, ratio, repeating

Job = Callable[[str], str]
"""Takes a text, sends it, and returns the text of the response."""

_INPUTS = "".join(f'<p><label>{n} <input name="{n}" value="a {n}"></label>' for n in data.FIELDS)
_PAGE = f'<!doctype html><title>Form</title><form method="post" action="/echo">{_INPUTS}</form>'


def _app(environ: dict[str, Any], start_response: Any) -> list[bytes]:
    if environ["PATH_INFO"] == "/form":
        text = _PAGE
    elif environ["REQUEST_METHOD"] == "POST":
        fields = parse_qs(environ["wsgi.input"].read(int(environ["CONTENT_LENGTH"])).decode())
        text = fields["note"][0] if len(fields) == len(data.FIELDS) else "fields are missing"
    else:
        text = environ["PATH_INFO"][1:]
    start_response("200 OK", [("Content-Type", "text/html; charset=utf-8")])
    return [text.encode()]


def _wheezy_style(client: Any) -> tuple[Job, Job]:
    def get(text: str) -> Any:
        client.get("/" + text)
        return client.content

    def submit(text: str) -> Any:
        client.get("/form")
        form = client.form
        form.note = text
        client.submit(form)
        return client.content

    return get, submit


def _webtest() -> tuple[Job, Job]:
    client = webtest.TestApp(_app, lint=False)

    def submit(text: str) -> Any:
        form = client.get("/form").form
        form["note"] = text
        return form.submit().text

    return lambda text: client.get("/" + text).text, submit


def _werkzeug() -> tuple[Job, Job]:
    client = werkzeug.test.Client(_app)

    def submit(text: str) -> str:  # it reads no forms, so lxml does that for it
        form = lxml.html.fromstring(client.get("/form").text).forms[0]
        return client.post(form.action, data={**dict(form.form_values()), "note": text}).text

    return lambda text: client.get("/" + text).text, submit


def compare(rounds: int) -> str:
    clients = {
        OURS: _wheezy_style(WSGIClient(_app)),
        "WebTest": _webtest(),
        "werkzeug": _werkzeug(),
        "wheezy.http": _wheezy_style(wheezy.http.functional.WSGIClient(_app)),
    }
    numbers, rows = count(), []

    def checked(job: Job) -> Callable[[], None]:
        def once() -> None:
            text = f"text{next(numbers)}"
            if job(text) != text:
                raise SystemExit(f"{job.__qualname__} got a wrong response.")

        return once

    for index, title in enumerate(("GET", "form round trip")):
        times = interleave({n: repeating(checked(j[index])) for n, j in clients.items()}, rounds)
        ratios = [ratio(times[name], times[OURS])[1] for name in clients if name != OURS]
        cells = [micro(taken) for taken in times.values()]
        listed = ", ".join(f"{value:.2f}" for value in ratios)
        rows.append([title, *cells, listed, verdict(min(ratios[:2]) >= 2, "2")])
    return table(["Client", *clients, "Ratios", "Target for the first two"], rows)
