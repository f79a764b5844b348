"""Redis as a store."""

from collections.abc import Callable, Mapping
from math import ceil
from typing import Any

from .base import BaseStore, Mode, StoreError
from .wire import checked_prefix, decode_value, encode_value, wire_key

_COUNT = """
local value = redis.call('GET', KEYS[1])
if not value then
  if ARGV[2] == '' then return false end
  redis.call('SET', KEYS[1], ARGV[2])
elseif not string.match(value, '^%d+$') then
  return false
end
if redis.call('INCRBY', KEYS[1], ARGV[1]) < 0 then redis.call('SET', KEYS[1], 0, 'KEEPTTL') end
return redis.call('GET', KEYS[1])
"""


class RedisCache(BaseStore):
    """A store on Redis 6.2 or later, shared by workers and machines. It needs the extra `redis`.

    It holds bytes, text and JSON values. Every method raises `StoreError` when Redis fails.

    Args:
        url: Such as `redis://localhost:6379/0`, `rediss://...` or `unix://...`.
        prefix: Starts every key, so that applications can share a database.
        timeout: Seconds to wait for a connection, and for each answer.
    """

    def __init__(self, url: str, *, prefix: str = "meltemi", timeout: float = 0.5) -> None:
        try:
            import redis
            from redis.backoff import NoBackoff
            from redis.retry import Retry
        except ImportError as error:
            raise ImportError("RedisCache needs the extra meltemi-http-cache[redis].") from error
        self._prefix = checked_prefix(prefix)
        self._failure = redis.RedisError
        self._client: Any = redis.Redis.from_url(
            url,
            socket_timeout=timeout,
            socket_connect_timeout=timeout,
            retry=Retry(NoBackoff(), 0),  # a request has better things to do than to wait again
            protocol=2,
            max_connections=2**20,  # one for each thread that needs it
        )

    def flush_all(self) -> bool:
        """Remove every key with this store's prefix."""
        cursor = None
        while cursor != 0:
            cursor, keys = self._ask(self._client.scan, cursor or 0, f"{self._prefix}|*", 1000)
            if keys:
                self._ask(self._client.unlink, *keys)
        return True

    def close(self) -> None:
        """Close the connections. They are opened again when needed."""
        self._client.connection_pool.disconnect()

    def _read(self, places: list[tuple[str | None, str]]) -> list[Any]:
        keys = [wire_key(self._prefix, namespace, key) for namespace, key in places]
        return [decode_value(data) for data in self._ask(self._client.mget, keys)]

    def _write(
        self, mode: Mode, mapping: Mapping[str, Any], ttl: float | None, namespace: str | None
    ) -> list[str]:
        expiry = {} if ttl is None else {"px": ceil(ttl * 1000)} if ttl > 0 else {"pxat": 1}
        pipeline = self._client.pipeline(transaction=False)
        for key, value in mapping.items():
            name = wire_key(self._prefix, namespace, key)
            pipeline.set(
                name, encode_value(value), nx=mode == "add", xx=mode == "replace", **expiry
            )
        results = self._ask(pipeline.execute)
        return [key for key, done in zip(mapping, results, strict=True) if not done]

    def _remove(self, keys: list[str], namespace: str | None) -> int:
        names = [wire_key(self._prefix, namespace, key) for key in keys]
        return int(self._ask(self._client.delete, *names))

    def _count(
        self, key: str, delta: int, namespace: str | None, initial: int | None
    ) -> int | None:
        name = wire_key(self._prefix, namespace, key)
        start = "" if initial is None else initial
        value = self._ask(self._client.eval, _COUNT, 1, name, delta, start)
        return None if value is None else int(value)

    def _ask(self, command: Callable[..., Any], *args: object) -> Any:
        try:
            return command(*args)
        except (self._failure, OSError) as error:
            raise StoreError(f"Redis failed: {error}") from error
