"""Reading a response's Cache-Control."""

from collections.abc import Mapping

from meltemi.core import split_header


def has_directive(fields: Mapping[str, str], directive: str) -> bool:
    """Whether Cache-Control, among a response's `header_fields`, lists `directive`."""
    value = fields.get("cache-control", "").lower()
    return directive in value and directive in split_header(value)
