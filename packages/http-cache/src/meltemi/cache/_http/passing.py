"""Requests that the application gets as they were sent, and whose responses are not stored."""

from __future__ import annotations  # PERF: or those of `start` are evaluated for each request

import logging
import time
from collections.abc import Callable, Iterable
from typing import Any
from wsgiref.types import StartResponse, WSGIEnvironment

from .._engine import reasons
from .._engine.stats import report_render
from .._storage import purge_path
from .._stores.base import StoreError
from .call import Call
from .fields import Fields, Headers, fields_of, without
from .policy import COOKIES, PASSED, tells_of_page
from .request import Request, hosts_of
from .site import Site
from .stored import TAG_HEADERS

log = logging.getLogger("meltemi.cache")


def pass_on(
    site: Site,
    environ: WSGIEnvironment,
    start_response: StartResponse,
    request: Request | None = None,
    forward: str = "bypass",
    *,
    proven: bool = False,
) -> Iterable[bytes]:
    """Pass a GET or HEAD. Its response is judged only to learn whether the next should pass too.

    With `proven`, such requests pass already, and one more page for a member teaches nothing.
    """

    def start(status: str, headers: Headers, exc_info: Any = None) -> Callable[[bytes], object]:
        policy, fields = site.policy, fields_of(headers)
        refusal = policy.refusal_for_all(status, fields)
        if proven and request and not refusal and policy.is_for_its_cookies(request, fields):
            refusal = COOKIES
        elif refusal is None or request is not None:
            refusal = _learn(site, request or policy.read(environ), status, fields, refusal)
        if ("surrogate-key" in fields or "cache-tag" in fields) and not policy.keep_tag_headers:
            headers = without(headers, TAG_HEADERS)
        explanation = report_render(site.engine.stats, forward, refusal)
        if policy.status_header:
            headers = [*headers, ("Cache-Status", explanation)]
        if exc_info is None:
            return start_response(status, headers)
        return start_response(status, headers, exc_info)

    return site.app(environ, start)


def _learn(site: Site, request: Request, status: str, fields: Fields, refusal: str | None) -> str:
    if refusal is None:
        verdict = site.policy.judge(request, status, fields, time.time())
        refusal = verdict if isinstance(verdict, str) else None
    if refusal is None or (tells_of_page(status) and not request.has_body):
        site.history.note(request, refusal)
    return refusal or PASSED


class OtherMethod(Call):
    """A method other than GET and HEAD.

    An unsafe one that succeeds drops its URL (RFC 9111, 4.4): after the application has returned,
    and before the client can learn of the success and ask for the page.
    """

    def __init__(self, site: Site, start_response: StartResponse) -> None:
        self._site = site
        self._start_response = start_response

    def run(self, environ: WSGIEnvironment) -> Iterable[bytes]:
        is_safe = environ["REQUEST_METHOD"] in ("OPTIONS", "TRACE")
        self._hosts = [] if is_safe else hosts_of(environ)
        self._path = environ.get("SCRIPT_NAME", "") + environ.get("PATH_INFO", "")
        try:
            self.begin(self._site.app, environ)
            if not self.sent:
                self._send_head()
        except BaseException:
            self.close_body()
            raise
        return self.untouched()

    def write(self, data: bytes) -> None:
        if not self.sent:
            self._send_head()
        self._server_write(data)

    def _send_head(self) -> None:
        policy, engine, headers = self._site.policy, self._site.engine, self.headers
        if self.status < "400":
            try:
                for host in self._hosts:
                    purge_path(engine.storage.store, host, self._path)
            except StoreError as error:
                engine.stats.errors += 1
                log.warning("The pages of %r were changed, and not dropped: %s", self._path, error)
        if not policy.keep_tag_headers:
            headers = without(headers, TAG_HEADERS)
        status = report_render(engine.stats, "method", reasons.METHOD)
        if policy.status_header:
            headers = [*headers, ("Cache-Status", status)]
        self.send(self.status, headers)
