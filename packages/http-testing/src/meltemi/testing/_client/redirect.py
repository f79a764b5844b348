"""The request that a redirect asks for, after the Fetch standard."""

from string import punctuation
from urllib.parse import quote
from wsgiref.types import WSGIEnvironment

from .._errors import WSGIClientError
from .._url import URL
from .environ import BODY_KEYS, ORIGIN_KEYS, TARGET_KEYS
from .exchange import Exchange

MAX_REDIRECTS = 20

# A 207 with a Location tells a script to load that page: a browser would follow a 302 unseen.
_AJAX_REDIRECT = 207
_CODES = (_AJAX_REDIRECT, 301, 302, 303, 307, 308)
_RECOMPUTED = ORIGIN_KEYS | TARGET_KEYS | BODY_KEYS | {"HTTP_COOKIE"}
_ABOUT_THE_BODY = ("HTTP_ORIGIN", "HTTP_CONTENT_ENCODING", "HTTP_CONTENT_LANGUAGE")


def is_redirect(exchange: Exchange) -> bool:
    """Tell whether the response sends the client elsewhere."""
    return exchange.status_code in _CODES and "location" in exchange.last_values


def redirection(
    exchange: Exchange, *, same_call: bool
) -> tuple[str, URL, WSGIEnvironment, str, bytes]:
    """Return the method, URL, environ keys, content type and body of the next request.

    A request's own headers and keys go along if it is repeated whole, or within the
    `same_call` that gave them.
    """
    code, sent = exchange.status_code, exchange.environ
    if not is_redirect(exchange):
        raise WSGIClientError(
            f"There is no redirect to follow: {exchange.summary()}"
            + (" without a Location header. " if code in _CODES else ". ")
            + "Check the status first, or use follow_all(), which accepts any response."
        )
    location = exchange.last_values["location"]
    # A header's characters stand for bytes, unless the application broke that rule.
    encoding = "latin-1" if max(location, default="") <= "\xff" else "utf-8"
    url = exchange.url.join(quote(location.strip(), punctuation, encoding))

    method = sent["REQUEST_METHOD"]
    if code == _AJAX_REDIRECT:
        return "GET", url, {"SCRIPT_NAME": sent.get("SCRIPT_NAME", "")}, "", b""
    becomes_get = (code == 303 and method != "HEAD") or (code in (301, 302) and method == "POST")
    has_body = not becomes_get and method not in ("GET", "HEAD")
    if same_call or has_body or code in (307, 308):
        keys = {key: value for key, value in sent.items() if key not in _RECOMPUTED}
    else:
        keys = {"SCRIPT_NAME": sent.get("SCRIPT_NAME", "")}
    if url.origin != exchange.url.origin:
        keys.pop("HTTP_AUTHORIZATION", None)
    if becomes_get:
        for key in _ABOUT_THE_BODY:
            keys.pop(key, None)
        return "GET", url, keys, "", b""
    return method, url, keys, sent.get("CONTENT_TYPE", ""), exchange.sent
