"""Believing the proxies in front of us, and no one else."""

import re
from collections.abc import Iterable
from itertools import islice
from operator import itemgetter
from socket import AF_INET, AF_INET6, inet_ntop, inet_pton
from typing import Any
from urllib.parse import unquote

from .._answers import Answers
from .._chain import Handler, Middleware, MiddlewareFactory, in_place
from .._read.headers import environ_key
from .._read.host import DEFAULT_PORTS, join_host, match_host
from .._request import HTTPRequest

_X_FORWARDED = [f"x-forwarded-{fact}" for fact in ("for", "proto", "host", "port", "prefix")]
_PREFIX = re.compile(r"(?:/[^/\\?#]++)*+")

# RFC 7239. Backwards, a quote that is escaped has its backslash after it. Values that should be
# quoted but are not, such as host=example.org:8443, are taken too.
_ELEMENT_BACKWARDS = re.compile(r'(?![ \t])(?:[^,"]++|"(?:[^"]++|"(?=\\))*+"?)++')
_PAIR = re.compile(
    r'[ \t;]*+([^\s;="]++)=(?:"((?:[^"\\]++|\\.)*+)"|([^\s;"]*+))[ \t]*+(?:;|\Z)|(.+)', re.DOTALL
)
_ESCAPED = re.compile(r"\\(.)")
_NODE = re.compile(r"(?:\[([^][]++)\]|([0-9.]++))(?::(?:[0-9]{0,5}|_[\w.-]++))?")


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
    if names != {"forwarded"} and not (names and names <= set(_X_FORWARDED)):
        raise ValueError(
            "headers is either Forwarded alone, or some of X-Forwarded-For, -Proto, -Host, -Port "
            f"and -Prefix; not {sorted(names)}."
        )
    middleware = _by_forwarded(hops) if "forwarded" in names else _by_x_forwarded(hops, names)
    return lambda options: middleware


def _by_x_forwarded(hops: int, names: set[str]) -> Middleware:
    keys = {name: environ_key(name) for name in _X_FORWARDED[1:] if name in names}
    url_keys = ("wsgi.url_scheme", "HTTP_HOST", *keys.values())
    url_of = itemgetter(*url_keys)
    for_key = "HTTP_X_FORWARDED_FOR" if "x-forwarded-for" in names else ""  # no environ has ""

    @Answers
    def url_changes(url: tuple[str | None, ...]) -> dict[str, str]:
        sent = dict(zip(keys, url[2:], strict=True))
        # Every proxy adds to the addresses, but most pass on or overwrite the other headers.
        facts = [(sent.get(n) or "").rsplit(",", hops)[-hops:][0].strip() for n in _X_FORWARDED[1:]]
        return _url_changes(url[0], url[1], *facts)

    @in_place
    def middleware(request: HTTPRequest, following: Handler | None) -> Any:
        environ = request.environ
        try:
            url = url_of(environ)
        except KeyError:
            url = (*map(environ.get, url_keys),)
        if nodes := environ.get(for_key):
            node = nodes if hops == 1 and "," not in nodes else _from_the_right(nodes, hops)
            if address := _address(node.strip()):
                environ["REMOTE_ADDR"] = address
        if nodes or any(url[2:]):
            request.update_environ(url_changes[url])
        return None if following is None else following(request)

    return middleware


def _from_the_right(values: str, place: int) -> str:
    listed = values.rsplit(",", place)
    return listed[-place] if len(listed) >= place else ""


def _by_forwarded(hops: int) -> Middleware:
    @Answers
    def url_changes(url: tuple[str | None, str | None, str, str]) -> dict[str, str]:
        return _url_changes(*url)

    @in_place
    def middleware(request: HTTPRequest, following: Handler | None) -> Any:
        environ = request.environ
        if facts := parse_forwarded(environ.get("HTTP_FORWARDED", ""), hops):
            changes = url_changes[
                environ.get("wsgi.url_scheme"),
                environ.get("HTTP_HOST"),
                facts.get("proto", ""),
                facts.get("host", ""),
            ]
            if address := _address(facts.get("for", "")):
                changes = {**changes, "REMOTE_ADDR": address}
            request.update_environ(changes)
        return None if following is None else following(request)

    return middleware


def parse_forwarded(header: str, hops: int) -> dict[str, str]:
    """Return what the outermost trusted proxy wrote into a Forwarded header (RFC 7239).

    An element that breaks the grammar, or repeats a parameter, gives nothing: a client's text
    may have got into it unescaped.
    """
    # Read from the right, a quote that the client leaves open cannot swallow a proxy's element.
    element = next(islice(_ELEMENT_BACKWARDS.finditer(header[::-1]), hops - 1, None), None)
    if element is None:
        return {}
    facts: dict[str, str] = {}
    for name, quoted, plain, malformed in _PAIR.findall(element[0][::-1].rstrip("; \t")):
        name = name.lower()
        if malformed or name in facts:
            return {}
        facts[name] = _ESCAPED.sub(r"\1", quoted) if "\\" in quoted else quoted or plain
    return facts


def _url_changes(
    own_scheme: str | None,
    own_host: str | None,
    proto: str,
    host: str,
    port: str = "",
    prefix: str = "",
) -> dict[str, str]:
    changes = {}
    scheme = proto.lower()
    if scheme in DEFAULT_PORTS:
        changes["wsgi.url_scheme"] = scheme
    else:
        scheme = own_scheme or "http"
    if match := match_host(host) or match_host(own_host or ""):
        if not (port.isascii() and port.isdigit() and len(port) <= 5 and int(port) <= 65535):
            port = match[2]
        if (joined := join_host(match[1], port, scheme)) != own_host:
            changes["HTTP_HOST"] = joined
        changes["SERVER_NAME"] = match[1]
        changes["SERVER_PORT"] = port or DEFAULT_PORTS.get(scheme, "80")
    prefix = unquote(prefix, "latin-1").rstrip("/")
    if prefix and _PREFIX.fullmatch(prefix):
        changes["SCRIPT_NAME"] = prefix
    return changes


def _address(node: str) -> str | None:
    """Return the IP address of `192.0.2.1`, `192.0.2.1:80`, `2001:db8::1` or `[2001:db8::1]:80`."""
    try:
        if ":" not in node:
            inet_pton(AF_INET, node)
            return node
        if ("[" in node or "." in node) and (with_port := _NODE.fullmatch(node)):
            return _address(with_port[1] or with_port[2])
        return inet_ntop(AF_INET6, inet_pton(AF_INET6, node.partition("%")[0]))
    except (OSError, ValueError):
        return None
