"""The session cookie's settings, and its Set-Cookie header."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import timedelta
from functools import lru_cache
from itertools import islice
from typing import Any

from meltemi.core import HTTPCookie, parse_cookie

from ._errors import SessionError

_LARGEST = 4093  # browsers drop a larger cookie without a word
_LONGEST = 2**32 - 1
_UNSTATED_LIFETIME = 30 * 86400  # a copied cookie must not work for ever
_MOST_NAMESAKES = 8  # each costs a decryption, and perhaps a look-up in the store


@dataclass
class SessionCookie:
    """One configuration of the cookie. It is shared between requests: use `replace` to vary it.

    PERF: the attributes are checked and formatted once, here, and not for each response.
    """

    name: str
    max_age: int | None
    path: str
    domain: str
    secure: bool | None  # None: on HTTPS
    samesite: str
    httponly: bool
    lifetime: int = field(init=False)

    def __post_init__(self) -> None:
        for setting in ("name", "path", "domain", "samesite"):
            value = getattr(self, setting)
            if not isinstance(value, str) and (value or setting == "name"):
                raise ValueError(f"SESSION_COOKIE_{setting.upper()} is text, not {value!r}.")
        for setting in ("secure", "httponly"):
            if isinstance(value := getattr(self, setting), str):
                raise ValueError(f"SESSION_COOKIE_{setting.upper()} is a bool, not {value!r}.")
        self.lifetime = self.max_age or _UNSTATED_LIFETIME
        self._over_http = self._attributes(bool(self.secure))
        self._over_https = self._attributes(self.secure is None or self.secure)
        # The associated data: a value opens under no other name, nor as the other kind.
        self.record_context = b"record:" + self.name.encode()
        self.id_context = b"id:" + self.name.encode()

    def header(self, value: str, max_age: int | None, https: bool) -> str:
        """Return the value of a Set-Cookie header."""
        line = f"{self.name}={value}{self._over_https if https else self._over_http}"
        if max_age is not None:
            line += f"; Max-Age={max_age}"
        if len(line) > _LARGEST:
            raise SessionError(
                f"The cookie {self.name} would be {len(line):,} bytes, and browsers keep "
                f"{_LARGEST:,}. Store less, or use a server-side store (option SESSION_STORE)."
            )
        return line

    def _attributes(self, secure: bool) -> str:
        cookie = HTTPCookie(
            self.name,
            path=self.path,
            domain=self.domain,
            secure=secure,
            httponly=self.httponly,
            samesite=self.samesite,
        )
        return cookie.http_set_cookie()[1].removeprefix(f"{self.name}=")


def configured_cookie(options: Mapping[str, Any]) -> SessionCookie:
    """Return the cookie that the options describe."""
    option = options.get
    name, domain = option("SESSION_COOKIE_NAME", "SESSID"), option("HTTP_COOKIE_DOMAIN")
    if domain and str(name).lower().startswith("__host-"):  # which may have none
        domain = None
    return _cookie(
        name,
        option("SESSION_MAX_AGE"),
        option("SESSION_COOKIE_PATH", "/"),
        option("SESSION_COOKIE_DOMAIN", domain),
        option("SESSION_COOKIE_SECURE", option("HTTP_COOKIE_SECURE") or None),
        option("SESSION_COOKIE_SAMESITE", option("HTTP_COOKIE_SAMESITE") or "Lax"),
        option("SESSION_COOKIE_HTTPONLY", True),
    )


@lru_cache(maxsize=64)
def _cookie(name: str, max_age: object, *attributes: Any) -> SessionCookie:
    return SessionCookie(name, seconds(max_age, "SESSION_MAX_AGE"), *attributes)


def later_values(header: str, name: str) -> list[str]:
    """Return the values of a Cookie header's cookies of this name, after the first."""
    pairs = (parse_cookie(pair) for pair in header.split(";") if name in pair)
    return list(islice((pair[name] for pair in pairs if name in pair), 1, _MOST_NAMESAKES))


def seconds(duration: object, name: str) -> int | None:
    """Return a lifetime in whole seconds; `None` stays `None`."""
    if duration is None:
        return None
    number = duration.total_seconds() if isinstance(duration, timedelta) else duration
    if isinstance(number, bool) or not (
        isinstance(number, int | float) and 1 <= number <= _LONGEST
    ):
        raise ValueError(
            f"{name} is a timedelta or a number of seconds from 1 to {_LONGEST}, or None for a "
            f"cookie that ends with the browser; not {duration!r}."
        )
    return int(number)
