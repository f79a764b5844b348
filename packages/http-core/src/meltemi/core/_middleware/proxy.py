"""Believing the proxies in front of us, and no one else."""

import re
from collections.abc import Iterable
from ipaddress import ip_address
from typing import Any
from urllib.parse import unquote
from wsgiref.types import WSGIEnvironment

from .._protocols import Handler, MiddlewareFactory
from .._read.headers import environ_key
from .._read.host import join_host, match_host
from .._request import HTTPRequest

_FACTS = ("for", "proto", "host", "port", "prefix")
_PAIR = re.compile(r'([^=;\s]++)=(?:"([^"]*+)"|([^;\s]*+))|[^=;\s]++')
_PREFIX = re.compile(r"(?:/[^/\\?#]++)*+")


def trusted_proxies(
    hops: int = 1, headers: Iterable[str] = ("X-Forwarded-For", "X-Forwarded-Proto")
) -> MiddlewareFactory:
    """Return a middleware factory that takes the client's address and URL from proxies' headers.

    List it first. A value that is not well formed is ignored.

    Args:
        hops: How many of your own proxies each request passes. Values are counted from the
            right, so whatever a client puts in front of them is never reached.
        headers: Those that your proxy always sets or overwrites; a client could forge any other.
            Either `Forwarded`, or some of `X-Forwarded-For`, `-Proto`, `-Host`, `-Port` and
            `-Prefix`.
    """
    if isinstance(hops, dict):
        raise TypeError("trusted_proxies makes a middleware factory; call it: trusted_proxies().")
    if hops < 1:
        raise ValueError(f"hops is the number of proxies, 1 or more, not {hops!r}.")
    names = {name.lower() for name in ([headers] if isinstance(headers, str) else headers)}
    keys = {fact: environ_key(name) for fact in _FACTS if (name := f"x-forwarded-{fact}") in names}
    standard = names == {"forwarded"}
    if not standard and (not keys or len(keys) < len(names)):
        raise ValueError(
            "headers is either Forwarded alone, or some of X-Forwarded-For, -Proto, -Host, -Port "
            f"and -Prefix; not {sorted(names)}."
        )

    def middleware(request: HTTPRequest, following: Handler | None) -> Any:
        environ = request.environ
        if standard:
            facts = parse_forwarded(environ.get("HTTP_FORWARDED", ""), hops)
        else:
            facts = _x_forwarded(environ, keys, hops)
        if facts:
            request.update_environ(_changes(environ, facts))
        return None if following is None else following(request)

    return lambda options: middleware


def parse_forwarded(header: str, hops: int) -> dict[str, str]:
    """Return what the outermost trusted proxy wrote into a Forwarded header (RFC 7239)."""
    # No valid address, host or scheme holds a comma. Splitting at each one, from the right,
    # means that a quote which the client leaves open cannot swallow a proxy's element.
    elements = header.rsplit(",", hops)
    if len(elements) < hops:
        return {}
    pairs = _PAIR.findall(elements[-hops])
    facts = {name.lower(): quoted or plain for name, quoted, plain in pairs}
    return {name: facts[name] for name in ("for", "proto", "host") if name in facts}


def _x_forwarded(environ: WSGIEnvironment, keys: dict[str, str], hops: int) -> dict[str, str]:
    facts = {}
    for fact, key in keys.items():
        values = environ[key].rsplit(",", hops) if environ.get(key) else []
        # Every proxy adds to the addresses, but most pass on or overwrite the other headers.
        if len(values) >= (hops if fact == "for" else 1):
            facts[fact] = values[-hops:][0].strip()
    return facts


def _changes(environ: WSGIEnvironment, facts: dict[str, str]) -> dict[str, str]:
    changes = {}
    if address := _address(facts.get("for", "")):
        changes["REMOTE_ADDR"] = address
    scheme = facts.get("proto", "").lower()
    if scheme in ("http", "https"):
        changes["wsgi.url_scheme"] = scheme
    else:
        scheme = environ.get("wsgi.url_scheme", "http")
    host = match_host(facts.get("host", "")) or match_host(environ.get("HTTP_HOST", ""))
    if host:
        port = facts.get("port", "")
        if not (port.isascii() and port.isdigit() and len(port) <= 5 and int(port) <= 65535):
            port = host[2]
        changes["HTTP_HOST"] = join_host(host[1], port, scheme)
        changes["SERVER_NAME"] = host[1]
        changes["SERVER_PORT"] = port or ("443" if scheme == "https" else "80")
    prefix = unquote(facts.get("prefix", ""), "latin-1").rstrip("/")
    if prefix and _PREFIX.fullmatch(prefix):
        changes["SCRIPT_NAME"] = prefix
    return changes


def _address(node: str) -> str | None:
    """Return the IP address of `192.0.2.1`, `192.0.2.1:80`, `2001:db8::1` or `[2001:db8::1]:80`."""
    with_port = match_host(node)
    try:
        return str(ip_address(with_port[1].strip("[]") if with_port else node.partition("%")[0]))
    except ValueError:
        return None
