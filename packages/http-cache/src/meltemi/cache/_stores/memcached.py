"""memcached as a store."""

import os
import time
from collections.abc import Callable, Mapping
from math import ceil
from typing import Any

from .base import THIRTY_DAYS, BaseStore, Mode, StoreError
from .wire import checked_prefix, decode_value, encode_value, wire_key

_LAST_SECOND = 2**31 - 1  # memcached reads a later time as one in the past


class MemcachedCache(BaseStore):
    """A store on one memcached server, for many workers. It needs the extra `memcached`.

    It holds bytes, text and JSON values, up to the server's item size (1 MiB by default). Every
    method raises `StoreError` when the server fails. There is no fail-over to a second server,
    since the first could come back with pages that were invalidated meanwhile.

    Args:
        server: `host:port`, or the path of a Unix socket.
        prefix: Starts every key, so that applications can share a server.
        timeout: Seconds to wait for a connection, and for each answer.
    """

    def __init__(self, server: str, *, prefix: str = "meltemi", timeout: float = 0.5) -> None:
        try:
            import pymemcache
        except ImportError as error:
            message = "MemcachedCache needs the extra meltemi-http-cache[memcached]."
            raise ImportError(message) from error
        self._library = pymemcache
        self._server = server
        self._prefix = checked_prefix(prefix)
        self._timeout = timeout
        self._idle: list[Any] = []
        self._pid = os.getpid()

    def flush_all(self) -> bool:
        """Empty the whole server, whatever the prefix: memcached cannot list keys."""
        return bool(self._ask(lambda client: client.flush_all()))

    def close(self) -> None:
        """Close the idle connections. They are opened again when needed."""
        while (client := self._take_idle()) is not None:
            client.close()

    def _read(self, places: list[tuple[str | None, str]]) -> list[Any]:
        keys = [wire_key(self._prefix, namespace, key) for namespace, key in places]
        found = self._ask(lambda client: client.get_many(keys))
        return [decode_value(found.get(key)) for key in keys]

    def _write(
        self, mode: Mode, mapping: Mapping[str, Any], ttl: float | None, namespace: str | None
    ) -> list[str]:
        expire = 0 if ttl is None else ceil(ttl) if ttl > 0 else -1
        if expire > THIRTY_DAYS:
            expire = min(int(time.time()) + expire, _LAST_SECOND)

        keys = {wire_key(self._prefix, namespace, key): key for key in mapping}
        values = {name: encode_value(mapping[key]) for name, key in keys.items()}

        def write(name: str) -> Any:
            return self._ask(lambda client: getattr(client, mode)(name, values[name], expire))

        failed = None
        if mode == "set" and len(values) > 1:  # PERF: one round trip
            failed = self._ask(lambda client: client.set_many(values, expire))
        if failed is None:  # also when one of a batch was too large, to learn which
            failed = [name for name in values if not write(name)]
        return [keys[name] for name in failed]

    def _remove(self, keys: list[str], namespace: str | None) -> int:
        names = [wire_key(self._prefix, namespace, key) for key in keys]
        return int(self._ask(lambda client: sum(client.delete(name) for name in names)))

    def _count(
        self, key: str, delta: int, namespace: str | None, initial: int | None
    ) -> int | None:
        name = wire_key(self._prefix, namespace, key)

        def count(client: Any) -> Any:
            step = client.incr if delta >= 0 else client.decr
            value = step(name, abs(delta))
            if value is None and initial is not None:
                client.add(name, encode_value(initial))
                value = step(name, abs(delta))
            return value

        value: int | None = self._ask(count)
        return value

    def _ask(self, command: Callable[[Any], Any]) -> Any:
        """Run a command on a connection of its own; `None` if the server declines the value."""
        library = self._library
        if self._pid != os.getpid():  # a forked worker must not talk on its parent's sockets
            self.close()
            self._pid = os.getpid()
        idle = self._take_idle()
        client = idle or library.Client(
            self._server,
            connect_timeout=self._timeout,
            timeout=self._timeout,
            no_delay=True,
            default_noreply=False,
        )
        try:
            result = command(client)
        except (library.MemcacheError, OSError) as error:
            client.close()
            if "too large" in str(error) or "non-numeric" in str(error):
                return None
            if idle and isinstance(error, library.MemcacheUnexpectedCloseError | ConnectionError):
                self.close()  # the server has restarted since these were last used
                return self._ask(command)
            raise StoreError(f"memcached failed: {error!r}") from error
        self._idle.append(client)
        return result

    def _take_idle(self) -> Any:
        try:
            return self._idle.pop()
        except IndexError:
            return None
