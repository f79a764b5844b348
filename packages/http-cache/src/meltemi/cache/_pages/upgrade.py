"""Pages that workers of version 1 have stored.

Such a page does not say what its render read. So it goes only to requests that bring nothing
beyond its key, and only until a render here has shown what the URL depends on. Newer entries are
under other keys, where those workers cannot take them for their own.
"""

import time
from contextlib import suppress
from urllib.parse import unquote_plus

from meltemi.core import HTTPRequest, choose_encoding, parse_cookie
from meltemi.core.plumbing import environ_key

from .._engine.variants import Variants
from .._storage import Storage, Unavailable, digest
from .keys import Resource
from .page import Page
from .reads import is_for_tracing

_OF_PROXIES = ("HTTP_X_FORWARDED_", "HTTP_X_REAL_IP")


def version_1_page(
    storage: Storage[Page | Variants], request: HTTPRequest, resource: Resource
) -> Page | None:
    """Return the request's page, if there is a fresh one that it may have."""
    if storage.local or not _is_plain(request, resource):
        return None
    key = "meltemi:page:" + resource.version_1_key(request)
    with suppress(Unavailable):
        found = storage.load(key, resource.namespace)
        if isinstance(found, Variants):
            found = storage.load(key + _variant(found, request), resource.namespace, found.likely)
        if isinstance(found, Page) and time.time() < found.expires:
            control = (found.response().get_header("Cache-Control") or "").lower()
            # Version 1 kept a page past the first of these, and replayed what the second names.
            return None if "s-maxage" in control or "no-cache=" in control else found
    return None


def _is_plain(request: HTTPRequest, resource: Resource) -> bool:
    environ, profile = request.environ, resource.profile
    vary = profile.request_vary
    if vary is None:
        return False
    pairs = filter(None, environ.get("QUERY_STRING", "").split("&"))
    query = {unquote_plus(pair.partition("=")[0]) for pair in pairs}
    named = {*vary.environ, *map(environ_key, profile.http_vary)}
    own_headers = (k for k in environ if k.startswith("HTTP_X_") and not k.startswith(_OF_PROXIES))
    return (
        ("*" in vary.query or query <= {*vary.query})
        and (
            "HTTP_COOKIE" in named or {*parse_cookie(environ.get("HTTP_COOKIE"))} <= {*vary.cookies}
        )
        and all(key in named or is_for_tracing(key) for key in own_headers)
    )


def _variant(variants: Variants, request: HTTPRequest) -> str:
    header = request.environ.get
    accepted = header("HTTP_ACCEPT_ENCODING", "")
    values = [
        accepted.lower().replace(" ", "")
        if key == "HTTP_ACCEPT_ENCODING" and accepted
        else header(key)
        for key in variants.headers
    ]
    choices = [choose_encoding(accepted, offers) for offers in variants.offers]
    return f"V{digest(ascii((variants.headers, variants.offers)))}{(values, choices)!a}"
