"""Ready-made responses: redirects, errors and JSON."""

from .._base.head import Head
from .._errors import HTTPError
from .._json import encode_json
from .._protocols import HeaderList
from .._status import PHRASES
from .._urls import quote_url
from .response import HTML, HTTPResponse, new_response

_HTML = Head((("Content-Type", HTML),))
_JSON = Head((("Content-Type", "application/json; charset=UTF-8"),))
_ERROR = Head(
    (("Content-Type", "text/plain; charset=UTF-8"), ("X-Content-Type-Options", "nosniff"))
)


def _redirect(url: str, status_code: int) -> HTTPResponse:
    response = new_response(_HTML)
    response.status_code, response._headers = status_code, (("Location", quote_url(url)),)
    return response


def permanent_redirect(absolute_url: str) -> HTTPResponse:
    """301: the resource has moved for good."""
    return _redirect(absolute_url, 301)


def redirect(absolute_url: str) -> HTTPResponse:
    """302: the resource is elsewhere for now."""
    return _redirect(absolute_url, 302)


def see_other(absolute_url: str) -> HTTPResponse:
    """303: fetch the result with GET; the usual answer to a form."""
    return _redirect(absolute_url, 303)


def temporary_redirect(absolute_url: str) -> HTTPResponse:
    """307: repeat the request elsewhere, with its method and body."""
    return _redirect(absolute_url, 307)


def ajax_redirect(absolute_url: str) -> HTTPResponse:
    """207 with a Location, which a script can read, as browsers do not follow it."""
    return _redirect(absolute_url, 207)


def http_error(status_code: int) -> HTTPResponse:
    """An empty response with a status from 400 to 599."""
    if not 400 <= status_code <= 599:
        raise ValueError(f"http_error needs a status from 400 to 599, not {status_code!r}.")
    response = HTTPResponse()
    response.status_code = status_code
    return response


def bad_request() -> HTTPResponse:
    """400."""
    return http_error(400)


def unauthorized() -> HTTPResponse:
    """401."""
    return http_error(401)


def error402() -> HTTPResponse:
    """402."""
    return http_error(402)


def forbidden() -> HTTPResponse:
    """403."""
    return http_error(403)


def not_found() -> HTTPResponse:
    """404."""
    return http_error(404)


def method_not_allowed(*allowed: str) -> HTTPResponse:
    """405, with the `allowed` methods in the Allow header."""
    response = http_error(405)
    if allowed:
        response.headers.append(("Allow", ", ".join(allowed)))
    return response


def internal_error() -> HTTPResponse:
    """500."""
    return http_error(500)


found = redirect
error400 = bad_request
error401 = unauthorized
error403 = forbidden
error404 = not_found
error405 = method_not_allowed
error500 = internal_error


def error_response(error: HTTPError) -> HTTPResponse:
    """The plain-text response to an `HTTPError`."""
    return error_page(error.status_code, error.message, error.headers)


def error_page(
    status_code: int, message: str = "", headers: HeaderList | None = None
) -> HTTPResponse:
    """As `error_response`, where no exception was raised."""
    text = f"{message or PHRASES[status_code]}\n"
    response = new_response(_ERROR, text.encode("utf-8", "backslashreplace"))
    response.status_code = status_code
    if headers:
        response._headers = [*headers]
    return response


def json_response(obj: object, encoding: str = "UTF-8") -> HTTPResponse:
    """`obj` as JSON; `encode_json` says how values are written."""
    if encoding == "UTF-8":
        return new_response(_JSON, encode_json(obj))
    response = HTTPResponse(f"application/json; charset={encoding}", encoding)
    response.buffer.append(encode_json(obj, encoding))
    return response
