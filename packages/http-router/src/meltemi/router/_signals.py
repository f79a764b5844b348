"""Ending a handler from anywhere inside it."""

from typing import NoReturn

from meltemi.core import HTTPRequest, HTTPResponse, Respond

from ._request.output import RequestOutput


class SERVER_RETURN(Respond):
    """Raise it with a state, or with anything else that a handler may return."""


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
    response = HTTPResponse("text/plain; charset=utf-8")
    response.redirect(url, 301 if permanent else 302)
    response.write(text or "")
    if not isinstance(req, RequestOutput):
        raise SERVER_RETURN(response)
    req._discard_body()
    for name, value in response.headers:
        req.headers_out[name] = value
    req.write(text or "")
    raise SERVER_RETURN(response.status_code)


raise_redirect = redirect
