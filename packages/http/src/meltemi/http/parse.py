"""Parsers."""

from meltemi.core import parse_cookie, parse_multipart, parse_qs

__all__ = ["parse_cookie", "parse_multipart", "parse_qs"]
