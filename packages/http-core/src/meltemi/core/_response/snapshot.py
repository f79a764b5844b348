"""A response that is checked once and sent many times."""

from .._base.head import Head
from .._headers import without
from .response import HTTPResponse, new_response


class Snapshot:
    """A buffered response as it goes on the wire. `response()` makes cheap, separate copies.

    Attributes:
        status_code: The status.
        headers: Every header, with those of the cache policy, the cookies and the length.
        body: The whole body.

    Raises:
        ValueError: The response is streamed, or has a header that cannot be sent.
    """

    __slots__ = ("_head", "_stated_length", "body", "headers", "status_code")

    def __init__(self, response: HTTPResponse) -> None:
        if response.stream is not None:
            raise ValueError("A streamed response has no snapshot; read it into its buffer first.")
        response.get_status()  # refuses a status that is none
        self.status_code = response.status_code
        self.body = b"".join(response.buffer)
        self.headers = tuple(response._wire_headers(len(self.body)))
        self._head = Head(without(self.headers, "content-length"))
        if self.body:
            self._head.size, self._head.sized = len(self.body), self.headers
        length = dict(self.headers).get("Content-Length", "0")
        self._stated_length = None if self.body or length == "0" else length  # made for HEAD

    def with_header(self, name: str, value: str) -> "Snapshot":
        """Return a snapshot with one more header. The body is shared."""
        twin = object.__new__(Snapshot)
        twin.status_code, twin.body = self.status_code, self.body
        twin._head, twin._stated_length = self._head.with_header(name, value), self._stated_length
        twin.headers = (*self.headers, twin._head.pairs[-1])
        return twin

    def response(self) -> HTTPResponse:
        """Return a response of its own, which may be changed like any other."""
        response = new_response(self._head, self.body)
        response.status_code = self.status_code
        if self._stated_length is not None:
            response._headers = [("Content-Length", self._stated_length)]
        return response
