"""The 500 page with its traceback, and `/debug-info`."""

import re
from collections.abc import Iterable, Iterator
from traceback import format_exception
from typing import Any
from urllib.parse import parse_qsl

from meltemi import core
from meltemi.core import HTTPRequest, HTTPResponse

from .._settings import VARIABLES, application_variables
from . import overview
from .failures import failures
from .frames import headline, traceback
from .markup import document, numbered, paragraph, table
from .masking import MASK, Masker

_NAME_AND_VALUE = ("Name", "Value")
_SOURCE = re.compile(r"^(?: +\| )? {4}[^ |].*", re.MULTILINE)  # in a traceback, or in a group's
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def error_page(request: HTTPRequest, error: Exception) -> HTTPResponse:
    """HTML for a browser, and plain text for a client that does not ask for HTML by name."""
    asks_for_html = "text/html" in request.environ.get("HTTP_ACCEPT", "").lower()
    if asks_for_html:
        return _response(500, "text/html", _error_as_html(request, error))
    return _response(500, "text/plain", _error_as_text(request, error))


def _error_as_html(request: HTTPRequest, error: Exception) -> str:
    masker = Masker(request)
    listed, has_more = failures(error)
    sections = [paragraph(_summary(request, masker))]
    for failure in listed:
        sections += traceback(failure, masker)
    if has_more:
        sections.append(paragraph("Further exceptions are left out."))
    sections += (table(title, _NAME_AND_VALUE, rows) for title, rows in _facts(request, masker))
    return document(headline(listed[0], masker), sections)


def _error_as_text(request: HTTPRequest, error: Exception) -> str:
    masker = Masker(request)
    text = masker.text("".join(format_exception(error)))
    lines = [_summary(request, masker), "", _SOURCE.sub(lambda line: masker.source(line[0]), text)]
    for title, rows in _facts(request, masker):
        lines += [title, *(f"  {name}: {value}" for name, value in rows), ""]
    # It is read in a terminal, which would obey them.
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], "\n".join(lines))


def _summary(request: HTTPRequest, masker: Masker) -> str:
    return masker.text(f"500 Internal Server Error for {request.method} {request.path}")


def _facts(request: HTTPRequest, masker: Masker) -> Iterator[tuple[str, list[tuple[str, str]]]]:
    """The route and the request, under their titles. The body is left out, as it may be secret."""
    if route := request.route:
        row = zip(overview.ROUTE_COLUMNS, overview.route_row(route), strict=True)
        yield "Route", [(column, cell) for column, cell in row if cell]
    query = parse_qsl(request.environ.get("QUERY_STRING", ""), keep_blank_values=True)
    for title, values in (
        ("Path parameters", _masked(masker, _as_text(getattr(request, "groups", {}).items()))),
        ("Query parameters", _masked(masker, query)),
        ("Request headers", _masked(masker, request.headers.items())),
    ):
        if values:
            yield title, values


def info_page(request: HTTPRequest, plan: Any) -> HTTPResponse:
    masker, environ, router = Masker(request), request.environ, plan.router
    settings = [(variable, router._setting(name, environ)) for name, variable in VARIABLES.items()]
    variables = [(f"app_{name}", value) for name, value in application_variables(environ).items()]
    values = {
        "Request headers": _masked(masker, request.headers.items()),
        "Settings": [*_masked(masker, settings), ("poor_SecretKey", MASK)],
        "Application variables": _masked(masker, variables),
        "WSGI environ": _masked(masker, environ.items()),
    }
    compiled = core.COMPILED
    accelerator = "in use" if compiled else "not in use, so Meltemi runs as pure Python"
    sections = [
        paragraph(f"Application: {getattr(router, 'name', 'a router')}."),
        paragraph(f"The accelerator is {accelerator}."),
        table("Routes", overview.ROUTE_COLUMNS, overview.route_rows(plan)),
        numbered("Middleware, outermost first", overview.middleware(request)),
        numbered("Hooks", overview.hooks(router)),
        table("Error handlers", ("Error", "Methods", "Handler"), overview.error_rows(router)),
        table("Converters", ("Name", "Expression", "Function"), overview.converter_rows(router)),
        *(table(title, _NAME_AND_VALUE, rows) for title, rows in values.items()),
    ]
    return _response(200, "text/html", document("Debug information", sections))


def _as_text(values: Iterable[tuple[str, Any]]) -> Iterator[tuple[str, str]]:
    return ((name, str(value)) for name, value in values)


def _masked(masker: Masker, values: Iterable[tuple[str, Any]]) -> list[tuple[str, str]]:
    return sorted((masker.text(name), masker.value(name, value)) for name, value in values)


def _response(status_code: int, media_type: str, text: str) -> HTTPResponse:
    response = HTTPResponse(f"{media_type}; charset=utf-8")
    response.status_code = status_code
    response.headers += [
        ("Cache-Control", "no-store"),
        ("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'"),
        ("X-Content-Type-Options", "nosniff"),
    ]
    response.write_bytes(text.encode("utf-8", "backslashreplace"))
    return response
