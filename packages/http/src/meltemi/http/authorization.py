"""The HTTPS guard."""

from meltemi.core import secure

__all__ = ["secure"]
