"""The middleware that refuses requests which another site made a browser send."""

import re
from collections.abc import Callable, Iterable
from typing import Any, overload

from meltemi.core import Fields, Handler, HTTPError, HTTPRequest, Middleware, MiddlewareFactory

from ._session import Session, has_csrf_secret

Exemption = str | Callable[[HTTPRequest], bool]

_SAFE_METHODS = frozenset(("GET", "HEAD", "OPTIONS", "TRACE"))
_ORIGIN = re.compile(r"[a-z][a-z0-9+.-]*://[^/?#*@\s]+")
_FIELD = "csrf_token"


@overload
def csrf_middleware_factory(options: dict[str, Any], /) -> Middleware: ...
@overload
def csrf_middleware_factory(
    *,
    exempt: Exemption | Iterable[Exemption] = (),
    trusted_origins: str | Iterable[str] = (),
    require_token: bool = True,
) -> MiddlewareFactory: ...
def csrf_middleware_factory(
    options: dict[str, Any] | None = None,
    /,
    *,
    exempt: Exemption | Iterable[Exemption] = (),
    trusted_origins: str | Iterable[str] = (),
    require_token: bool = True,
) -> Middleware | MiddlewareFactory:
    """Refuse forged requests with a 403 that names the cause. List it as it is, or call it.

    Any method but GET, HEAD, OPTIONS and TRACE must come from this origin, as Sec-Fetch-Site or
    else Origin tells, and carry a `Session.csrf_token()`: in the header `X-CSRF-Token`, or as
    `csrf_token` in a form or a JSON object. On the safe methods the session is not read.
    `Origin: null` without Sec-Fetch-Site tells nothing, so the token decides.

    Args:
        options: The application's; given when this is listed uncalled.
        exempt: What is not checked: a path below the mount prefix (`/hooks/pay`), all that is
            under one (`/hooks/*`), or a function that takes the request and returns true.
        trusted_origins: Other origins that may send requests, such as `https://app.example.org`.
            They still need the token.
        require_token: With false, only the origin is checked, and no session is needed.
    """
    if options is not None and not isinstance(options, dict):
        raise TypeError("Give csrf_middleware_factory's settings by name, such as exempt=[...].")
    if isinstance(require_token, str):
        raise ValueError(f"require_token is a bool, not {require_token!r}.")
    rules = [exempt] if isinstance(exempt, str) or callable(exempt) else exempt
    exemptions = [rule if callable(rule) else _path_test(rule) for rule in rules]
    origins = [trusted_origins] if isinstance(trusted_origins, str) else trusted_origins
    trusted = frozenset(map(_trusted_origin, origins))

    def middleware(request: HTTPRequest, following: Handler | None) -> Any:
        if request.method not in _SAFE_METHODS and not any(test(request) for test in exemptions):
            _check_origin(request, trusted, require_token)
            if require_token:
                _check_token(request)
        return None if following is None else following(request)

    return (lambda options: middleware) if options is None else middleware


def _path_test(pattern: str) -> Callable[[HTTPRequest], bool]:
    text = str(pattern)
    is_folder = text.endswith("/*")
    stem = text[:-1] if is_folder else text
    if not stem.startswith("/") or "*" in stem:
        raise ValueError(f"An exempt path is like /hooks/pay or /hooks/*, not {pattern!r}.")

    def test(request: HTTPRequest) -> bool:
        path = request.path[len(request.root_path) - 1 :] or "/"
        if is_folder:  # something behind us may resolve "..", and so leave the folder
            return path.startswith(stem) and ".." not in path.replace("\\", "/").split("/")
        return path == stem

    return test


def _trusted_origin(given: str) -> str:
    origin = _normal(str(given).rstrip("/"))
    if not (origin.isascii() and _ORIGIN.fullmatch(origin)):
        raise ValueError(
            f"{given!r} is not an origin as browsers send it, such as https://app.example.org: "
            "it needs a scheme and an ASCII (xn--) host, without a path or a wildcard."
        )
    return origin


def _normal(origin: str) -> str:
    origin = origin.strip().lower()
    return origin.removesuffix(":443" if origin.startswith("https:") else ":80")


def _check_origin(request: HTTPRequest, trusted: frozenset[str], token_follows: bool) -> None:
    origin = _normal(request.environ.get("HTTP_ORIGIN") or "")
    if origin in trusted:
        return
    if site := (request.environ.get("HTTP_SEC_FETCH_SITE") or "").lower():
        if site not in ("same-origin", "none"):  # "none": the user's own doing, not a page's
            source = f"the origin {origin[:80]!r}" if origin else "another origin"
            raise _refusal(f"{source} is not trusted (Sec-Fetch-Site is {site[:20]!r})")
    elif origin == "null" and token_follows:
        return  # our own page under `Referrer-Policy: no-referrer`, or not: the token will tell
    elif origin:
        # HTTPS on our own host is us too, as seen from behind a proxy that ends TLS.
        own = _normal(f"{request.scheme}://{request.host}")
        if origin not in (own, _normal(f"https://{request.host}")):
            raise _refusal(f"the Origin {origin[:80]!r} is not {own}, and is not trusted")


def _check_token(request: HTTPRequest) -> None:
    session = Session(request)
    if not has_csrf_secret(session):  # known before a stranger's upload is read
        raise _refusal(
            "no token was issued to this session; its cookie may be blocked or have expired. "
            "Load the page again"
        )
    token = request.environ.get("HTTP_X_CSRF_TOKEN") or _token_in_body(request)
    if not token:
        raise _refusal(f"the token is missing; send the field {_FIELD} or the header X-CSRF-Token")
    if not session.accepts_csrf_token(token):
        raise _refusal("the token is not this session's. Load the page again")


def _token_in_body(request: HTTPRequest) -> object:
    # Not `request.form`, which an application may have switched off or replaced.
    form: object = request.load_body()[0]
    if not isinstance(form, Fields):  # a JSON document that is not an object
        return None
    value = form.get(_FIELD)
    return value[0] if isinstance(value, list) and value else value


def _refusal(cause: str) -> HTTPError:
    return HTTPError(403, f"CSRF: {cause}.")
