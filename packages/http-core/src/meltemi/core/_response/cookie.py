"""Cookies to set (RFC 6265)."""

import re
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from time import time
from typing import Any, Self

from .._answers import Answers
from .._config import DEFAULTS, switch
from .._dates import format_http_date
from .._urls import ascii_host, quote_url

_NOT_COOKIE_OCTET = r"[^\x21\x23-\x2b\x2d-\x3a\x3c-\x5b\x5d-\x7e]"
_needs_quotes = re.compile(_NOT_COOKIE_OCTET).search
_escape = re.compile(_NOT_COOKIE_OCTET.encode()).sub
_is_attribute = re.compile(r"[\x20-\x3a\x3c-\x7e]*").fullmatch
_is_name = re.compile(r"[\x21-\x3a\x3c\x3e-\x7e]+").fullmatch
_SAMESITE = {"lax": "Lax", "strict": "Strict", "none": "None"}
_LONG_AGO = "Sat, 01 Jan 2000 00:00:01 GMT"

# A name, then path, domain, secure, httponly, samesite and partitioned.
_Settings = tuple[str, str | None, str | None, bool | None, bool | None, str | None, bool]


class HTTPCookie:
    """A cookie for `response.cookies`.

    Args:
        name: ASCII without spaces, `=` and `;`.
        value: Any text. One that a cookie may not hold is quoted, and `request.cookies` undoes
            that.
        path: Where the browser sends it.
        expires: A datetime (a naive one is UTC), or an HTTP date.
        max_age: Seconds to live; it sets `expires` too, unless that is given.
        domain: The default is the option `HTTP_COOKIE_DOMAIN`, except for a `__Host-` name.
        secure: The default is the option `HTTP_COOKIE_SECURE`. It is always on where browsers
            insist: with `samesite="None"`, `partitioned`, and `__Host-` or `__Secure-` names
            in any letter case.
        httponly: The default is the option `HTTP_COOKIE_HTTPONLY`.
        samesite: `Lax`, `Strict` or `None`; the default is the option `HTTP_COOKIE_SAMESITE`.
        options: Usually `request.options`.
        partitioned: Keep a separate cookie for each top-level site.
    """

    __slots__ = (
        "_expires",
        "domain",
        "httponly",
        "max_age",
        "name",
        "partitioned",
        "path",
        "samesite",
        "secure",
        "value",
    )

    def __init__(
        self,
        name: str,
        value: str | None = None,
        path: str | None = "/",
        expires: datetime | str | None = None,
        max_age: int | timedelta | None = None,
        domain: str | None = None,
        secure: bool | None = None,
        httponly: bool | None = None,
        samesite: str | None = None,
        options: Mapping[str, Any] | None = None,
        *,
        partitioned: bool = False,
    ) -> None:
        option = (options or DEFAULTS).get
        self._expires: datetime | str | float | None = expires
        if max_age is not None:
            max_age = int(max_age.total_seconds() if isinstance(max_age, timedelta) else max_age)
            self._expires = expires or time() + max_age
        self.name = name
        self.value = value
        self.path = path
        self.max_age = max_age
        if domain is None:
            domain = option("HTTP_COOKIE_DOMAIN")
            if domain and name.lower().startswith("__host-"):
                domain = None
        self.domain = domain
        self.secure = option("HTTP_COOKIE_SECURE") if secure is None else secure
        self.httponly = option("HTTP_COOKIE_HTTPONLY") if httponly is None else httponly
        self.samesite = option("HTTP_COOKIE_SAMESITE") if samesite is None else samesite
        self.partitioned = partitioned

    @property
    def expires(self) -> datetime | str | None:
        """When the browser drops the cookie."""
        when = self._expires
        return datetime.fromtimestamp(when, UTC) if isinstance(when, int | float) else when

    @expires.setter
    def expires(self, when: datetime | str | None) -> None:
        self._expires = when

    @classmethod
    def delete(
        cls,
        name: str,
        path: str | None = "/",
        domain: str | None = None,
        options: Mapping[str, Any] | None = None,
        *,
        secure: bool | None = None,
        httponly: bool | None = None,
        samesite: str | None = None,
        partitioned: bool = False,
    ) -> Self:
        """Return a cookie that removes the one with this name, path and domain.

        Give the attributes that it was set with: in a cross-site response browsers ignore a cookie
        without `samesite="None"`, and a partitioned cookie is not the one without a partition.
        """
        attributes = domain, secure, httponly, samesite
        return cls(name, None, path, _LONG_AGO, 0, *attributes, options, partitioned=partitioned)

    def http_set_cookie(self, encoding: str = "UTF-8") -> tuple[str, str]:
        """Return the Set-Cookie header. Values are always UTF-8, whatever `encoding` is.

        Raises:
            ValueError: The name or an attribute cannot be sent.
        """
        name, value, when = self.name, self.value, self._expires
        domain, rest = _attributes[
            name,
            self.path,
            self.domain,
            self.secure,
            self.httponly,
            self.samesite,
            self.partitioned,
        ]
        if type(value) is not str or _needs_quotes(value):
            value = _quoted(value)
        if self.max_age is not None:
            rest = f"; Max-Age={int(self.max_age)}{rest}"
        if isinstance(when, str):
            rest = _attribute(name, "Expires", when) + rest
        elif when:
            rest = f"; Expires={format_http_date(when)}{rest}"
        return "Set-Cookie", f"{name}={value}{domain}{rest}"

    def __repr__(self) -> str:
        return f"<HTTPCookie {self.name}>"


@Answers
def _attributes(settings: _Settings) -> tuple[str, str]:
    """Check what is the same for every client; return what goes before and after the lifetime."""
    name, path, domain, secure, httponly, samesite, partitioned = settings
    if not _is_name(name):
        raise ValueError(f"{name!r} is not a valid cookie name: use ASCII without spaces, = and ;.")
    secure = switch(secure, f"Secure for the cookie {name}")
    httponly = switch(httponly, f"HttpOnly for the cookie {name}")
    partitioned = switch(partitioned, f"Partitioned for the cookie {name}")
    prefixed = name.lower().startswith
    if prefixed("__host-") and (domain or path != "/"):
        raise ValueError(f"Browsers refuse the cookie {name} with a domain, or a path but /.")
    if domain and not domain.isascii():
        domain = ascii_host(domain.lstrip("."))
    policy = _SAMESITE.get(samesite.lower()) if samesite else None
    if samesite and policy is None:
        raise ValueError(f"SameSite is Lax, Strict or None, not {samesite!r}.")
    rest = _attribute(name, "Path", path and quote_url(path)) + _attribute(name, "SameSite", policy)
    if secure or partitioned or policy == "None" or prefixed(("__host-", "__secure-", "__http-")):
        rest += "; Secure"
    if httponly or prefixed(("__http-", "__host-http-")):
        rest += "; HttpOnly"
    if partitioned:
        rest += "; Partitioned"
    return _attribute(name, "Domain", domain), rest


def _attribute(cookie: str, attribute: str, value: str | None) -> str:
    if value and not _is_attribute(value):
        raise ValueError(f"The {attribute} of the cookie {cookie} cannot be {value!r}.")
    return f"; {attribute}={value}" if value else ""


def _quoted(value: object) -> str:
    if value is None:
        return ""
    text = value.decode() if isinstance(value, bytes) else str(value)
    if not _needs_quotes(text):
        return text
    # Octal escapes within quotes: what http.cookies, Django and werkzeug read too.
    escaped = _escape(lambda match: b"\\%03o" % match[0][0], text.encode("utf-8", "replace"))
    return f'"{escaped.decode()}"'
