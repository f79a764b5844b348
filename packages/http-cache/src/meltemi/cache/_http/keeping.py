"""Handing a whole response that may be stored to the engine."""

import time
from collections.abc import Iterable

from meltemi.core import format_http_date

from .._engine.lookup import Lookup
from .._storage import url_keys
from .fields import fields_of, parse_length, parse_tags, without
from .policy import Terms
from .request import Request
from .site import Site
from .stored import TAG_HEADERS, Answer, StoredResponse
from .vary import LANGUAGE, in_language_of


def keep(
    site: Site,
    request: Request,
    lookup: Lookup[StoredResponse],
    entry: StoredResponse,
    terms: Terms,
) -> str | None:
    """Store the entry and release the lookup's lock, or return why it was not stored."""
    fields = fields_of(entry.headers)
    urls = sorted({key for host in request.hosts for key in url_keys(host, request.path)})
    how = terms.variants, urls, terms.kept_until - time.time(), lookup.since
    if entry.status_code == 206:
        refusal = Lookup(site.engine, request.part_key, request.environ).store(entry, *how)
        total = parse_length(fields.get("content-range", "").rpartition("/")[2])
        if total is not None and total <= site.policy.max_page_size:
            site.history.note_cacheable(request)  # so the next render is of the whole
        lookup.release()
        return refusal

    site.history.note_cacheable(request)
    refusal = lookup.store(entry, *how)
    by_language = refusal is None and LANGUAGE in terms.variants.headers
    if by_language and (chosen := in_language_of(fields, request.environ)):
        Lookup(site.engine, request.key, chosen).store(entry, *how)
    return refusal


def entry_of(site: Site, response: Answer, terms: Terms, old_tags: Iterable[str]) -> StoredResponse:
    """Return the response as later clients get it. `old_tags` are those of an entry it renews."""
    status, headers, body = response
    tags = *old_tags, *parse_tags(fields_of(headers))
    headers = without(headers, terms.unshared)
    if not site.policy.keep_tag_headers:
        headers = without(headers, TAG_HEADERS)
    fields = fields_of(headers)
    if "date" not in fields:
        headers.append(("Date", format_http_date(time.time())))
    if "content-length" not in fields and not status.startswith("204"):
        headers.append(("Content-Length", str(len(body))))
    return StoredResponse(
        status,
        headers,
        body,
        terms.created,
        terms.expires,
        tags=tags,
        stale_while_revalidate=terms.stale_while_revalidate,
        stale_if_error=terms.stale_if_error,
    )
