"""Counting each answer, and explaining it in a Cache-Status header (RFC 9211)."""

import time
from dataclasses import dataclass
from math import floor
from typing import Any

from meltemi.core import HTTPRequest, HTTPResponse

from .._engine import reasons
from .._engine.stats import CacheStats
from .lookup import Lookup
from .page import Page


@dataclass(slots=True)
class Reporter:
    stats: CacheStats
    status_header: bool

    def hit(
        self, request: HTTPRequest, page: Page, excuse: str = reasons.STALE_REVALIDATING
    ) -> HTTPResponse:
        """Return the reply that a page gives. `excuse` says why, if it has expired."""
        stats, ttl = self.stats, page.expires - time.time()
        # `fresh_reply` is the quicker, but takes the method for GET or HEAD.
        response = None if request.method == "POST" else page.fresh_reply(request)
        response = response or page.reply(request)
        status = f"hit; ttl={floor(ttl)}"
        stats.hits += 1
        if ttl <= 0:
            stats.stale += 1
            stats.reasons[excuse] += 1
            status += f"; detail={excuse}"
        return _explained(response, status) if self.status_header else response

    def miss(
        self, request: HTTPRequest, result: Any, lookup: Lookup | None, refusal: str | None
    ) -> Any:
        """Return a rendered result, saying why it was rendered and why it was not stored."""
        stats = self.stats
        if lookup is None:
            stats.bypassed += 1
            status = "fwd=method" if refusal == reasons.METHOD else "fwd=bypass"
        else:
            stats.misses += 1
            status = f"fwd={lookup.missed}"
        if refusal is None:
            status += "; stored"
        if detail := refusal or (reasons.INVALIDATED if lookup and lookup.invalidated else None):
            stats.reasons[detail] += 1
            status += f"; detail={detail}"
        if result is None or not self.status_header:
            return result
        return _explained(request.make_response(result), status)


def _explained(response: HTTPResponse, status: str) -> HTTPResponse:
    response.headers.append(("Cache-Status", "Meltemi; " + status))
    return response
