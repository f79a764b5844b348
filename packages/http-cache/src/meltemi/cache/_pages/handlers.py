"""Pages that are a handler's response alone, for routes whose hooks and decorators must run."""

from collections.abc import Callable

from meltemi.core import HTTPRequest, HTTPResponse
from meltemi.core.plumbing import swap_output

from .._engine import reasons
from .._profile import CacheProfile, add_etag
from .conditions import Withheld
from .keys import Address, Resource
from .page import Page
from .parts import parts_of
from .reads import Dependence
from .rules import cookies_set
from .transaction import Reading, Shared, Transaction

STORED_BODY = "meltemi.stored_body"  # the environ key where compression finds a page's codings
_OF_THE_PAGE = frozenset(("content-type", "content-encoding", "cache-control", "vary"))


class HandlerPages:
    """The cached handlers that one request has called."""

    def __init__(
        self, shared: Shared, request: HTTPRequest, address: Address, withheld: Withheld
    ) -> None:
        self._shared, self._request = shared, request
        self._address, self._withheld = address, withheld
        self.transactions: list[Transaction] = []

    def run(
        self, profile: CacheProfile, call: str | None, render: Callable[[], HTTPResponse]
    ) -> HTTPResponse:
        """Return a handler's stored response, or what `render` gives. `call` tells it from others.

        The page is stored on the way out, when hooks and decorators have named their tags too.
        """
        request = self._request
        earlier = swap_output(request, None)  # what hooks have set on the request
        swap_output(request, earlier)
        refusal = reasons.ARGUMENTS if call is None else None
        if earlier is not None and earlier.buffer:
            refusal, earlier = reasons.HOOKS, None
        resource = self._resource(profile, call)
        transaction = Transaction(self._shared, request, resource, whole=False, refusal=refusal)
        self.transactions.append(transaction)
        if transaction.find(wait=True):
            response = transaction.stored_response()
        else:
            response = self._render(transaction, render, earlier and earlier.copy())
        # Only the cache knows whether the page's date tells it from the one before.
        self._withheld.take(request.environ, "HTTP_IF_MODIFIED_SINCE")
        if (page := transaction.page) is not None:
            request.environ[STORED_BODY] = page.body, page.encoded
        return response

    def finish(self, response: HTTPResponse, clock: Reading) -> HTTPResponse:
        """Store the pages, and answer the client's conditions for what has been made of them."""
        request, (first, *others) = self._request, self.transactions
        cookies = cookies_set(response)
        for transaction in self.transactions:
            if not transaction.found:
                transaction.store(response, clock, cookies)
        for other in others:
            other.report()

        page, profile = _unchanged(first.page, response), response.cache_profile
        if profile is not None:
            if page is None:  # what hooks added may depend on what they read
                Dependence(request, response, profile, self._shared.vary).tell_clients(response)
            if (cookies and profile.location == "public") or not parts_of(request).allow(profile):
                response.make_private()
            add_etag(profile, response, request.method, None if page is None else page.etags)
        return first.respond(response, page, self._withheld)

    def _resource(self, profile: CacheProfile, call: str | None) -> Resource:
        address = (*self._address, len(self.transactions), call)
        resource = self._shared.resources.get(address)
        if resource is None or resource.profile is not profile:
            resource = Resource(address, profile, None, decorated=True)
            self._shared.resources.put(address, resource)
        return resource

    def _render(
        self,
        transaction: Transaction,
        render: Callable[[], HTTPResponse],
        earlier: HTTPResponse | None,
    ) -> HTTPResponse:
        request, withheld = self._request, self._withheld
        transaction.ask_for_all(withheld)
        try:
            response = render()
        except Exception as error:
            if not transaction.recover(error):
                raise
        else:
            if transaction.fall_back(response.status_code):
                response.close()
        if tags := withheld.pop("HTTP_IF_NONE_MATCH", None):  # transforms have ETags of their own
            request.environ["HTTP_IF_NONE_MATCH"] = tags
        if earlier is not None and not request.reply_started:
            swap_output(request, earlier)  # the router adds it again, as it does to a hit
        if transaction.found:
            return transaction.stored_response()
        if earlier is not None:
            added = [header for header in earlier.headers if header[0].lower() not in _OF_THE_PAGE]
            response.headers = [header for header in response.headers if header not in added]
            response.cookies = [each for each in response.cookies if each not in earlier.cookies]
        return transaction.take(response, response.cache_profile or transaction.profile)


def _unchanged(page: Page | None, response: HTTPResponse) -> Page | None:
    """Return the page if the response has its very body, as it is or compressed."""
    if page is None or response.stream is not None:
        return None
    body = b"".join(response.buffer)
    return page if body is page.body or any(body is b for b in [*page.encoded.values()]) else None
