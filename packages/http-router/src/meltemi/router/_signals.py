"""Ending a handler from anywhere inside it."""

from typing import NoReturn

from meltemi.core import HTTPRequest, HTTPResponse, Respond
from meltemi.core.plumbing import Head, add_missing, quote_url

from ._request import Request

_TEXT = "text/plain; charset=utf-8"
_TEXT_HEAD = Head((("Content-Type", _TEXT),))


class SERVER_RETURN(Respond):
    """Raise it with a status, or with anything else that a handler may return."""


def redirect(
    req: HTTPRequest, url: str, permanent: bool = False, text: str | None = None
) -> NoReturn:
    """End the request with a 302, or a 301 if `permanent`. It raises `SERVER_RETURN`.

    Args:
        req: The request. Headers and cookies that were set on it are sent too.
        url: Where to go; it is escaped where it needs to be.
        permanent: Whether the move is for good.
        text: A plain-text body.
    """
    status, location = 301 if permanent else 302, quote_url(url)
    if not isinstance(req, Request):
        response = HTTPResponse(_TEXT)
        response.redirect(location, status)
        response.write(text or "")
        raise SERVER_RETURN(response)
    if req._output is not None:
        req._discard_body()
    output = req._output or req._open_output()
    add_missing(output, _TEXT_HEAD)
    output.set_header("Location", location)
    if text:
        output.write(text)
    raise SERVER_RETURN(status)


raise_redirect = redirect
