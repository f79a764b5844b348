"""Cookies."""

from meltemi.core import HTTPCookie

__all__ = ["HTTPCookie"]
