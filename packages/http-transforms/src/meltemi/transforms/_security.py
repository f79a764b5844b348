"""The transform that adds browsers' security headers."""

from collections.abc import Mapping

from meltemi.core import HTTPRequest, HTTPResponse, Transform
from meltemi.core.plumbing import Head, add_missing, head_step

_HSTS = "Strict-Transport-Security"
_DEFAULTS = {
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "SAMEORIGIN",
    "Referrer-Policy": "strict-origin-when-cross-origin",
    "Cross-Origin-Opener-Policy": "same-origin-allow-popups",
    _HSTS: "max-age=31536000",
}


def security_headers_transform(headers: Mapping[str, str | None] | None = None) -> Transform:
    """Return a transform that adds the usual security headers to a response that lacks them.

    They are `X-Content-Type-Options: nosniff`, `X-Frame-Options: SAMEORIGIN`,
    `Referrer-Policy: strict-origin-when-cross-origin`,
    `Cross-Origin-Opener-Policy: same-origin-allow-popups` and, over HTTPS only,
    `Strict-Transport-Security: max-age=31536000`.

    Args:
        headers: Other values, and other headers such as Content-Security-Policy, by name in
            any letter case. `None` as a value leaves that header out.

    Raises:
        ValueError: One of `headers` could not be sent.
    """
    chosen = {name.lower(): (name, value) for name, value in _DEFAULTS.items()}
    for name, value in (headers or {}).items():
        if value is None:
            chosen.pop(name.lower(), None)
        elif isinstance(value, bool):
            raise ValueError(f"{name} is text, or None to leave it out; not {value}.")
        else:
            chosen[name.lower()] = (name, value)
    over_https = Head(chosen.values())  # which refuses a bad header now, not on every request
    over_http = Head(header for key, header in chosen.items() if key != _HSTS.lower())

    def add_headers(request: HTTPRequest, response: HTTPResponse) -> HTTPResponse:
        if response is not request._own:
            response = response.copy()
        add_missing(response, over_https if request.secure else over_http)
        return response

    return head_step(add_headers)
