"""Headers by name, with the interface of `wsgiref.headers.Headers`."""

import wsgiref.headers
from typing import Any
from wsgiref.types import WSGIEnvironment

from meltemi.core import HTTPResponse, RequestHeaders
from meltemi.core.plumbing import add_new_header, quote_url


class Headers(wsgiref.headers.Headers):
    """A case-insensitive view of a list of headers. Values may be numbers."""

    def add(self, name: str, value: str | float) -> None:
        """Add a header.

        A response with `Age` comes from a cache, and may have been through the caller before.
        There, the header takes the place of the earlier one.

        Raises:
            KeyError: There is one of this name already, and it is not Set-Cookie.
        """
        if name.lower() == "set-cookie":
            self.add_header(name, self._convert_string_type(value))
        elif self.get(name) is None or "Age" in self:
            self[name] = value
        else:
            raise KeyError(
                f"The header {name} is set already; assign to replace it, "
                "or call add_header to repeat it."
            )

    def __setitem__(self, name: str, val: str | float) -> None:
        super().__setitem__(name, self._convert_string_type(val))

    def _convert_string_type(self, value: Any, **checks: Any) -> str:
        # The text itself is checked when it is sent, as that of every response is.
        if not isinstance(value, str | int | float):
            raise TypeError(f"A header is text or a number, not {type(value).__name__}.")
        return str.__str__(value) if isinstance(value, str) else str(value)


class ResponseHeaders(Headers):
    """The headers of `_response`. To set one does not unpack those that responses share."""

    _response: HTTPResponse

    @property
    def _headers(self) -> list[tuple[str, str]]:
        return self._response.headers

    def add(self, name: str, value: str | float) -> None:
        if not add_new_header(self._response, name, value):
            super().add(name, value)

    def __setitem__(self, name: str, val: str | float) -> None:
        if add_new_header(self._response, name, val):
            return
        text = val if type(val) is str else self._convert_string_type(val)
        if not text.isascii() and name.lower() == "location":
            text = quote_url(text)
        self._response.set_header(name, text)

    def get(self, name: str, default: Any = None) -> Any:
        return default if self._response.get_header(name) is None else super().get(name, default)


class EnvironHeaders(Headers):
    """A request's headers, which are listed only if they are asked for other than by name."""

    _listed: list[tuple[str, str]] | None = None

    def __init__(self, environ: WSGIEnvironment) -> None:
        self._environ = environ

    @property
    def _headers(self) -> list[tuple[str, str]]:
        if self._listed is None:
            self._listed = [*RequestHeaders(self._environ).items()]
        return self._listed

    def get(self, name: str, default: Any = None) -> Any:
        if self._listed is None:
            return RequestHeaders(self._environ).get(name, default)
        return super().get(name, default)
