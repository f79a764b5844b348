"""Conditional and range requests (RFC 9110, sections 13 and 14)."""

import re

from ._dates import parse_http_date
from ._read.negotiation import choose_encoding
from ._request import HTTPRequest
from ._response.response import HTTPResponse

_ENTITY_TAG = re.compile(r'(?:W/)?"[^"]*+"|[^\s,]++')
_CODING = re.compile(r'-(gzip|br|zstd)(?="?\Z)')  # what compression adds to a tag
_ONE_RANGE = re.compile(r"bytes *= *([0-9]{0,30}) *- *([0-9]{0,30})", re.IGNORECASE)


def conditional_status(request: HTTPRequest, etag: str | None, last_modified: str | None) -> int:
    """Return 304, 412 or 200 for a resource that now has these two headers.

    Before a PUT, PATCH, POST or DELETE has its effect, ask this, and go on only if it is 200.
    With neither header, the resource counts as not existing yet. Only GET and HEAD get 304.
    The tag of a compressed response, such as `"v1-gzip"`, stands for `"v1"`.
    """
    header = request.environ.get
    reads = request.method in ("GET", "HEAD")
    if not reads and request.method in ("OPTIONS", "TRACE", "CONNECT"):
        return 200
    exists = reads or etag is not None or last_modified is not None
    if wanted := header("HTTP_IF_MATCH"):
        current = _plain(etag) if etag and reads else etag  # this response may be compressed too
        if not (exists and _names_strongly(wanted, current)):
            return 412
    elif (date := header("HTTP_IF_UNMODIFIED_SINCE")) and _changed_since(date, last_modified):
        return 412
    if held := header("HTTP_IF_NONE_MATCH"):
        if reads:
            return 304 if held == etag or held_etag(request, etag) else 200
        return 412 if exists and _names_weakly(held, etag) else 200
    date = header("HTTP_IF_MODIFIED_SINCE")
    return 304 if date and reads and _changed_since(date, last_modified) is False else 200


def conditional_response(request: HTTPRequest, response: HTTPResponse) -> HTTPResponse:
    """Turn a 200 into a 304 or 412 if the request's conditions ask for that. It is a transform.

    Only GET and HEAD are judged: by the time another method has a response, it has had its
    effect. A 304, also one that is passed in, names the coding that the client holds.
    """
    if response.status_code not in (200, 304) or request.method not in ("GET", "HEAD"):
        return response
    environ = request.environ
    if not (
        "HTTP_IF_NONE_MATCH" in environ
        or "HTTP_IF_MODIFIED_SINCE" in environ
        or "HTTP_IF_MATCH" in environ
        or "HTTP_IF_UNMODIFIED_SINCE" in environ
    ):
        return response
    etag = response.get_header("ETag")
    if response.status_code == 200:
        status = conditional_status(request, etag, response.get_header("Last-Modified"))
        if status == 200:
            return response
        response = emptied(response, status)
    if response.status_code == 304 and (held := held_etag(request, etag)) not in (None, "*", etag):
        response = response.copy()
        response.set_header("ETag", held)
    return response


def emptied(response: HTTPResponse, status_code: int) -> HTTPResponse:
    """Return a copy with another status and no body."""
    response.close()
    response = response.copy()
    response.status_code, response.buffer, response.stream = status_code, [], None
    for name in ("Content-Length", "Content-Encoding", "Content-Disposition"):
        response.set_header(name, None)
    return response


def held_etag(request: HTTPRequest, etag: str | None) -> str | None:
    """Return what If-None-Match says that the client has: `etag`, a coding of it, or `*`."""
    tags = _opaque_tags(request.environ.get("HTTP_IF_NONE_MATCH", ""))
    if etag is not None:
        opaque = etag.removeprefix("W/")
        if opaque in tags:
            return etag
        # A shared cache lists all its variants, so this client must be able to read the coding.
        accepted = request.environ.get("HTTP_ACCEPT_ENCODING", "")
        for tag in dict.fromkeys(tags):
            coding = _CODING.search(tag)
            if coding and _plain(tag) == opaque and choose_encoding(accepted, (coding[1],)):
                return etag.removesuffix(opaque) + tag
    return "*" if "*" in tags else None


def requested_range(
    request: HTTPRequest, etag: str | None, last_modified: str | None, size: int
) -> range | None:
    """Return the bytes that a GET asks for, of a body with these two headers and this size.

    `None` means "send it all", and an empty range "unsatisfiable" (416).
    """
    header = request.environ.get
    wanted = header("HTTP_RANGE")
    if not wanted or request.method != "GET":
        return None
    # Tags must be exact here: a download begun in one coding cannot be resumed in another.
    condition = header("HTTP_IF_RANGE")
    if condition and (condition not in (etag, last_modified) or condition.startswith("W/")):
        return None
    if (tags := header("HTTP_IF_MATCH")) and {etag, "*"}.isdisjoint(_ENTITY_TAG.findall(tags)):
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


def _names_strongly(header: str, etag: str | None) -> bool:
    strong = (tag for tag in _ENTITY_TAG.findall(header) if not tag.startswith("W/"))
    return any(tag in ("*", etag) or _plain(tag) == etag for tag in strong)


def _names_weakly(header: str, etag: str | None) -> bool:
    opaque = etag and etag.removeprefix("W/")
    return any(tag in ("*", opaque) or _plain(tag) == opaque for tag in _opaque_tags(header))


def _opaque_tags(header: str) -> list[str]:
    return [tag.removeprefix("W/") for tag in _ENTITY_TAG.findall(header)]


def _plain(tag: str) -> str:
    return _CODING.sub("", tag)


def _changed_since(date: str, last_modified: str | None) -> bool | None:
    """`None` means that there is nothing to compare."""
    if date == last_modified:  # PERF: clients send back what they were given
        return False
    since = parse_http_date(date)
    modified = None if since is None else parse_http_date(last_modified)
    return None if since is None or modified is None else modified > since
