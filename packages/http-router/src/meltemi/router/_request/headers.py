"""Headers that can be changed by name."""

import wsgiref.headers
from typing import Any


class Headers(wsgiref.headers.Headers):
    """A case-insensitive view of a list of headers. Values may be numbers."""

    def add(self, name: str, value: str | float) -> None:
        """Add a header.

        A reply with `Age` comes from a cache, and may have been through the caller before. There,
        the header takes the place of the earlier one.

        Raises:
            KeyError: There is one of this name already, and it is not Set-Cookie.
        """
        if name in self and name.lower() != "set-cookie":
            if "Age" not in self:
                raise KeyError(
                    f"The header {name} is set already; assign to replace it, "
                    "or call add_header to repeat it."
                )
            del self[name]
        self.add_header(name, self._convert_string_type(value))

    def _convert_string_type(self, value: Any, **checks: Any) -> str:
        # The text itself is checked when it is sent, as that of every response is.
        if not isinstance(value, str | int | float):
            raise TypeError(f"A header is text or a number, not {type(value).__name__}.")
        return str.__str__(value) if isinstance(value, str) else str(value)
