"""The half of a request that says where it came from and where it is going."""

import re
from contextlib import suppress
from ipaddress import IPv6Address
from wsgiref.types import WSGIEnvironment

from wheezy.core.url import UrlParts

from .._config import Options
from .._errors import ParseError, excerpt
from .._lazy import lazy
from .._urls import quote_target, wire_bytes
from .fields import Fields
from .urlencoded import parse_fields

_HOST = re.compile(r"(\[[0-9A-Fa-f:.]+\]|[A-Za-z0-9._~-]+)(?::([0-9]{0,5}))?")
_DEFAULT_PORTS = {"http": "80", "https": "443"}


def match_host(text: str) -> re.Match[str] | None:
    """Match a host that can stand in a URL; the groups are its name and its port."""
    match = _HOST.fullmatch(text)
    if match is None or (match[2] and int(match[2]) > 65535):
        return None
    if text[0] == "[":
        try:
            IPv6Address(match[1][1:-1])
        except ValueError:
            return None
    return match


def join_host(name: str, port: str | None, scheme: str) -> str:
    """Return `name:port`, without a port that is the scheme's default."""
    if ":" in name and not name.startswith("["):
        name = f"[{name}]"
    return f"{name}:{port}" if port and port != _DEFAULT_PORTS.get(scheme) else name


class RequestLocation:
    environ: WSGIEnvironment
    encoding: str
    options: Options

    @lazy
    def scheme(self) -> str:
        """`http` or `https`."""
        return self.environ.get("wsgi.url_scheme") or "http"

    @lazy
    def secure(self) -> bool:
        """Whether the scheme is `https`."""
        return self.scheme == "https"

    @lazy
    def host(self) -> str:
        """The Host header, or else the server's name and port. A malformed one is a 400."""
        header = self.environ.get
        host: str = (header("HTTP_HOST") or "").rpartition(",")[2].strip()
        if not host:
            name = header("SERVER_NAME") or "localhost"
            return join_host(name, header("SERVER_PORT"), self.scheme)
        if not match_host(host):
            raise ParseError(f"The Host header is not a host name: {excerpt(host)}.")
        return host

    @lazy
    def remote_addr(self) -> str:
        """The client's address; empty if the server gives none."""
        return (self.environ.get("REMOTE_ADDR") or "").partition(",")[0].strip()

    @lazy
    def root_path(self) -> str:
        """Where the application is mounted, with a closing slash."""
        return self._decode_path(self.environ.get("SCRIPT_NAME", "")) + "/"

    @lazy
    def path(self) -> str:
        """The whole path, with the mount prefix, decoded."""
        environ = self.environ
        path: str = environ.get("SCRIPT_NAME", "") + environ.get("PATH_INFO", "")
        return path if path.isascii() else self._decode_path(path)

    @lazy
    def query(self) -> Fields:
        """The query's values. Literal commas separate values too; see `QUERY_COMMA_LISTS`."""
        text, options = self.environ.get("QUERY_STRING"), self.options
        if not text:
            return Fields()
        data = text.encode() if text.isascii() else wire_bytes(text)
        comma_lists = "," in text and options["QUERY_COMMA_LISTS"]
        return parse_fields(data, self.encoding, options["MAX_FIELDS"], comma_lists)

    def get_param(self, name: str) -> str | None:
        """Return the last value of a query parameter, or `None`."""
        values: list[str] | None = self.query.get(name)
        return values[-1] if values else None

    @lazy
    def urlparts(self) -> UrlParts:
        """Scheme, host, decoded path, query, and `None` for the fragment."""
        query = wire_bytes(self.environ.get("QUERY_STRING", "")).decode(self.encoding, "replace")
        return UrlParts((self.scheme, self.host, self.path, query, None))

    @lazy
    def url(self) -> str:
        """The whole URL, escaped."""
        header = self.environ.get
        path = header("SCRIPT_NAME", "") + header("PATH_INFO", "")
        if not path.startswith("/"):  # "OPTIONS *", or a target that could extend the host
            path = "/" + path
        return f"{self.scheme}://{self.host}{quote_target(path, header('QUERY_STRING', ''))}"

    def _decode_path(self, path: str) -> str:
        return wire_bytes(path).decode(self.encoding, "replace")

    def _forget_location(self) -> None:
        for name, member in vars(RequestLocation).items():
            if isinstance(member, lazy):
                with suppress(AttributeError):
                    delattr(self, name)
