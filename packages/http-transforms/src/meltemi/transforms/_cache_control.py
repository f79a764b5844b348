"""Reading a response's Cache-Control."""

from meltemi.core import HTTPResponse, split_header


def has_directive(response: HTTPResponse, directive: str) -> bool:
    """Whether Cache-Control, from the headers or the cache policy, lists `directive`."""
    value = (response.get_header("Cache-Control") or "").lower()
    return directive in value and directive in split_header(value)
