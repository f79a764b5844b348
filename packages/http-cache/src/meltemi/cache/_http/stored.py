"""What is kept of a response (RFC 9111, 3.1 and 3.2), and what a client is answered from it."""

from collections.abc import Iterable
from functools import cached_property
from wsgiref.types import WSGIEnvironment

from .._engine.conditions import content_range, evaluate
from .._engine.entry import Entry
from .fields import Directives, Fields, Headers, fields_of, parse_directives, parse_names, without

TAG_HEADERS = frozenset(("surrogate-key", "cache-tag"))
_HOP_BY_HOP = frozenset(
    (
        "connection",
        "keep-alive",
        "proxy-authenticate",
        "proxy-authentication-info",
        "proxy-authorization",
        "proxy-connection",
        "te",
        "trailer",
        "transfer-encoding",
        "upgrade",
    )
)
# These describe the bytes of a body. A 304 neither has them nor changes them.
_OF_THE_BYTES = frozenset(("content-length", "content-encoding", "content-range", "content-md5"))
_NOT_IN_304 = _OF_THE_BYTES | {"content-type", "content-language", "content-disposition"}
_NOT_IN_416 = _NOT_IN_304 | {"cache-control", "expires"}


Answer = tuple[str, Headers, bytes]  # a status line, headers and a body


class StoredResponse(Entry):
    # PERF: the headers of a hit change once a second. These are right until that time.
    prepared: tuple[float, Headers] = (0.0, [])

    @cached_property
    def is_public(self) -> bool:
        return is_public(parse_directives(fields_of(self.headers).get("cache-control", "")))

    def narrowed(self, environ: WSGIEnvironment, headers: Headers) -> Answer:
        """Return the response with these headers, or the 304, 206 or 416 that was asked for."""
        body = self.body
        if self.status_code != 200 or not (
            "HTTP_IF_NONE_MATCH" in environ
            or "HTTP_IF_MODIFIED_SINCE" in environ
            or "HTTP_RANGE" in environ
        ):
            return self.status, headers, body
        status, part = evaluate(environ, self.etag, self.last_modified, len(body))
        if status == 304:
            return not_modified(headers)
        if part is None:
            return self.status, headers, body
        sent = [
            ("Content-Range", content_range(part, len(body))),
            ("Content-Length", f"{len(part)}"),
        ]
        if status == 416:
            headers = [*without(headers, _NOT_IN_416), ("Content-Type", "text/plain"), *sent]
            return "416 Range Not Satisfiable", headers, b""
        headers = without(headers, _OF_THE_BYTES - {"content-encoding"}) + sent
        return "206 Partial Content", headers, body[part.start : part.stop]


def is_public(directives: Directives) -> bool:
    """Whether a response may be shared in spite of Authorization (RFC 9111, 3.5)."""
    return "public" in directives or "s-maxage" in directives or "must-revalidate" in directives


def not_modified(headers: Headers) -> Answer:
    return "304 Not Modified", without(headers, _NOT_IN_304), b""


def unshared_names(fields: Fields, directives: Directives) -> set[str]:
    """Return the names of the headers that are for the first client alone."""
    listed = fields.get("connection"), directives.get("private"), directives.get("no-cache")
    return {"age", *_HOP_BY_HOP, *parse_names(",".join(filter(None, listed)))}


def updated(stored: Iterable[tuple[str, str]], of_304: Headers) -> Headers:
    """Return stored headers as a 304 leaves them. The old Date goes, or it would count as age."""
    # Frameworks put their default type on a 304 too.
    new = without(of_304, _OF_THE_BYTES | {"content-type"})
    return without(stored, {"date", *(name.lower() for name, _ in new)}) + new
