"""Cookies to set (RFC 6265)."""

import re
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from typing import Any, Self

from .._config import DEFAULTS
from .._dates import format_http_date
from .._urls import quote_url
from .headers import TOKEN

_NOT_COOKIE_OCTET = r"[^\x21\x23-\x2b\x2d-\x3a\x3c-\x5b\x5d-\x7e]"
_needs_quotes = re.compile(_NOT_COOKIE_OCTET).search
_escape = re.compile(_NOT_COOKIE_OCTET.encode()).sub
_is_attribute = re.compile(r"[\x20-\x3a\x3c-\x7e]*").fullmatch
_SAMESITE = {"lax": "Lax", "strict": "Strict", "none": "None"}
_LONG_AGO = "Sat, 01 Jan 2000 00:00:01 GMT"


class HTTPCookie:
    """A cookie for `response.cookies`.

    Args:
        name: An HTTP token.
        value: Any text. One that a cookie may not hold is quoted, and `request.cookies` undoes
            that.
        path: Where the browser sends it.
        expires: A datetime (a naive one is UTC), or an HTTP date.
        max_age: Seconds to live; it sets `expires` too, unless that is given.
        domain: The default is the option `HTTP_COOKIE_DOMAIN`, except for a `__Host-` name.
        secure: The default is the option `HTTP_COOKIE_SECURE`. It is always on where browsers
            insist: with `samesite="None"`, `partitioned`, and `__Host-` or `__Secure-` names.
        httponly: The default is the option `HTTP_COOKIE_HTTPONLY`.
        samesite: `Lax`, `Strict` or `None`; the default is the option `HTTP_COOKIE_SAMESITE`.
        options: Usually `request.options`.
        partitioned: Keep a separate cookie for each top-level site.
    """

    __slots__ = (
        "domain",
        "expires",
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
        if max_age is not None:
            max_age = int(max_age.total_seconds() if isinstance(max_age, timedelta) else max_age)
            expires = expires or datetime.now(UTC) + timedelta(seconds=max_age)
        self.name = name
        self.value = value
        self.path = path
        self.expires = expires
        self.max_age = max_age
        if domain is None and not name.startswith("__Host-"):
            domain = option("HTTP_COOKIE_DOMAIN")
        self.domain = domain
        self.secure = option("HTTP_COOKIE_SECURE") if secure is None else secure
        self.httponly = option("HTTP_COOKIE_HTTPONLY") if httponly is None else httponly
        self.samesite = option("HTTP_COOKIE_SAMESITE") if samesite is None else samesite
        self.partitioned = partitioned

    @classmethod
    def delete(
        cls,
        name: str,
        path: str | None = "/",
        domain: str | None = None,
        options: Mapping[str, Any] | None = None,
        *,
        partitioned: bool = False,
    ) -> Self:
        """Return a cookie that removes the one with this name, path and domain."""
        return cls(name, None, path, _LONG_AGO, 0, domain, options=options, partitioned=partitioned)

    def http_set_cookie(self, encoding: str = "UTF-8") -> tuple[str, str]:
        """Return the Set-Cookie header. Values are always UTF-8, whatever `encoding` is.

        Raises:
            ValueError: The name or an attribute cannot be sent.
        """
        name = self.name
        if not TOKEN.fullmatch(name):
            raise ValueError(f"{name!r} is not a valid cookie name: use letters, digits, - and _.")
        if name.startswith("__Host-") and (self.domain or self.path != "/"):
            raise ValueError(f"Browsers refuse the cookie {name} with a domain, or a path but /.")
        text = f"{name}={'' if self.value is None else _quoted(self.value)}"
        secure = self.secure or self.partitioned or name.startswith(("__Host-", "__Secure-"))
        if self.domain:
            domain = self.domain if self.domain.isascii() else _punycode(self.domain)
            text += self._attribute("Domain", domain)
        if self.expires:
            when = self.expires
            text += self._attribute(
                "Expires", when if isinstance(when, str) else format_http_date(when)
            )
        if self.max_age is not None:
            text += f"; Max-Age={int(self.max_age)}"
        if self.path == "/":
            text += "; Path=/"
        elif self.path:
            text += self._attribute("Path", quote_url(self.path))
        if self.samesite:
            samesite = _SAMESITE.get(self.samesite.lower())
            if samesite is None:
                raise ValueError(f"SameSite is Lax, Strict or None, not {self.samesite!r}.")
            secure = secure or samesite == "None"
            text += "; SameSite=" + samesite
        if secure:
            text += "; Secure"
        if self.httponly:
            text += "; HttpOnly"
        if self.partitioned:
            text += "; Partitioned"
        return "Set-Cookie", text

    def _attribute(self, attribute: str, value: str) -> str:
        if not _is_attribute(value):
            raise ValueError(f"The {attribute} of the cookie {self.name} cannot be {value!r}.")
        return f"; {attribute}={value}"

    def __repr__(self) -> str:
        return f"<HTTPCookie {self.name}>"


def _quoted(value: object) -> str:
    text = value.decode() if isinstance(value, bytes) else str(value)
    if not _needs_quotes(text):
        return text
    # Octal escapes within quotes: what http.cookies, Django and werkzeug read too.
    escaped = _escape(lambda match: b"\\%03o" % match[0][0], text.encode("utf-8", "replace"))
    return f'"{escaped.decode()}"'


def _punycode(domain: str) -> str:
    return domain.lstrip(".").encode("idna").decode()
