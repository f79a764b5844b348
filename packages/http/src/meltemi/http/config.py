"""Default options."""

from meltemi.core import bootstrap_http_defaults

__all__ = ["bootstrap_http_defaults"]
