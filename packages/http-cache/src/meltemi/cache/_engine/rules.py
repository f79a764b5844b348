"""What may be shared. Each function returns the reason why not, or `None`."""

from meltemi.core import HTTPRequest, HTTPResponse, split_header

from .._profile import CacheProfile
from .routes import Address


def request_refusal(request: HTTPRequest, profile: CacheProfile) -> str | None:
    """Why this request can neither get a stored page nor give one."""
    vary = profile.request_vary
    if request.method not in ("GET", "HEAD"):
        if request.method != "POST" or not getattr(vary, "form", None):
            return "method"
        if request.files:
            return "upload"
    if request.environ.get("HTTP_AUTHORIZATION") and not (
        profile.location == "public"
        or "HTTP_AUTHORIZATION" in getattr(vary, "environ", ())
        or "authorization" in map(str.lower, profile.http_vary)
    ):
        return "authorization"
    for source in request.personal:
        if source is None or source.changed or not _varies_on_cookie(profile, source.cookie_name):
            return "personal"
    return None


def reply_refusal(
    request: HTTPRequest, response: HTTPResponse, profile: CacheProfile
) -> str | None:
    """Why this reply cannot be stored."""
    if response.status_code not in profile.statuses:
        return "status"
    if request.reply_started:
        return "flushed"
    # A page that comes with a cookie often holds something to match it, such as a CSRF token.
    if response.cookies or response.get_header("Set-Cookie") is not None:
        return "set-cookie"
    if "*" in split_header(response.get_header("Vary")):
        return "vary-all"
    own = [value for name, value in response.headers if name.lower() == "cache-control"]
    forbidding = {"no-store", "no-cache", "private"} if own else set()
    if not profile.no_store:
        forbidding.add("no-store")
    directives = split_header(response.get_header("Cache-Control"))
    if forbidding.intersection(directive.lower() for directive in directives):
        return "cache-control"
    if response.stream is not None and (
        request.method == "HEAD" or response.content_type.lower().startswith("text/event-stream")
    ):
        return "stream"
    return None


def address_refusal(request: HTTPRequest, address: Address) -> str | None:
    """Refuse a request that was given another host or prefix behind the cache, out of its sight."""
    scheme, host, prefix, path = address[:4]
    get = request.environ.get
    same = get("wsgi.url_scheme") == scheme and get("HTTP_HOST") in (host, None, "")
    return (
        None if same and (prefix + path).startswith(get("SCRIPT_NAME", "")) else "address-changed"
    )


def _varies_on_cookie(profile: CacheProfile, name: str) -> bool:
    vary = profile.request_vary
    return (
        name in getattr(vary, "cookies", ())
        or "HTTP_COOKIE" in getattr(vary, "environ", ())
        or "cookie" in map(str.lower, profile.http_vary)
    )
