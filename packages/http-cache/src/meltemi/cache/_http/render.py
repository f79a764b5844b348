"""A GET whose response may be stored: it is asked for, judged, stored and sent on."""

import logging
import time
from collections.abc import Iterable
from math import inf
from wsgiref.types import StartResponse, WSGIEnvironment

from meltemi.core import Stream

from .._engine import reasons
from .._engine.conditions import CONDITIONS, RANGES, evaluate
from .._engine.lookup import Lookup
from .._engine.recording import recorded
from .._engine.stats import report_hit, report_render
from .call import Call
from .fields import Fields, Headers, fields_of, parse_length, without
from .keeping import entry_of, keep
from .policy import Terms, tells_of_page
from .request import Request
from .site import Site
from .stored import TAG_HEADERS, Answer, StoredResponse, not_modified, updated

log = logging.getLogger("meltemi.cache")


class Render(Call):
    """The application gets a request that is no one visitor's, and the client its own answer.

    Attributes:
        recording: Whether the body is being kept as it flows, to be stored at its end.
    """

    _verdict: Terms | str | None = None
    _fields: Fields
    _instead: Answer | None = None  # what the client gets in place of the application's response
    _stale: StoredResponse | None = None  # the entry whose validators were sent
    _written: bytearray | None = None
    recording = False

    def __init__(
        self,
        site: Site,
        request: Request,
        lookup: Lookup[StoredResponse],
        start_response: StartResponse,
    ) -> None:
        request.detach()
        self._site = site
        self._request = request
        self._lookup = lookup
        self._start_response = start_response
        self._asked = time.time()

    def run(self, environ: WSGIEnvironment) -> Iterable[bytes]:
        try:
            shared = self._shared(environ)
            self.begin(self._site.app, shared)
            # Middleware in front may look for what the application has left in its environ.
            for key in shared.keys() - environ.keys() - {*CONDITIONS}:
                environ[key] = shared[key]
            return self._respond()
        except BaseException as error:
            self.close()
            if isinstance(error, Exception) and not self.sent and (stale := self._stand_in()):
                log.error("Serving a stored page for %r", self._request.path, exc_info=error)
                return self._answer(stale)
            raise

    def close(self) -> None:
        try:
            self.close_body()
        finally:
            self._lookup.release()

    def write(self, data: bytes) -> None:
        if self._verdict is None:
            self._judge()
        if self._instead is None:
            if not self.sent:
                self._send_head()
            self._server_write(data)
            if isinstance(self._verdict, Terms):
                self._written = self._written or bytearray()
                self._written += data
                if len(self._written) > self._site.policy.max_page_size:
                    self._refuse(reasons.TOO_LARGE)

    def _shared(self, environ: WSGIEnvironment) -> WSGIEnvironment:
        """Return the request for the whole page, untracked, with the stale entry's validators."""
        site, request = self._site, self._request
        stale = self._lookup.entry
        shared = request.untracked()
        # Until a URL is known to be cacheable it keeps its Range: it may be a film.
        whole = stale is not None or site.history.is_cacheable(request)
        for key in CONDITIONS + RANGES if whole else CONDITIONS:
            shared.pop(key, None)
        if stale is not None and stale.status_code == 200:
            for key, value in zip(CONDITIONS, (stale.etag, stale.last_modified), strict=True):
                if value:
                    shared[key], self._stale = value, stale
        return environ if shared == environ else shared

    def _respond(self) -> Iterable[bytes]:
        if self._verdict is None:
            self._judge()
        if self._instead is None and not self.sent and isinstance(self._verdict, Terms):
            body = self._whole_body()
            if self.exc_info is not None:
                self._judge()
            elif body is not None:
                return self._store_and_send(body)
            elif self._client_has_it():
                self._refuse(reasons.TOO_LARGE)
                self._instead = not_modified(self._outgoing(reasons.TOO_LARGE))
        if self._instead is not None:
            return self._answer(self._instead)
        if not self.sent:
            self._send_head()
        if not isinstance(self._verdict, Terms):
            return self.untouched()
        self.recording = True
        limit = self._site.policy.max_page_size - len(self._written or b"")
        return Stream(recorded(self.chunks(), limit, self._end_recording), self)

    def _judge(self) -> None:
        """Decide by status and headers whether the response is stored, and whether it is sent."""
        code = int(self.status[:3])
        self._fields = fields_of(self.headers)
        if code == 304 and self._stale is not None:
            self._refresh(self._stale)
        elif code >= 500 and not self.sent and (stale := self._stand_in()):
            self._instead = stale
            self._refuse(reasons.STATUS, lasting=False)
        elif self.exc_info is not None:
            self._refuse(reasons.STATUS, lasting=False)
        else:
            verdict = self._site.policy.judge(self._request, self.status, self._fields, self._asked)
            self._verdict = verdict
            if isinstance(verdict, str):
                self._refuse(verdict, lasting=tells_of_page(self.status))
                if self._client_has_it():
                    self._instead = not_modified(self._outgoing(verdict))

    def _refuse(self, reason: str, *, lasting: bool = True) -> None:
        """Store nothing. With `lasting`, the next response is likely to be no different."""
        self._verdict, self._written, self.recording = reason, None, False
        request = self._request
        if lasting:
            self._site.history.note(request, reason)
            self._lookup.drop()
        # What a member is refused does not end the coalescing of anonymous visitors.
        self._lookup.release(let_pass=lasting and not request.has_credentials)

    def _refresh(self, stale: StoredResponse) -> None:
        """The application has confirmed the stale entry: take its headers from the 304."""
        self.status, self.headers = stale.status, updated(stale.headers, self.headers)
        self._fields = fields = fields_of(self.headers)
        verdict = self._site.policy.judge(self._request, self.status, fields, self._asked)
        refusal: str | None
        if isinstance(verdict, str):
            self._refuse(refusal := verdict)
        elif self._lookup.fallback(inf) is None:
            self._refuse(refusal := reasons.RACED, lasting=False)
        else:
            refusal = self._store(verdict, stale.body, stale.tags)
        self._verdict = verdict
        headers = self._outgoing(refusal, "; fwd-status=304")
        self._instead = self._narrowed(headers, stale.body)

    def _whole_body(self) -> bytes | None:
        """Return the body if it is at hand, or if the client's answer has to be made from it."""
        length = parse_length(self._fields.get("content-length", ""))
        limit = self._site.policy.max_page_size
        if type(self.body) in (list, tuple) or self._client_has_it():
            ended = not self.read_ahead(limit + 1)
        elif length is None:
            return None
        elif "HTTP_RANGE" in self._request.environ:
            ended = not self.read_ahead(length)
        else:
            ended = not self.ahead and not self.read_ahead(0)
        size = sum(map(len, self.ahead))
        return b"".join(self.ahead) if size <= limit and (ended or size == length) else None

    def _store_and_send(self, body: bytes) -> Iterable[bytes]:
        refusal = self._store_body(body)
        headers = self._outgoing(refusal)
        if refusal != reasons.INCOMPLETE:
            answer = self._narrowed(headers, body)
            if answer[0] != self.status:
                return self._answer(answer)
        self.send(self.status, headers)
        return self.body if type(self.body) in (list, tuple) else self.untouched()

    def _end_recording(self, body: bytes | None) -> None:
        if body is None:
            self._refuse(reasons.TOO_LARGE)
        else:
            self._store_body(bytes(self._written or b"") + body)

    def _store_body(self, body: bytes) -> str | None:
        stated = self._fields.get("content-length")
        is_whole = stated is None or parse_length(stated) == len(body)
        if is_whole and self.exc_info is None and isinstance(self._verdict, Terms):
            return self._store(self._verdict, body)
        self._refuse(reasons.INCOMPLETE, lasting=False)
        return reasons.INCOMPLETE

    def _store(self, terms: Terms, body: bytes, old_tags: Iterable[str] = ()) -> str | None:
        entry = entry_of(self._site, (self.status, self.headers, body), terms, old_tags)
        return keep(self._site, self._request, self._lookup, entry, terms)

    def _client_has_it(self) -> bool:
        """Whether the conditions that the application did not see ask for a 304."""
        environ, fields = self._request.environ, self._fields
        if self.status[:3] not in ("200", "206") or environ.keys().isdisjoint(CONDITIONS):
            return False
        return evaluate(environ, fields.get("etag"), fields.get("last-modified"), None)[0] == 304

    def _narrowed(self, headers: Headers, body: bytes) -> Answer:
        if self._client_has_it():
            return not_modified(headers)
        return StoredResponse(self.status, headers, body, 0, 0).narrowed(
            self._request.environ, headers
        )

    def _stand_in(self) -> Answer | None:
        """Return the stale entry's answer, if it may take the place of a failure."""
        entry = self._lookup.fallback()
        if entry is None or entry.status_code >= 500:
            return None
        policy, status = self._site.policy, report_hit(self._site.engine.stats, entry, failed=True)
        return policy.answer(self._request, entry, policy.headers_of(entry, status))

    def _send_head(self) -> None:
        refusal = self._verdict if isinstance(self._verdict, str) else reasons.STREAMING
        self.send(self.status, self._outgoing(refusal))

    def _outgoing(self, refusal: str | None, more: str = "") -> Headers:
        """Count this render, and return its headers as the client gets them."""
        policy, headers = self._site.policy, self.headers
        if not policy.keep_tag_headers:
            headers = without(headers, TAG_HEADERS)
        if self.status[0] == "3":
            headers = self._request.redirected(headers, policy.ignored_parameters)
        status = report_render(self._site.engine.stats, self._lookup.forward, refusal)
        return [*headers, ("Cache-Status", status + more)] if policy.status_header else headers

    def _answer(self, answer: Answer) -> Iterable[bytes]:
        """Send this in place of the application's body, which is closed afterwards."""
        self.exc_info = None
        status, headers, body = answer
        self.send(status, headers)
        return Stream([body], self)
