import pytest

from harness.calls import app_of, call
from meltemi.core import HTTPResponse
from meltemi.transforms import security_headers_transform, transforms_middleware

USUAL = {
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "SAMEORIGIN",
    "Referrer-Policy": "strict-origin-when-cross-origin",
    "Cross-Origin-Opener-Policy": "same-origin-allow-popups",
}


def added(headers=None, scheme="http", own=()):
    response = HTTPResponse()
    response.headers += own
    middleware = transforms_middleware(security_headers_transform(headers))
    reply = call(app_of(lambda request: response, middleware), environ={"wsgi.url_scheme": scheme})
    always = ("Content-Type", "Content-Length", "Cache-Control")
    return {name: reply[name] for name, _ in reply.headers if name not in always}


def test_the_usual_headers_are_set_and_hsts_over_https_only():
    assert added() == USUAL
    assert added(scheme="https") == {**USUAL, "Strict-Transport-Security": "max-age=31536000"}


def test_headers_can_be_changed_added_and_left_out_in_any_letter_case():
    chosen = {
        "x-frame-options": "DENY",
        "Content-Security-Policy": "default-src 'self'",
        "REFERRER-POLICY": None,
        "Cross-Origin-Opener-Policy": None,
        "strict-transport-security": "max-age=60",
    }
    assert added(chosen) == {
        "X-Content-Type-Options": "nosniff",
        "x-frame-options": "DENY",
        "Content-Security-Policy": "default-src 'self'",
    }
    assert added(chosen, "https")["strict-transport-security"] == "max-age=60"


def test_the_handlers_own_header_wins():
    headers = added(own=[("x-frame-options", "DENY")])
    assert headers["x-frame-options"] == "DENY"
    assert "X-Frame-Options" not in headers


@pytest.mark.parametrize(
    ("headers", "message"),
    [
        ({"Content-Security-Policy": "default-src 'self';\nimg-src *"}, "control characters"),
        ({"X Frame": "DENY"}, "not a valid header name"),
        ({"X-Frame-Options": False}, "X-Frame-Options is text, or None"),
    ],
)
def test_a_header_that_cannot_be_sent_is_refused_at_start_up(headers, message):
    with pytest.raises(ValueError, match=message):
        security_headers_transform(headers)
