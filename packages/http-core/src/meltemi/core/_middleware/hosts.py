"""Refusing requests for hosts that are not ours."""

from typing import Any

from .._answers import Answers
from .._chain import Handler, MiddlewareFactory, in_place
from .._errors import HTTPError, excerpt
from .._read.host import match_host
from .._request import HTTPRequest
from .._urls import ascii_host


def allowed_hosts(*hosts: str) -> MiddlewareFactory:
    """Return a middleware factory that answers 400 unless the request is for one of `hosts`.

    Args:
        *hosts: Names without a port, in any letter case. `.example.org` stands for that domain
            and all below it, `*.example.org` for those below it only.
    """
    if len(hosts) == 1 and isinstance(hosts[0], (list, tuple, set)):
        hosts = tuple(hosts[0])
    if not hosts or not all(isinstance(host, str) for host in hosts):
        raise ValueError('Name at least one host, each as text: allowed_hosts("example.org").')
    exact, suffixes = set(), []
    for host in hosts:
        name = host.removeprefix("*").removeprefix(".").removesuffix(".").lower()
        match = match_host(ascii_host(name))
        if match is None or match[2] is not None or (host[0] == "*" and host[1] != "."):
            raise ValueError(f"{host!r} is not a host name; leave out any scheme and port.")
        if not host.startswith("*"):
            exact.add(match[1])
        if host.startswith(("*", ".")):
            suffixes.append("." + match[1])
    endings = tuple(suffixes)

    @Answers
    def allowed(header: str) -> bool:
        # Each one of repeated Host headers: an application behind us may pick another than we do.
        for given in header.split(","):
            match = match_host(given.strip())
            name = match[1].lower().removesuffix(".") if match else ""
            if name not in exact and not name.endswith(endings):
                return False
        return True

    @in_place
    def middleware(request: HTTPRequest, following: Handler | None) -> Any:
        host = request.environ.get("HTTP_HOST") or request.host
        if not allowed[host]:
            raise HTTPError(400, f"The host {excerpt(host)} is not among the allowed hosts.")
        return None if following is None else following(request)

    return lambda options: middleware
