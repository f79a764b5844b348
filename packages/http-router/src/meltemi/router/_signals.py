"""Ending a handler from anywhere inside it."""

from typing import NoReturn

from meltemi.core import HTTPRequest, HTTPResponse, Respond

from ._request import Request

_TEXT = "text/plain; charset=utf-8"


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
    response = HTTPResponse(_TEXT)
    response.redirect(url, 301 if permanent else 302)
    if not isinstance(req, Request):
        response.write(text or "")
        raise SERVER_RETURN(response)
    req._discard_body()
    headers = req.headers_out
    headers["Content-Type"], headers["Location"] = _TEXT, response.get_header("Location") or ""
    if text:
        req.write(text)
    raise SERVER_RETURN(response.status_code)


raise_redirect = redirect
