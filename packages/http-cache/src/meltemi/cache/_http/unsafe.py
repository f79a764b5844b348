"""Methods other than GET and HEAD. An unsafe one that succeeds drops its URL (RFC 9111, 4.4)."""

import logging
from collections.abc import Iterable
from wsgiref.types import StartResponse, WSGIEnvironment

from .._engine import reasons
from .._engine.stats import report_render
from .._storage import purge_path
from .._stores.base import StoreError
from .call import Call
from .fields import without
from .render import Site
from .request import hosts_of
from .stored import TAG_HEADERS

log = logging.getLogger("meltemi.cache")


class OtherMethod(Call):
    """The URL is dropped before the client can learn of the success, and ask for it again."""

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
