"""Hosts and ports, as they stand in a URL or a Host header."""

import re
from ipaddress import IPv6Address

DEFAULT_PORTS = {"http": "80", "https": "443"}
_HOST = re.compile(r"(\[[0-9A-Fa-f:.]+\]|[A-Za-z0-9._~-]+)(?::([0-9]{0,5}))?")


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
    return f"{name}:{port}" if port and port != DEFAULT_PORTS.get(scheme) else name
