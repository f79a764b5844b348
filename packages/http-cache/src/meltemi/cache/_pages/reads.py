"""What a render read decides who shares its page."""

import json
import logging
import re
from collections.abc import Iterable, Set

from meltemi.core import HTTPRequest, HTTPResponse, choose_encoding, split_header
from meltemi.core.plumbing import Reads, environ_key, watch_reads

from .._engine import reasons
from .._engine.conditions import CONDITIONS, RANGES
from .._engine.variants import NO_VARIANTS, Absent, Variants
from .._profile import CacheProfile
from .._vary import RequestVary
from .keys import WHOLE_FORM

log = logging.getLogger("meltemi.cache")

is_for_tracing = re.compile(
    r"HTTP_(?:(?:X_)?(?:REQUEST|CORRELATION|TRACE)_?ID|X_REQUEST_START|TRACEPARENT|TRACESTATE"
    r"|BAGGAGE|B3|X_B3_.*|X_DATADOG_.*|X_AMZN_(?:TRACE_ID|REQUESTID)|X_CLOUD_TRACE_CONTEXT"
    r"|SENTRY_TRACE|UBER_TRACE_ID|NEWRELIC|CF_RAY)"
).fullmatch
# The host is in every key, and the cache itself answers conditions.
_NEVER_MATTER = frozenset(("HTTP_HOST", "CONTENT_LENGTH", *CONDITIONS, *RANGES))
_ENCODING, _COOKIE = "HTTP_ACCEPT_ENCODING", "HTTP_COOKIE"


class Dependence:
    """The parts of the request that a response depends on, beyond its key.

    Query parameters that were read, and headers that the response names in Vary, select a
    variant; so does a whole form, if more of it was read than the key has. Any other cookie or
    header that was read must be absent.

    Args:
        common: What the middleware has in every key.
        adapted: The response is a WSGI application's, where `Vary: Cookie` means a session.

    Attributes:
        absent: What a request must lack to share the page.
        refusal: What this request has of that, as a detail of Cache-Status.
    """

    def __init__(
        self,
        request: HTTPRequest,
        response: HTTPResponse,
        profile: CacheProfile,
        common: RequestVary | None = None,
        *,
        adapted: bool = False,
    ) -> None:
        reads = watch_reads(request)
        keys = [vary for vary in (profile.request_vary, common) if vary is not None]
        sessions = {source.cookie_name for source in request.personal if source is not None}
        self._offers = request.offered_encodings
        self._cookies_read = None if _COOKIE in reads.headers else reads.cookies | sessions
        self._query = _query_read(reads, profile, {name for vary in keys for name in vary.query})
        self._headers = _varied_headers(request, response, profile, bool(sessions))
        self._form = request.method == "POST" and _form_read(reads, keys)
        self._unlisted: list[str] = []  # what Vary has yet to name

        headers = _headers_read(reads, profile, request.method)
        keyed = {*map(environ_key, profile.http_vary), *(k for vary in keys for k in vary.environ)}
        if adapted and _COOKIE in self._headers - keyed:
            self._headers.remove(_COOKIE)
            headers.add(_COOKIE)
        if _ENCODING in headers and not self._offers:  # all browsers send it, in a few spellings
            self._headers.add(_ENCODING)
            self._unlisted.append("Accept-Encoding")
        keyed |= self._headers
        headers -= {*keyed, _ENCODING}
        cookies = (reads.cookies - {*profile.ignore_cookies}) | sessions
        cookies -= cookies if _COOKIE in keyed else {n for vary in keys for n in vary.cookies}

        absent = Absent(tuple(sorted(cookies)), tuple(sorted(headers)))
        self.absent = absent if cookies or headers else None
        self._unlisted += [*map(_header_name, absent.headers), *(["Cookie"] if cookies else ())]
        self.refusal = reasons.ALL_HEADERS if reads.all_headers else None
        if found := absent.found_in(request.environ):
            self.refusal = explain(found, session=not sessions.isdisjoint(found.cookies))

    def read_any(self, cookies: Set[str]) -> bool:
        """Whether one of these cookies was read, be it named by the profile or not."""
        return bool(cookies if self._cookies_read is None else cookies & self._cookies_read)

    def variants(self, known: Variants = NO_VARIANTS) -> Variants:
        """Return what selects the page's variant. What the URL's other renders read counts too."""
        return Variants(
            {*known.headers, *self._headers, *([WHOLE_FORM] if self._form else ())},
            {*known.offers, *self._offers},
            {*known.query, *self._query},
        )

    def tell_clients(self, response: HTTPResponse) -> None:
        """Have proxies and browsers share the response no further than we do."""
        if self._unlisted:
            response.add_vary(*self._unlisted)
        if self.refusal is not None:
            response.make_private()


