"""The caching headers."""

from meltemi.cache import HTTPCachePolicy
from meltemi.cache._policy import SUPPORTED

__all__ = ["SUPPORTED", "HTTPCachePolicy"]
