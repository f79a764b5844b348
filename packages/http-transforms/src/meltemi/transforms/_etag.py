"""The transform that tags a response by its content."""

from hashlib import sha256

from meltemi.core import HTTPRequest, HTTPResponse, Transform, conditional_response
from meltemi.core.plumbing import header_fields, switch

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
        method = request.method
        if response.status_code != 200 or method not in ("GET", "HEAD") or request._early_status:
            return response
        # A handler may leave out the body for HEAD, and a hash of nothing is not GET's tag.
        if response.stream is None and (method == "GET" or any(response.buffer)):
            fields = header_fields(response)
            if not (
                fields.get("etag")
                or ("cache-control" in fields and has_directive(fields, "no-store"))
            ):
                if response is not request._own:
                    response = response.copy()
                digest = sha256(b"".join(response.buffer)).hexdigest()[:32]
                response.set_header("ETag", f'{prefix}"{digest}"')
        return conditional_response(request, response)

    return tag
