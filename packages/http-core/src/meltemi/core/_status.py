"""Status lines."""

from http import HTTPStatus

_CLASSES = ("Informational", "Success", "Redirection", "Client Error", "Server Error")
_REGISTERED = {status.value: status.phrase for status in HTTPStatus} | {
    # RFC 9110 renamed these; Python follows from 3.13 on.
    413: "Content Too Large",
    414: "URI Too Long",
    416: "Range Not Satisfiable",
    422: "Unprocessable Content",
}

PHRASES = {code: _REGISTERED.get(code) or _CLASSES[code // 100 - 1] for code in range(100, 600)}

HTTP_STATUS: dict[int, str] = {code: f"{code} {phrase}" for code, phrase in PHRASES.items()}
"""The status line of every code from 100 to 599."""

BODILESS = frozenset((*range(100, 200), 204, 205, 304))


def status_line(code: int) -> str:
    try:
        return HTTP_STATUS[code]
    except KeyError:
        raise ValueError(f"A status code is a number from 100 to 599, not {code!r}.") from None
