"""Flash messages, which wait in the session for the next page that shows them."""

from typing import NamedTuple

FLASHES = "_flashes"
"""The session's key for them: a list of `[message, category]`, absent when there are none."""


class Flash(NamedTuple):
    """A message from `Session.flash`."""

    message: str
    """Plain text, to be escaped like any other."""

    category: str
    """What kind of message it is, such as `error`."""

    def __str__(self) -> str:
        """Return the message, so that a template can print the flash itself."""
        return self.message
