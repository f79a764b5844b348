"""What the requests of one `HTTPCache` share, and what its worker has learnt of its URLs."""

from dataclasses import dataclass, field
from wsgiref.types import WSGIApplication

from .._engine import reasons
from .._engine.lookup import Engine
from .._engine.memo import Memo
from .policy import NO_LIFETIME, Policy
from .request import Request
from .stored import StoredResponse

URL_PROOF = 3  # one refusal may be chance, such as a cookie that a first visit sets
PATH_PROOF = 16
_MIXED = -1


class History:
    """Counts of responses that could not be stored. They decide only who skips the lookup.

    Attributes:
        of_url: By `Request.kind`, how many in a row. Zero is a URL known to be cacheable.
        of_path: By PATH_INFO, how many were for no visitor, so long as none has been for any.
    """

    def __init__(self) -> None:
        self._urls: Memo[str, int] = Memo()
        self._paths: Memo[str | None, int] = Memo()
        self.of_url = self._urls.get
        self.of_path = self._paths.get

    def note(self, request: Request, refusal: str | None) -> None:
        count = self.of_url(request.kind)
        new = min((count or 0) + 1, URL_PROOF) if refusal else 0
        if new != count:
            self._urls.put(request.kind, new)

        path = request.environ.get("PATH_INFO")
        count = self.of_path(path, 0)
        if count != _MIXED:
            for_nobody = refusal in (NO_LIFETIME, reasons.CACHE_CONTROL)
            self._paths.put(path, count + 1 if for_nobody else _MIXED)


@dataclass(frozen=True, slots=True)
class Site:
    app: WSGIApplication
    policy: Policy
    engine: Engine[StoredResponse]
    history: History = field(default_factory=History)
