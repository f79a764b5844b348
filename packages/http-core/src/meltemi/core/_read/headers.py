"""A request's headers."""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import TypeVar, overload
from wsgiref.types import WSGIEnvironment

from .._answers import Answers

_UNPREFIXED = ("CONTENT_TYPE", "CONTENT_LENGTH")

T = TypeVar("T")


@lru_cache(maxsize=512)
def environ_key(header: str) -> str:
    """Return the environ key of a request header: `HTTP_X_TOKEN` for `X-Token`."""
    key = header.upper().replace("-", "_")
    return key if key in _UNPREFIXED else "HTTP_" + key


_KEYS = Answers(environ_key)


class RequestHeaders(Mapping[str, str]):
    """A read-only, case-insensitive view of the headers in an environ."""

    __slots__ = ("_environ",)

    def __init__(self, environ: WSGIEnvironment) -> None:
        self._environ = environ

    @overload
    def get(self, key: str, /) -> str | None: ...
    @overload
    def get(self, key: str, default: str | T) -> str | T: ...
    def get(self, key: str, default: object = None) -> object:
        """Return a header's value, or `default` if it was not sent."""
        key = _KEYS[key]
        value = self._environ.get(key)
        return default if value is None or (not value and key in _UNPREFIXED) else value

    def __getitem__(self, name: str) -> str:
        value = self.get(name)
        if value is None:
            raise KeyError(name)
        return value

    def __iter__(self) -> Iterator[str]:
        for key, value in self._environ.items():
            if key.startswith("HTTP_"):
                if key[5:] not in _UNPREFIXED and key == environ_key(key[5:]):
                    yield key[5:].replace("_", "-").title()
            elif key in _UNPREFIXED and value:
                yield key.replace("_", "-").title()

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {', '.join(self)}>"
