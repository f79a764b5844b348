"""The WSGI environ: from a URL and headers to its keys, and back."""

from collections.abc import Mapping
from typing import Any
from urllib.parse import quote, unquote
from wsgiref.types import WSGIEnvironment

from .._errors import WSGIClientError
from .._url import URL, is_plain, normal_host, quote_path, quote_query

DEFAULT_ENVIRON: dict[str, Any] = {
    "REMOTE_ADDR": "127.0.0.1",
    "SCRIPT_NAME": "",
    "SERVER_NAME": "localhost",
    "SERVER_PORT": "8080",
    "SERVER_PROTOCOL": "HTTP/1.1",
    "HTTP_HOST": "localhost:8080",
    "HTTP_USER_AGENT": "Mozilla/5.0 (X11; Linux i686)",
    "HTTP_ACCEPT": "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8",
    "HTTP_ACCEPT_LANGUAGE": "en-us,en;q=0.5",
    "HTTP_ACCEPT_CHARSET": "ISO-8859-1,utf-8;q=0.7,*;q=0.7",
    "wsgi.url_scheme": "http",
    "wsgi.version": (1, 0),
    "wsgi.multithread": False,
    "wsgi.multiprocess": False,
    "wsgi.run_once": False,
}
"""What a new client's `environ` starts from."""

# PATH_INFO cannot tell "/" from "%2F", so the path as requested travels beside it.
_RAW_PATH = "meltemi.testing.raw_path"

ORIGIN_KEYS = frozenset({"wsgi.url_scheme", "HTTP_HOST", "SERVER_NAME", "SERVER_PORT"})
TARGET_KEYS = frozenset({"REQUEST_METHOD", "PATH_INFO", "QUERY_STRING", _RAW_PATH})
BODY_KEYS = frozenset({"CONTENT_TYPE", "CONTENT_LENGTH", "wsgi.input"})


def set_url(environ: WSGIEnvironment, url: URL) -> None:
    """Address `environ` to `url`, whose path includes the mount point."""
    scheme, host, path, environ["QUERY_STRING"] = url
    is_as_given = host == environ.get("HTTP_HOST") and scheme == environ.get("wsgi.url_scheme")
    if not is_as_given and (scheme, host) != _origin_of(environ):
        environ["wsgi.url_scheme"], environ["HTTP_HOST"] = scheme, host
        environ["SERVER_NAME"], environ["SERVER_PORT"] = url.address
    if "%" in path:
        environ[_RAW_PATH] = path
        path = unquote(path, "latin-1")
    if mount := environ.get("SCRIPT_NAME"):
        if not f"{path}/".startswith(f"{mount}/"):
            raise WSGIClientError(
                f"{path!r} is outside the application, which is mounted at {mount!r}. "
                "Build the application's links and redirects with SCRIPT_NAME in front."
            )
        path = path[len(mount) :]
    environ["PATH_INFO"] = path


def _escaped(path: str) -> str:
    """Percent-encode a path that is in the environ's form."""
    return quote(path, "/!$&'()*+,:;=@", "latin-1")


def _origin_of(environ: WSGIEnvironment) -> tuple[str, str]:
    """Return the scheme and the host that `environ` is addressed to."""
    scheme = environ.get("wsgi.url_scheme", "http")
    host = environ.get("HTTP_HOST") or "{}:{}".format(
        environ.get("SERVER_NAME", "localhost"), environ.get("SERVER_PORT", "80")
    )
    return scheme, normal_host(scheme, host)


def url_in(path: str, environ: WSGIEnvironment) -> URL:
    """Return the URL of a path in the application that `environ` is addressed to.

    Dot segments stay, so that a test can ask for "/static/../secret".
    """
    query = ""
    if not is_plain(path):
        path, _, query = path.partition("#")[0].partition("?")
        path, query = quote_path(path), quote_query(query)
    if mount := environ.get("SCRIPT_NAME"):
        path = _escaped(mount) + path
    scheme, host = _origin_of(environ)
    return URL(scheme, host, path, query)


def url_of(environ: WSGIEnvironment) -> URL:
    """Return the URL that `environ` requests."""
    path = environ.get("SCRIPT_NAME", "") + environ.get("PATH_INFO", "") or "/"
    if (raw := environ.get(_RAW_PATH)) and unquote(raw, "latin-1") == path:
        path = raw
    elif not (path.isascii() and path.replace("/", "").isalnum()):
        path = _escaped(path)
    return URL(*_origin_of(environ), path, environ.get("QUERY_STRING", ""))


def header_keys(headers: Mapping[str, object]) -> WSGIEnvironment:
    """Return request headers as environ keys. Text beyond Latin-1 is sent as UTF-8."""
    keys = {}
    for name, value in headers.items():
        text = value.decode("latin-1") if isinstance(value, bytes) else str(value)
        if any(character in name + text for character in "\r\n\0"):
            raise ValueError(
                f"The header {name!r}: {text!r} holds a line break or NUL, which HTTP cannot "
                "carry. To give it to the application all the same, use environ=."
            )
        if max(text, default="") > "\xff":
            text = text.encode().decode("latin-1")
        key = name.upper().replace("-", "_")
        keys[key if key in BODY_KEYS else "HTTP_" + key] = text
    return keys


def headers_of(environ: WSGIEnvironment) -> list[tuple[str, str]]:
    """Return the request headers in `environ`."""
    return [
        (key.removeprefix("HTTP_").replace("_", "-").title(), value)
        for key, value in environ.items()
        if key.startswith(("HTTP_", "CONTENT_")) and value
    ]


def referrer_keys(page: URL | None, target: URL, method: str) -> WSGIEnvironment:
    """Return the `Referer` and `Origin` that a browser sends from `page` by default."""
    if page is None:
        return {}
    origin = page.origin
    if page.scheme == "https" and target.scheme == "http":
        return {} if method == "GET" else {"HTTP_ORIGIN": "null"}
    keys = {"HTTP_REFERER": str(page) if page[:2] == target[:2] else origin + "/"}
    if method != "GET":
        keys["HTTP_ORIGIN"] = origin
    return keys
