"""The router's log."""

import logging

log = logging.getLogger("meltemi.router")


def one_line(text: str) -> str:
    """Escape control characters, so that a client's text cannot forge a line of the log."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
