"""Cache profiles."""

from meltemi.cache import CacheProfile, RequestVary, none_cache_profile
from meltemi.cache._profile import CACHEABILITY, SUPPORTED

__all__ = ["CACHEABILITY", "SUPPORTED", "CacheProfile", "RequestVary", "none_cache_profile"]
