"""What may be shared. Each function returns the reason why not, or `None`."""

from meltemi.core import HTTPRequest, HTTPResponse, split_header

from .._engine import reasons
from .._profile import CacheProfile, sets_cookie
from .routes import Address
from .streams import stated_length

_LARGEST_FORM = 64 * 1024
# With `+json`, these must be just the types that `request.form` parses.
_WITH_FIELDS = ("application/x-www-form-urlencoded", "multipart/form-data", "application/json")


def request_refusal(request: HTTPRequest, profile: CacheProfile) -> str | None:
    """Why this request can neither get a stored page nor give one."""
    vary = profile.request_vary
    if request.method not in ("GET", "HEAD"):
        if request.method != "POST" or not getattr(vary, "form", None) or _lacks_fields(request):
            return reasons.METHOD
        if _may_upload(request):
            return reasons.UPLOAD
    if request.environ.get("HTTP_AUTHORIZATION") and not (
        profile.location == "public"
        or "HTTP_AUTHORIZATION" in getattr(vary, "environ", ())
        or "authorization" in map(str.lower, profile.http_vary)
    ):
        return reasons.AUTHORIZATION
    for source in request.personal:
        if source is None or source.changed or not _varies_on_cookie(profile, source.cookie_name):
            return reasons.PERSONAL
    return None


def reply_refusal(
    request: HTTPRequest, response: HTTPResponse, profile: CacheProfile, limit: int
) -> str | None:
    """Why this reply cannot be stored."""
    if response.status_code not in profile.statuses:
        return reasons.STATUS
    if request.reply_started:
        return reasons.FLUSHED
    # A page that comes with a cookie often holds something to match it, such as a CSRF token.
    if sets_cookie(response):
        return reasons.SET_COOKIE
    if "*" in (*split_header(response.get_header("Vary")), *profile.http_vary):
        return reasons.VARY_ALL
    own = [value for name, value in response.headers if name.lower() == "cache-control"]
    forbidding = {"no-store", "no-cache", "private"} if own else set()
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


def address_refusal(request: HTTPRequest, address: Address) -> str | None:
    """Refuse a request that was given another host or prefix behind the cache, out of its sight."""
    scheme, host, prefix, path = address[:4]
    get = request.environ.get
    same = get("wsgi.url_scheme") == scheme and get("HTTP_HOST") in (host, None, "")
    if same and (prefix + path).startswith(get("SCRIPT_NAME", "")):
        return None
    return reasons.ADDRESS_CHANGED


def _lacks_fields(request: HTTPRequest) -> bool:
    """Whether there is a body that is neither a form nor JSON, and so would be outside the key."""
    if request.media_type in _WITH_FIELDS or request.media_type.endswith("+json"):
        return False
    return bool(request.content_length or request.environ.get("HTTP_TRANSFER_ENCODING"))


def _may_upload(request: HTTPRequest) -> bool:
    if request.media_type != "multipart/form-data":
        return False
    # A large body is left unread, as it could not be handed on to an adapted application.
    return not 0 < request.content_length <= _LARGEST_FORM or bool(request.files)


def _varies_on_cookie(profile: CacheProfile, name: str) -> bool:
    vary = profile.request_vary
    return (
        name in getattr(vary, "cookies", ())
        or "HTTP_COOKIE" in getattr(vary, "environ", ())
        or "cookie" in map(str.lower, profile.http_vary)
    )
