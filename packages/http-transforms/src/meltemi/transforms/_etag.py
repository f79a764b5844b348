"""The transform that tags a response by its content."""

from hashlib import sha256

from meltemi.core import HTTPRequest, HTTPResponse, Transform, conditional_response
from meltemi.core.plumbing import header_fields, switch, writable

from ._cache_control import has_directive


def etag_transform(*, weak: bool = False) -> Transform:
    """Return a transform that tags responses and answers conditional requests, without a cache.

    A 200 to GET or HEAD gets a hash of its body as its ETag, unless it has one already, is
    streamed, or is marked `no-store`. It becomes a 304 or a 412 if the request's conditions,
    judged by its ETag and Last-Modified, ask for that. The handler runs either way.

    Args:
        weak: Make `W/"..."` tags.
    """
    prefix = "W/" if switch(weak, "weak") else ""

    def tag(request: HTTPRequest, response: HTTPResponse) -> HTTPResponse:
        if (
            response.status_code != 200
            or request.method not in ("GET", "HEAD")
            or request.reply_started
        ):
            return response
        fields = header_fields(response)
        if (
            response.stream is None
            # A handler may leave out the body for HEAD, and a hash of nothing is not GET's tag.
            and (request.method == "GET" or any(response.buffer))
            and not fields.get("etag")
            and not ("cache-control" in fields and has_directive(fields, "no-store"))
        ):
            response = writable(request, response)
            digest = sha256(b"".join(response.buffer)).hexdigest()[:32]
            response.set_header("ETag", f'{prefix}"{digest}"')
        return conditional_response(request, response)

    return tag
