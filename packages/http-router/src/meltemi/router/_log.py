"""The router's log."""

import logging
from functools import lru_cache

log = logging.getLogger("meltemi.router")


@lru_cache(maxsize=256)
def warn_once(message: str) -> None:
    log.warning("%s", message)


def one_line(text: str) -> str:
    """Escape control characters, so that a client's text cannot forge a line of the log."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
