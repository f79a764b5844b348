"""A small shop that uses every package of Meltemi."""

from .app import create_app

__all__ = ["create_app"]
