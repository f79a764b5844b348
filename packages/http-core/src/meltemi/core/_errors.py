"""The exceptions that become responses."""

from collections.abc import Iterable

from ._status import PHRASES


class HTTPError(Exception):
    """Ends a request with an error status; `message` becomes the plain-text body.

    Args:
        status_code: From 400 to 599.
        message: The cause, for the client to read. The default is the status's phrase.
        headers: Pairs to send with the response, such as `Allow` or `Retry-After`.
    """

    def __init__(
        self,
        status_code: int,
        message: str = "",
        headers: Iterable[tuple[str, str]] | dict[str, str] = (),
    ) -> None:
        if not 400 <= status_code <= 599:
            raise ValueError(f"An HTTPError needs a status from 400 to 599, not {status_code!r}.")
        self.status_code = status_code
        self.message = message = message or PHRASES[status_code]
        self.headers = [*headers.items()] if isinstance(headers, dict) else [*headers]
        self.args = (message,)


class ParseError(HTTPError, ValueError):
    """The request cannot be read: 400, or 411 and 415 where those say more."""

    def __init__(self, message: str, status_code: int = 400) -> None:
        super().__init__(status_code, message)


class LimitError(HTTPError, ValueError):
    """The request is past the limit that the option `option` sets: 413, or 400."""

    def __init__(self, subject: str, option: str, limit: int, status_code: int = 413) -> None:
        super().__init__(status_code, f"{subject}: the limit is {limit} (option {option}).")
        self.option = option
        self.limit = limit


class Respond(Exception):
    """Ends a handler or middleware as though it had returned `result`."""

    def __init__(self, result: object) -> None:
        self.args = (result,)
        self.result = result


def excerpt(text: object) -> str:
    """Quote a client's text for a message: on one line, and short."""
    shown = repr(text)
    return shown if len(shown) <= 80 else shown[:77] + "..."
