"""Redis as a store."""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from math import ceil
from secrets import token_hex
from typing import TYPE_CHECKING, Any

from ..base import CLOCK, Mode, Place
from ..remote import HOT_BYTES, Reader, RemoteStore, batches
from ..wire import decode_value, encode_value

if TYPE_CHECKING:
    from .connections import Command
    from .servers import Run

# A version that every entry has. It changes when the data may have gone back in time: when it is
# found on another server, or on one that has restarted.
EPOCH = "meltemi:epoch"
# The longest lease that any worker holds, in milliseconds, for those who must wait it out.
LEASE = "meltemi:lease"
_LONGEST_LEASE, _LEASE_RECORD_INTERVAL = 30, 60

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
_SWAP = """
if redis.call('GET', KEYS[1]) ~= ARGV[1] then return false end
return redis.call('SET', KEYS[1], unpack(ARGV, 2))
"""
# A longer lease stays on record until its holders, who renew it every minute, must be gone.
_RECORD_LEASE = """
local longer = (tonumber(redis.call('GET', KEYS[1])) or 0) > tonumber(ARGV[1])
if longer and redis.call('TTL', KEYS[1]) > 200 then return false end
return redis.call('SET', KEYS[1], ARGV[1], 'EX', 300)
"""


class RedisCache(RemoteStore):
    """A store on Redis 6.2 or later, shared by workers and machines. It needs the extra `redis`.

    It holds bytes, text and JSON values. Every method raises `StoreError` when Redis fails.

    Args:
        url: Such as `redis://localhost:6379/0`, `rediss://...` or `unix://...`; or a redis-py
            client: `Redis`, `Sentinel.master_for(...)` or `RedisCluster`.
        prefix: Starts every key, so that applications can share a database.
        timeout: Seconds to wait for a connection, and for each answer.
        lease: Seconds for which a worker serves a hot page without asking Redis again.
            `invalidate` and `purge` take that much longer, in every process.
        hot_bytes: How much of its pages each worker keeps, so that a hit reads only versions.
    """

    def __init__(
        self,
        url: Any,
        *,
        prefix: str = "meltemi",
        timeout: float = 0.5,
        lease: float = 0,
        hot_bytes: int = HOT_BYTES,
    ) -> None:
        try:
            from .servers import servers_of
        except ImportError as error:
            raise ImportError("RedisCache needs the extra meltemi-http-cache[redis].") from error
        super().__init__(prefix, hot_bytes)
        if not isinstance(lease, int | float) or not 0 <= lease <= _LONGEST_LEASE:
            raise ValueError(
                f"lease is 0 to {_LONGEST_LEASE} seconds, such as 0.05; not {lease!r}."
            )
        self.lease = lease
        self._lease_recorded_until = 0.0
        check_epoch = partial(_check_epoch, self._name(EPOCH), self._name(CLOCK))
        self._servers = servers_of(url, timeout, check_epoch)

    def delete_multi(
        self, keys: Iterable[str], seconds: int = 0, namespace: str | None = None
    ) -> bool:
        """Remove several values, whether or not they exist, and wait out any lease."""
        super().delete_multi(keys, seconds, namespace)  # as `CacheDependency.delete` does
        self._wait_out(self.get(LEASE))
        return True

    def flush_all(self) -> bool:
        """Remove every key with this store's prefix."""
        lease = self._name(LEASE).encode()

        def remove(names: list[bytes]) -> None:
            self._run([("UNLINK", name) for name in names if name != lease])

        self._servers.scan(f"{self._prefix}|*", remove)
        self._wait_out(self.get(LEASE))
        return True

    def close(self) -> None:
        """Close the connections. They are opened again when needed."""
        self._servers.close()

    def _epoch(self) -> str:
        """Return the epoch, and begin one if there is none."""
        epoch = self.get(EPOCH)
        if not isinstance(epoch, str):
            self.add(EPOCH, _new_epoch(self._servers.identity, 0))
            epoch = self.get(EPOCH)
        return str(epoch)

    def _record_lease(self) -> None:
        """Make our lease known, if that is due. Call it before a read that is to be trusted."""
        if (now := time.monotonic()) >= self._lease_recorded_until:
            self._run([("EVAL", _RECORD_LEASE, 1, self._name(LEASE), ceil(self.lease * 1000))])
            self._lease_recorded_until = now + _LEASE_RECORD_INTERVAL

    def _lease_granted(self, record: bytes | None) -> float:
        """Return how long to trust versions that were read along with this `LEASE` record."""
        recorded = decode_value(record)
        if isinstance(recorded, int) and recorded >= self.lease * 1000:
            return self.lease
        self._lease_recorded_until = 0  # it was evicted, so nobody would wait for us
        return 0

    def _wait_out(self, recorded: object) -> None:
        longest = max(self.lease, recorded / 1000 if isinstance(recorded, int) else 0)
        if longest:
            time.sleep(min(longest, _LONGEST_LEASE))

    def _read(self, places: list[Place]) -> list[Any]:
        names = [self._name(key, namespace) for namespace, key in places]
        return [decode_value(data) for data in self._servers.read(names)]

    def _reader(self, places: Sequence[Place]) -> Reader:
        return self._servers.reader([self._name(key, namespace) for namespace, key in places])

    def _write(
        self, mode: Mode, mapping: Mapping[str, Any], ttl: float | None, namespace: str | None
    ) -> list[str]:
        options = (*{"set": (), "add": ("NX",), "replace": ("XX",)}[mode], *_expiry(ttl))
        done = self._run(
            [
                ("SET", self._name(key, namespace), encode_value(value), *options)
                for key, value in mapping.items()
            ]
        )
        return [key for key, written in zip(mapping, done, strict=True) if not written]

    def _set_versions(self, keys: list[str], new_value: Callable[[str], str], ttl: float) -> bool:
        def commands(batch: Sequence[str]) -> "list[Command]":
            life = _expiry(ttl)
            writes = [("SET", self._name(k), encode_value(new_value(k)), *life) for k in batch]
            return [*writes, ("GET", self._name(LEASE))]

        moves = None
        while moves != self._servers.moves:  # what went to a primary that was replaced is lost
            moves = self._servers.moves
            for batch in batches(keys):
                lease = decode_value(self._servers.run(partial(commands, batch))[-1])
            self._servers.follow_primary()
        # A lease that is recorded later than this is on the new versions.
        self._wait_out(lease if self._servers.ordered else self.get(LEASE))
        return True

    def _swap(
        self, key: str, expected: Any, value: Any, ttl: float | None, namespace: str | None
    ) -> bool:
        name, old, new = self._name(key, namespace), encode_value(expected), encode_value(value)
        return bool(self._run([("EVAL", _SWAP, 1, name, old, new, *_expiry(ttl))])[0])

    def _remove(self, keys: list[str], namespace: str | None) -> int:
        return sum(self._run([("DEL", self._name(key, namespace)) for key in keys]))

    def _count(
        self, key: str, delta: int, namespace: str | None, initial: int | None
    ) -> int | None:
        start = "" if initial is None else initial
        [value] = self._run([("EVAL", _COUNT, 1, self._name(key, namespace), delta, start)])
        return None if value is None else int(value)

    def _run(self, commands: "Sequence[Command]") -> list[Any]:
        runs = (self._servers.run(partial(list, batch)) for batch in batches(commands))
        return [answer for answers in runs for answer in answers]


def _check_epoch(epoch: str, clock: str, run: "Run", identity: str, replaced: bool) -> None:
    """Begin a new epoch if the data comes from other servers. The arguments are Redis's keys."""
    old = decode_value(run([("GET", epoch)])[0])
    if replaced if old is None else not str(old).startswith(identity):
        new = encode_value(_new_epoch(identity, time.time()))
        run([("DEL", clock), ("SET", epoch, new)])  # the clock too, for the renders under way


def _new_epoch(identity: str, began: float) -> str:
    return f"{identity}-{token_hex(6)} {began}"


def epoch_start(epoch: str) -> float:
    """Return when the data last went back in time, or 0."""
    try:
        return float(epoch.rpartition(" ")[2])
    except ValueError:
        return float("inf")


def _expiry(ttl: float | None) -> tuple[str | int, ...]:
    return () if ttl is None else ("PX", ceil(ttl * 1000)) if ttl > 0 else ("PXAT", 1)
