"""Turning a rendered reply into a stored page."""

import time
from collections.abc import Iterator

from meltemi.core import HTTPRequest, HTTPResponse, Snapshot, parse_http_date, split_header

from .._engine import reasons
from .._profile import is_dated_by_render
from .guards import last_renewal, url_tokens
from .lookup import Lookup
from .page import Page
from .parts import parts_of
from .routes import Address
from .shelf import Shelf
from .variants import NO_VARIANTS, Signpost, Variants


def keep(
    shelf: Shelf,
    lookup: Lookup,
    request: HTTPRequest,
    address: Address,
    response: HTTPResponse,
    since: int | None,
) -> Page | str:
    """Store a buffered reply that the rules allow. Return its page, or why it was not stored.

    `since` is the invalidation clock as it stood before the render.
    """
    profile = lookup.route.profile
    life = profile.duration + max(profile.stale_while_revalidate, profile.stale_if_error)
    urls = url_tokens(address[1], address[2] + address[3])
    keys = list(dict.fromkeys((*response.cache_dependency, *parts_of(request).dependencies)))
    guards = shelf.guards(urls, keys, profile.namespace, life, since)
    if isinstance(guards, str):
        return guards

    # The version before an invalidation may bear the same second as this one.
    rendered = parse_http_date(response.get_header("Last-Modified")) or 0
    dated = not is_dated_by_render(response) or last_renewal(guards) < rendered
    now = time.time()
    page = Page(_snapshot(request, response), now, now + profile.duration, guards, dated)

    variants = Variants.of(request, page.snapshot.response(), profile.http_vary)
    lookup.adopt(variants)
    if not shelf.save(lookup.key, page, life, profile.namespace):
        return reasons.TOO_LARGE
    if variants != NO_VARIANTS:
        shelf.save(lookup.base_key, Signpost(variants, guards), life, profile.namespace)
    return page


def _snapshot(request: HTTPRequest, response: HTTPResponse) -> Snapshot:
    """Freeze the reply with what the application would add on its way out; a hit skips that."""
    response = response.copy()
    if request.varies:
        response.add_vary(*request.varies)
    for name in ("Age", "Date", *_private_headers(response)):
        response.set_header(name, None)
    if request.personal:
        response.make_private()
    return Snapshot(response)


def _private_headers(response: HTTPResponse) -> Iterator[str]:
    """Yield the names in `Cache-Control: private="..."`, which are for the first client alone."""
    for directive in split_header(response.get_header("Cache-Control")):
        name, _, fields = directive.partition("=")
        if name.lower() == "private":
            yield from split_header(fields.strip('"'))
