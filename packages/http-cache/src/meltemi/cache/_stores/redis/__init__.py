"""Redis as a store. redis-py is imported only when one is made."""

from .store import EPOCH, LEASE, RedisCache, epoch_start

__all__ = ["EPOCH", "LEASE", "RedisCache", "epoch_start"]
