"""What may be shared, and for how long. A refusal is the reason why not, or `None`."""

from collections.abc import Iterator

from meltemi.core import HTTPRequest, HTTPResponse, split_header
from meltemi.core.plumbing import is_json

from .._engine import reasons
from .._engine.variants import Absent
from .._profile import CacheProfile, sets_cookie
from .bodies import stated_length
from .keys import Address
from .reads import explain

_LARGEST_FORM = 64 * 1024
_FORMS = ("application/x-www-form-urlencoded", "multipart/form-data")


def request_refusal(request: HTTPRequest, profile: CacheProfile, address: Address) -> str | None:
    """Why this request can neither get a stored page nor give one."""
    vary, environ = profile.request_vary, request.environ
    if request.method not in ("GET", "HEAD"):
        if request.method != "POST" or not getattr(vary, "form", None) or _lacks_fields(request):
            return reasons.METHOD
        if _may_upload(request):
            return reasons.UPLOAD
    if environ.get("HTTP_AUTHORIZATION") and not (
        profile.location == "public"
        or "HTTP_AUTHORIZATION" in (*getattr(vary, "environ", ()), *profile.ignore_headers)
        or "authorization" in map(str.lower, profile.http_vary)
    ):
        return reasons.AUTHORIZATION
    for source in request.personal:
        if source is None:
            return reasons.PERSONAL
        session = Absent((source.cookie_name,))
        if not _varies_on_cookie(profile, source.cookie_name) and session.found_in(environ):
            return explain(session, session=True)
        if source.changed:
            return reasons.PERSONAL
    scheme, host, prefix, path = address[:4]
    same = environ.get("wsgi.url_scheme") == scheme and environ.get("HTTP_HOST") in (host, None, "")
    if not (same and (prefix + path).startswith(environ.get("SCRIPT_NAME", ""))):
        return reasons.ADDRESS_CHANGED
    return None


def response_refusal(
    request: HTTPRequest, response: HTTPResponse, profile: CacheProfile, limit: int
) -> str | None:
    """Why this response cannot be stored."""
    if response.status_code not in profile.statuses:
        return reasons.STATUS
    if request.reply_started:
        return reasons.FLUSHED
    # A page that comes with a cookie often holds something to match it, such as a CSRF token.
    if sets_cookie(response):
        return reasons.SET_COOKIE
    if "*" in (*split_header(response.get_header("Vary")), *profile.http_vary, *request.varies):
        return reasons.VARY_ALL
    forbidding = {"no-store", "no-cache", "private"} if _own_directives(response) else set()
    if not profile.no_store:
        forbidding.add("no-store")
    directives = split_header(response.get_header("Cache-Control"))
    if forbidding.intersection(directive.lower() for directive in directives):
        return reasons.CACHE_CONTROL
    if response.stream is not None and (
        response.content_type.lower().startswith("text/event-stream")
        # Nobody reads a stream for HEAD, so only a stated length tells how long it is.
        or (request.method == "HEAD" and stated_length(response) is None)
    ):
        return reasons.STREAM
    size = max(sum(map(len, response.buffer)), stated_length(response) or 0)
    return reasons.TOO_LARGE if size > limit else None


def stated_lifetime(response: HTTPResponse, *, adapted: bool) -> int | None:
    """Return for how long the response's own header lets a shared cache keep it, if it says.

    A handler's max-age speaks to browsers. An adapted application knows of no profile, so its
    max-age counts too.
    """
    directives = _own_directives(response)
    text = directives.get("s-maxage", directives.get("max-age") if adapted else None)
    if text is None:
        return None
    return int(text[:10]) if text.isascii() and text.isdigit() else 0


def unshared_headers(response: HTTPResponse) -> Iterator[str]:
    """Yield the names of the headers that are for the first client alone."""
    yield from ("Age", "Date")
    for directive in split_header(response.get_header("Cache-Control")):
        name, _, fields = directive.partition("=")
        if name.lower() in ("private", "no-cache"):
            yield from split_header(fields.strip('"'))


def cookies_set(response: HTTPResponse) -> set[str]:
    if not sets_cookie(response):
        return set()
    lines = (str(value) for name, value in response.headers if name.lower() == "set-cookie")
    return {*(c.name for c in response.cookies), *(line.split("=")[0].strip() for line in lines)}


def _own_directives(response: HTTPResponse) -> dict[str, str]:
    own = ",".join(str(v) for name, v in response.headers if name.lower() == "cache-control")
    pairs = (directive.partition("=") for directive in reversed(split_header(own)))
    return {name.strip().lower(): value.strip(' "') for name, _, value in pairs}


def _lacks_fields(request: HTTPRequest) -> bool:
    """Whether there may be a body that the form does not show, and so the key would not."""
    length = request.environ.get("CONTENT_LENGTH")
    if (media_type := _media_type(request)) in _FORMS or is_json(media_type):
        return not (length or request.environ.get("wsgi.input_terminated"))
    return not length or request.content_length > 0


def _may_upload(request: HTTPRequest) -> bool:
    if _media_type(request) != "multipart/form-data":
        return False
    return not 0 < request.content_length <= _LARGEST_FORM or bool(request.files)


def _media_type(request: HTTPRequest) -> str:
    """From the environ, or it would count as a read by the render."""
    return (request.environ.get("CONTENT_TYPE") or "").partition(";")[0].strip().lower()


def _varies_on_cookie(profile: CacheProfile, name: str) -> bool:
    vary = profile.request_vary
    return (
        name in getattr(vary, "cookies", ())
        or "HTTP_COOKIE" in getattr(vary, "environ", ())
        or "cookie" in map(str.lower, profile.http_vary)
    )
