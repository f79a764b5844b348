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
_NONE = (0, 0)


class History:
    """Counts of responses that could not be stored. They decide only who skips the lookup.

    A URL has one count for visitors without credentials and one for those with them, whose pages
    are often private.

    Attributes:
        of_path: By PATH_INFO, how many were for no visitor, so long as none has been for any.
    """

    def __init__(self) -> None:
        self._urls: Memo[str, tuple[int, int]] = Memo()
        self._cacheable: Memo[str, bool] = Memo()
        self._paths: Memo[str, int] = Memo()
        self.of_path = self._paths.get

    def of_url(self, request: Request) -> int:
        """Return how many responses in a row to such a request were refused."""
        counts = self._urls.get(request.key, _NONE)
        return counts[0] if counts[0] == counts[1] else counts[request.has_credentials]

    def is_cacheable(self, request: Request) -> bool:
        """Whether its whole page is known to fit the cache."""
        return self._cacheable.get(request.key, False) and not self.of_url(request)

    def note_cacheable(self, request: Request) -> None:
        self._cacheable.put(request.key, True)
        self.note(request, None)

    def note(self, request: Request, refusal: str | None) -> None:
        anonymous, members = counts = self._urls.get(request.key, _NONE)
        own = request.has_credentials
        count = min(counts[own] + 1, URL_PROOF) if refusal else 0
        if count != counts[own]:
            self._urls.put(request.key, (anonymous, count) if own else (count, members))

        path = request.path_info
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
