"""The latest exchange of any client, written out for a failure report."""

import re
import traceback
from collections import deque

from .._errors import WSGIClientError
from .environ import headers_of
from .exchange import Exchange

latest: deque[Exchange] = deque(maxlen=1)
# A crash may be the cause of a failure that shows only some requests later.
latest_crash: deque[Exchange] = deque(maxlen=1)

_BODY_LIMIT = 4000
# These would be commands to the terminal that shows the report.
_CONTROLS = re.compile(r"[\0-\x08\x0b-\x1f\x7f-\x9f]")


def request_text(exchange: Exchange) -> str:
    """Return the request much as it would look on the wire."""
    body = exchange.sent.decode(errors="backslashreplace")
    return _message(exchange.request_line, headers_of(exchange.environ), body)


def response_text(exchange: Exchange) -> str:
    """Return the response, with its body decompressed and decoded."""
    if not exchange.status_code:
        return "(none: the application failed before its response was complete)"
    try:
        body = exchange.text_and_encoding[0]
        if "\0" in body:
            body = f"({len(exchange.body())} bytes of binary data)"
    except WSGIClientError as error:
        body = f"({error})"
    return _message(exchange.status, exchange.header_list, body)


def crash_text(exchange: Exchange) -> str:
    """Return the traceback of the exception that the application answered with an error page."""
    trace = "".join(traceback.format_exception(exchange.exception))
    return _printable(f"{exchange.request_line} gave {exchange.status}\n\n{trace}")


def _message(first_line: str, headers: list[tuple[str, str]], body: str) -> str:
    if len(body) > _BODY_LIMIT:
        body = f"{body[:_BODY_LIMIT]}\n({len(body) - _BODY_LIMIT} more characters)"
    lines = [first_line, *(f"{name}: {value}" for name, value in headers), "", body]
    return _printable("\n".join(lines))


def _printable(text: str) -> str:
    text = text.replace("\r\n", "\n").rstrip("\n")
    return _CONTROLS.sub(lambda match: f"\\x{ord(match[0]):02x}", text)
