"""The status, headers and body that a handler sets on its request, kept in a response."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

from meltemi.core import HTTPResponse
from meltemi.core.plumbing import Answers, Head, append_header, header_fields, quote_url

HTML = Head((("Content-Type", "text/html; charset=utf-8"),))
JSON = Head((("Content-Type", "application/json; charset=UTF-8"),))

_CHARSET = re.compile(r';\s*charset="?([^\s";]+)', re.IGNORECASE)
_IS_TEXT = re.compile(r"\s*(?:text/|[^;]*[/+](?:xml|javascript)\s*(?:;|$))", re.IGNORECASE).match
_OF_ITS_BODY = ("content-type", "content-length")
_OF_THE_BODY = frozenset(
    f"content-{name}" for name in ("type", "length", "encoding", "disposition", "range")
) | {"etag", "last-modified"}


def charset_of(output: HTTPResponse) -> str:
    """What text is encoded with: the charset of the Content-Type, or else UTF-8."""
    is_default = type(output._headers) is tuple  # to set another charset makes them a list
    return "UTF-8" if is_default else _charsets[output.get_header("Content-Type")]


@Answers
def _charsets(content_type: str | None) -> str:
    named = _CHARSET.search(content_type or "")
    return "UTF-8" if named is None or named[1].lower() == "utf-8" else named[1]


def needs_charset(output: HTTPResponse) -> bool:
    """Whether the Content-Type leaves a client to guess how text is encoded."""
    content_type = output.get_header("Content-Type")
    return content_type is not None and _lacks_charset(content_type)


@lru_cache(maxsize=128)
def _lacks_charset(content_type: str) -> bool:
    return bool(_IS_TEXT(content_type)) and not _CHARSET.search(content_type)


def state_charset(output: HTTPResponse) -> None:
    if needs_charset(output):
        output.content_type = _as_utf8(output.content_type)


@Answers
def with_charset(head: Head) -> Head:
    """As `state_charset`, for the headers that responses share."""
    content_type = head.fields["content-type"]
    if not _lacks_charset(content_type):
        return head
    others = (pair for pair in head.pairs if pair[0].lower() != "content-type")
    return Head((("Content-Type", _as_utf8(content_type)), *others))


def _as_utf8(content_type: str) -> str:
    return content_type.rstrip("; ") + "; charset=utf-8"


def set_headers(
    output: HTTPResponse, headers: Mapping[str, Any] | Iterable[tuple[str, Any]]
) -> None:
    """Replace the headers of these names, but add cookies. A name may be given several times."""
    seen = {"set-cookie"}
    for name, value in headers.items() if hasattr(headers, "items") else headers:
        lower = name.lower()
        if lower == "location" and isinstance(value, str) and not value.isascii():
            value = quote_url(value)
        if lower == "vary":
            output.add_vary(*map(str.strip, value.split(",")))
        elif lower in seen:
            append_header(output, name, value)
        else:
            seen.add(lower)
            output.set_header(name, value)


def merge_into(response: HTTPResponse, output: HTTPResponse) -> None:
    """Give a response the collected status, cookies, and those headers that it lacks."""
    if response.status_code == 200:
        response.status_code = output.status_code
    if output._cookies:
        response.cookies[:0] = output._cookies
    policy, response.cache_policy = response.cache_policy, None  # collected headers overrule it
    own = header_fields(response)
    response.cache_policy = policy
    for name, value in output.headers:
        lower = name.lower()
        if lower == "vary":
            response.add_vary(*map(str.strip, value.split(",")))
        elif lower == "set-cookie" or not (lower in own or lower in _OF_ITS_BODY):
            append_header(response, name, value)


def drop_body(output: HTTPResponse) -> None:
    """Remove the body, and all that describes it."""
    output.close()
    output.buffer, output.stream = [], None
    output.cache_policy = output.cache_profile = output._room = output._has_text = None
    output.headers[:] = [h for h in output.headers if h[0].lower() not in _OF_THE_BODY]
