"""memcached as a store."""

import os
import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from math import ceil
from typing import Any

from .base import THIRTY_DAYS, Mode, Place, StoreError
from .remote import HOT_BYTES, Reader, RemoteStore, batches
from .wire import decode_value, encode_value

_LAST_SECOND = 2**31 - 1  # memcached reads a later time as one in the past


class MemcachedCache(RemoteStore):
    """A store on one memcached server, for many workers. It needs the extra `memcached`.

    It holds bytes, text and JSON values, up to the server's item size (1 MiB by default). Every
    method raises `StoreError` when the server fails. There is no fail-over to a second server,
    since the first could come back with pages that were invalidated meanwhile.

    Args:
        server: `host:port`, or the path of a Unix socket.
        prefix: Starts every key, so that applications can share a server.
        timeout: Seconds to wait for a connection, and for each answer.
        hot_bytes: How much of its pages each worker keeps, so that a hit reads only versions.
    """

    def __init__(
        self,
        server: str,
        *,
        prefix: str = "meltemi",
        timeout: float = 0.5,
        hot_bytes: int = HOT_BYTES,
    ) -> None:
        try:
            import pymemcache
        except ImportError as error:
            message = "MemcachedCache needs the extra meltemi-http-cache[memcached]."
            raise ImportError(message) from error
        super().__init__(prefix, hot_bytes)
        self._library = pymemcache
        self._server = server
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

    def _read(self, places: list[Place]) -> list[Any]:
        return [decode_value(data) for data in self._reader(places)()]

    def _reader(self, places: Sequence[Place]) -> Reader:
        names = [self._name(key, namespace).encode() for namespace, key in places]

        def read(client: Any) -> list[bytes | None]:
            return list(map(client.get_many(names).get, names))

        return partial(self._ask, read)

    def _write(
        self, mode: Mode, mapping: Mapping[str, Any], ttl: float | None, namespace: str | None
    ) -> list[str]:
        expire = _expiry(ttl)
        keys = {self._name(key, namespace): key for key in mapping}
        values = {name: encode_value(mapping[key]) for name, key in keys.items()}

        def write(name: str) -> Any:
            return self._ask(lambda client: getattr(client, mode)(name, values[name], expire))

        def write_batch(names: Sequence[str]) -> list[str]:
            failed = None
            if mode == "set" and len(names) > 1:  # PERF: one round trip
                batch = {name: values[name] for name in names}
                failed = self._ask(lambda client: client.set_many(batch, expire))
            if failed is None:  # also when one of a batch was too large, to learn which
                failed = [name for name in names if not write(name)]
            return failed

        return [keys[name] for names in batches(list(values)) for name in write_batch(names)]

    def _set_versions(self, keys: list[str], new_value: Callable[[str], str], ttl: float) -> bool:
        def write(batch: Sequence[str], client: Any) -> Any:
            values = {self._name(key): encode_value(new_value(key)) for key in batch}
            return client.set_many(values, _expiry(ttl))

        return all(self._ask(partial(write, batch)) == [] for batch in batches(keys))

    def _swap(
        self, key: str, expected: Any, value: Any, ttl: float | None, namespace: str | None
    ) -> bool:
        name, old, new = self._name(key, namespace), encode_value(expected), encode_value(value)

        def swap(client: Any) -> Any:
            found, stamp = client.gets(name)
            return found == old and client.cas(name, new, stamp, _expiry(ttl))

        return bool(self._ask(swap))

    def _remove(self, keys: list[str], namespace: str | None) -> int:
        names = [self._name(key, namespace) for key in keys]
        return int(self._ask(lambda client: sum(client.delete(name) for name in names)))

    def _count(
        self, key: str, delta: int, namespace: str | None, initial: int | None
    ) -> int | None:
        name = self._name(key, namespace)

        def count(client: Any) -> Any:
            if initial is not None:
                client.add(name, encode_value(initial))
            return (client.incr if delta >= 0 else client.decr)(name, abs(delta))

        value: int | None = self._ask(count)
        return value

    def _ask(self, command: Callable[[Any], Any]) -> Any:
        """Run a command on a connection of its own; `None` if the server declines the value."""
        if self._pid != os.getpid():  # a forked worker must not talk on its parent's sockets
            self.close()
            self._pid = os.getpid()
        library, client = self._library, self._take_idle()
        while True:
            was_idle, client = client is not None, client or self._connect()
            try:
                result = command(client)
            except (library.MemcacheError, OSError) as error:
                client.close()
                if "too large" in str(error) or "non-numeric" in str(error):
                    return None
                lost = isinstance(error, library.MemcacheUnexpectedCloseError | OSError)
                if not (was_idle and lost):
                    raise StoreError(f"memcached failed: {error!r}") from error
                self.close()  # a restart or a NAT has ended the others too
                client = None
            else:
                self._idle.append(client)
                return result

    def _connect(self) -> Any:
        return self._library.Client(
            self._server,
            connect_timeout=self._timeout,
            timeout=self._timeout,
            no_delay=True,
            default_noreply=False,
        )

    def _take_idle(self) -> Any:
        try:
            return self._idle.pop()
        except IndexError:
            return None


def _expiry(ttl: float | None) -> int:
    if ttl is None or ttl <= 0:
        return 0 if ttl is None else -1
    seconds = ceil(ttl) + 1  # the server's clock ticks once a second, and may be about to
    return seconds if seconds <= THIRTY_DAYS else min(int(time.time()) + seconds, _LAST_SECOND)
