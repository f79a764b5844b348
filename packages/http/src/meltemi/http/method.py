"""The method guard."""

from meltemi.core import accept_method

__all__ = ["accept_method"]
