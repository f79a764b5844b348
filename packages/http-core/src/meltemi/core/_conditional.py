"""Conditional and range requests (RFC 9110, sections 13 and 14)."""

import re

from ._dates import parse_http_date
from ._request import HTTPRequest
from ._response.response import HTTPResponse

_ENTITY_TAG = re.compile(r'(?:W/)?"[^"]*+"|[^\s,]++')
_ONE_RANGE = re.compile(r"bytes *= *([0-9]{0,30}) *- *([0-9]{0,30})", re.IGNORECASE)


def conditional_status(request: HTTPRequest, etag: str | None, last_modified: str | None) -> int:
    """Return 304, 412 or 200 for a resource with these two headers.

    Only GET and HEAD are judged: by the time another method has a reply, it has had its effect.
    """
    if request.method not in ("GET", "HEAD"):
        return 200
    header = request.environ.get
    if tags := header("HTTP_IF_MATCH"):
        if not _matches(tags, etag, strong=True):
            return 412
    elif _changed_since(header("HTTP_IF_UNMODIFIED_SINCE"), last_modified):
        return 412
    if tags := header("HTTP_IF_NONE_MATCH"):
        return 304 if _matches(tags, etag, strong=False) else 200
    return 304 if _changed_since(header("HTTP_IF_MODIFIED_SINCE"), last_modified) is False else 200


def conditional_response(request: HTTPRequest, response: HTTPResponse) -> HTTPResponse:
    """Turn a 200 into a 304 or 412 if the request's conditions ask for that. It is a transform."""
    if response.status_code == 200:
        status = conditional_status(
            request, response.get_header("ETag"), response.get_header("Last-Modified")
        )
        if status != 200:
            response = emptied(response, status)
    return response


def emptied(response: HTTPResponse, status_code: int) -> HTTPResponse:
    """Return a copy with another status and no body."""
    response.close()
    response = response.copy()
    response.status_code, response.buffer, response.stream = status_code, [], None
    for name in ("Content-Length", "Content-Encoding", "Content-Disposition"):
        response.set_header(name, None)
    return response


def _matches(header: str, etag: str | None, strong: bool) -> bool:
    tags = _ENTITY_TAG.findall(header)
    if "*" in tags:
        return True
    if etag is None:
        return False
    if strong:
        return etag in tags and not etag.startswith("W/")
    opaque = etag.removeprefix("W/")
    return opaque in tags or "W/" + opaque in tags


def _changed_since(date: str | None, last_modified: str | None) -> bool | None:
    """`None` means that there is nothing to compare."""
    since = parse_http_date(date)
    modified = None if since is None else parse_http_date(last_modified)
    return None if since is None or modified is None else modified > since


def requested_range(
    request: HTTPRequest, etag: str | None, last_modified: str | None, size: int
) -> range | None:
    """Return the bytes that a GET asks for, of a body with these two headers and this size.

    `None` means "send it all", and an empty range "unsatisfiable" (416).
    """
    wanted = request.environ.get("HTTP_RANGE")
    if not wanted or request.method != "GET":
        return None
    condition = request.environ.get("HTTP_IF_RANGE")
    if condition and (condition not in (etag, last_modified) or condition.startswith("W/")):
        return None
    return parse_range(wanted, size)


def parse_range(header: str, size: int) -> range | None:
    """Return the bytes that a Range header asks for; none of them means "unsatisfiable".

    `None` means "send it all": the header is not valid, or asks for several ranges, which a
    server may decline and which would let a small request cost much.
    """
    match = _ONE_RANGE.fullmatch(header.strip(" \t,"))
    if match is None:
        return None
    first, last = match.groups()
    if not first:
        return range(max(size - int(last), 0), size) if last and size else None
    if last and int(last) < int(first):
        return None
    return range(min(int(first), size), min(int(last) + 1, size) if last else size)