def explain(found: Absent, *, session: bool = False) -> str:
    """Return the detail that names a cookie or header, and the argument that would allow it."""
    if found.cookies:
        reason = reasons.PERSONAL if session else reasons.COOKIE
        return f"{reason}; name={_quoted(found.cookies[0])}; allow=vary_cookies"
    return f"{reasons.HEADER}; name={_quoted(_header_name(found.headers[0]))}; allow=http_vary"


def remedy(refusal: str) -> str | None:
    """Return what to log about a refusal that the programmer may not have meant."""
    reason, *parameters = refusal.split("; ")
    if not parameters:
        return _REMEDIES.get(reason)
    name = parameters[0].removeprefix("name=")
    kind = "header" if reason == reasons.HEADER else "cookie"
    keep = "http_vary" if reason == reasons.HEADER else "vary_cookies"
    text = (
        f"it depends on the {kind} {name}, so only requests without that share a page. "
        f"Add it to the profile's {keep} to keep a page for each value"
    )
    ignorable = reason != reasons.PERSONAL
    return text + (f", or to ignore_{kind}s if it makes no difference." if ignorable else ".")


_REMEDIES = {
    reasons.ALL_HEADERS: "all headers were read at once. Read the ones that you need by name.",
    reasons.ARGUMENTS: "an argument of the cached handler cannot be part of a key. Pass it text, "
    "numbers or the like: an id in place of an object.",
    reasons.HOOKS: "a hit could not keep what its route's hooks and decorators do. Name the "
    "profile with @response_cache, and write no body before the handler.",
    reasons.ADDRESS_CHANGED: "the scheme, host or prefix was changed behind the cache. List "
    "trusted_proxies, or whatever changed it, in front of the cache.",
}


def _query_read(reads: Reads, profile: CacheProfile, keyed: set[str]) -> set[str]:
    if "*" in keyed:
        return set()
    if reads.whole_query:
        return {"*"}
    return reads.query - {*profile.ignore_query, *keyed, *(["_charset_"] if keyed else ())}


def _form_read(reads: Reads, keys: list[RequestVary]) -> bool:
    """Whether more of a POST's body was read than the fields in the key."""
    unkeyed = reads.fields.difference(*(vary.form for vary in keys))
    return bool(unkeyed or reads.whole_body or "CONTENT_TYPE" in reads.headers)


def _headers_read(reads: Reads, profile: CacheProfile, method: str) -> set[str]:
    read = reads.headers - _NEVER_MATTER - profile.ignore_headers
    if method == "POST":  # which is keyed by its form
        read -= {"CONTENT_TYPE"}
    elif reads.body:
        read |= {"CONTENT_LENGTH", "HTTP_TRANSFER_ENCODING"}
    return {key for key in read if not is_for_tracing(key)}


def _varied_headers(
    request: HTTPRequest, response: HTTPResponse, profile: CacheProfile, has_session: bool
) -> set[str]:
    """The session names Cookie in Vary, but depends on its own cookie alone."""
    noted: Iterable[str] = (n for n in request.varies if not (has_session and n == "Cookie"))
    listed = ", ".join((response.get_header("Vary") or "", *profile.http_vary, *noted))
    keys = {environ_key(name) for name in split_header(listed)}
    accepted, offers = request.environ.get(_ENCODING, ""), request.offered_encodings
    coding = response.get_header("Content-Encoding")
    if coding and coding.lower() not in (choose_encoding(accepted, each) for each in offers):
        keys.add(_ENCODING)  # something else chose it, by rules that we do not know
    elif offers:
        keys.discard(_ENCODING)  # the choice counts, so a page is compressed once for each coding
    return keys


def _header_name(key: str) -> str:
    return re.sub("[^A-Za-z0-9]", "-", key.removeprefix("HTTP_")).title()


def _quoted(name: str) -> str:
    return json.dumps(re.sub(r"[^\x21-\x7e]|;", "?", name))
