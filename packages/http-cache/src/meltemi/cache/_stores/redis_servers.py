"""Connections to one Redis server, to a Sentinel's primary, or to a cluster.

redis-py connects, signs in and parses. Commands go straight to connections of our own, since its
client and pool cost more than the round trip that they wrap, and repeat writes blindly.
"""

import os
import re
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

from redis import ConnectionPool, Redis, RedisCluster, exceptions
from redis.backoff import NoBackoff
from redis.retry import Retry
from redis.sentinel import SentinelConnectionPool

from .base import StoreError, digest

T = TypeVar("T")
Command = Sequence[str | bytes | int]
Run = Callable[[Sequence[Command]], list[Any]]
# Told, before a server's data is first used: how to run commands, what names the servers as they
# are running now, and whether this process has known others in their place.
OnNewServer = Callable[[Run, str, bool], None]

_FAILED = (exceptions.RedisError, exceptions.RedisClusterException, OSError)
_LOST = (exceptions.ConnectionError, exceptions.TimeoutError, exceptions.ReadOnlyError, OSError)
_INFO = ("INFO", "server")
_SENTINEL_INTERVAL, _SENTINEL_REST = 1.0, 10.0


def servers_of(target: Any, timeout: float, on_new_server: OnNewServer) -> "Server":
    timeouts = {"socket_timeout": timeout, "socket_connect_timeout": timeout}
    if isinstance(target, str):  # whose own query may set other timeouts
        return Server(ConnectionPool.from_url(target, protocol=2, **timeouts), {}, on_new_server)
    if isinstance(target, RedisCluster):
        return Cluster(target, timeouts, on_new_server)
    if not isinstance(target, Redis):
        raise TypeError(
            "RedisCache takes a URL, or a redis.Redis, redis.RedisCluster or "
            f"Sentinel.master_for() client that is not for asyncio; not {target!r}."
        )
    pool = target.connection_pool
    if not isinstance(pool, SentinelConnectionPool):
        return Server(pool, timeouts, on_new_server)
    if not pool.is_master:
        raise ValueError("RedisCache needs the primary: use Sentinel.master_for().")
    return SentinelPrimary(pool, timeouts, on_new_server)


class _Node:
    """One address and its idle connections, which are made as `pool` would make them."""

    def __init__(self, pool: Any, settings: dict[str, Any]) -> None:
        self.pool = pool
        self.idle: list[Any] = []
        self.run_id: str | None = None
        # A request has better things to do than to wait again.
        self._settings = settings | {"retry": Retry(NoBackoff(), 0), "decode_responses": False}

    def connect(self) -> Any:
        connection = self.pool.connection_class(**self.pool.connection_kwargs | self._settings)
        try:
            connection.connect()
        except BaseException:
            connection.disconnect()
            raise
        return connection

    def ask_once(self, commands: Sequence[Command]) -> list[Any]:
        connection = self.connect()
        try:
            return _exchange(connection, _pack(commands), len(commands))
        finally:
            connection.disconnect()

    def close(self) -> None:
        idle, self.idle = self.idle, []
        for connection in idle:
            connection.disconnect()  # in a forked worker, this leaves the parent's end open


class Server:
    """One server. `run`, and what `reader` returns, raise `StoreError` when it fails."""

    ordered = True  # whether the commands of one `run` take effect in their order

    def __init__(self, pool: Any, settings: dict[str, Any], on_new_server: OnNewServer) -> None:
        self._node = _Node(pool, settings)
        self._on_new_server = on_new_server
        self._pid = os.getpid()
        self.identity = ""
        self.moves = 0

    def reader(self, names: list[str]) -> Callable[[], list[Any]]:
        return partial(self._retrying, self._read, _pack([("MGET", *names)]))

    def run(self, commands: Callable[[], Sequence[Command]]) -> list[Any]:
        """Return the answers to the commands, which are asked for anew if they are repeated."""
        return self._retrying(lambda make: _checked(self._send(make())), commands)

    def scan(self, pattern: str, found: Callable[[list[bytes]], object]) -> None:
        """Call `found` with the names that match, some at a time."""
        self._retrying(partial(self._scan, pattern), found)

    def follow_primary(self) -> None:
        """Find out whether the server has been replaced, and count that in `moves`."""

    def close(self) -> None:
        self._node.close()

    def _retrying(self, attempt: Callable[[Any], T], argument: Any) -> T:
        if self._pid != os.getpid():  # a forked worker must not talk on its parent's sockets
            self.close()
            self._pid = os.getpid()
        was_connected = self._node.idle != []
        try:
            try:
                return attempt(argument)
            except _FAILED as error:
                if not self._recover(error, was_connected):
                    raise
                return attempt(argument)
        except StoreError:
            raise
        except _FAILED as error:
            raise StoreError(f"Redis failed: {error}") from error

    def _recover(self, error: Exception, was_connected: bool) -> bool:
        """Return whether to try again. A restart, a NAT or a fail-over ends all connections."""
        if isinstance(error, _LOST):
            self.close()
        return was_connected and isinstance(error, _LOST)

    def _read(self, request: list[bytes]) -> list[Any]:
        [values] = self._ask(self._node, request, 1)
        if isinstance(values, Exception):
            raise values
        return values  # type: ignore[no-any-return]

    def _scan(self, pattern: str, found: Callable[[list[bytes]], object]) -> None:
        for node in self._primaries():
            cursor = None
            while cursor != b"0":
                request = _pack([("SCAN", cursor or 0, "MATCH", pattern, "COUNT", 1000)])
                [(cursor, names)] = _checked(self._ask(node, request, 1))
                found(names)

    def _send(self, commands: Sequence[Command]) -> list[Any]:
        return self._ask(self._node, _pack(commands), len(commands))

    def _ask(self, node: _Node, request: list[bytes], answers: int) -> list[Any]:
        try:
            connection = node.idle.pop()
        except IndexError:
            connection = self._connect(node)
        result = _exchange(connection, request, answers)
        node.idle.append(connection)
        return result

    def _connect(self, node: _Node) -> Any:
        connection = node.connect()
        try:
            run_id = _run_id(_exchange(connection, _pack([_INFO]), 1))
            if run_id != node.run_id:
                self._meet(connection, run_id)
                node.run_id = run_id
        except BaseException:
            connection.disconnect()
            raise
        return connection

    def _meet(self, connection: Any, run_id: str) -> None:
        self._announce([run_id], lambda sent: _exchange(connection, _pack(sent), len(sent)))

    def _announce(self, run_ids: list[str], run: Run) -> None:
        identity = digest(" ".join(sorted(run_ids)))[:16]
        replaced = self.identity not in ("", identity)
        self._on_new_server(lambda commands: _checked(run(commands)), identity, replaced)
        self.identity = identity

    def _primaries(self) -> list[_Node]:
        return [self._node]


class SentinelPrimary(Server):
    """A primary that was replaced goes on answering for some seconds, so we keep asking."""

    _address = None
    _next_look = 0.0

    def follow_primary(self) -> None:
        try:
            address = self._node.pool.get_master_address()
        except _FAILED:  # without Sentinels there is no fail-over either
            self._next_look = time.monotonic() + _SENTINEL_REST
            return
        self._next_look = time.monotonic() + _SENTINEL_INTERVAL
        moved, self._address = self._address not in (None, address), address
        if moved:
            self.moves += 1
            self.close()

    def _ask(self, node: _Node, request: list[bytes], answers: int) -> list[Any]:
        if time.monotonic() >= self._next_look:
            self.follow_primary()
        # A connection that was in use during the move has come back since.
        if any((idle.host, idle.port) != self._address for idle in node.idle[-1:]):
            self.follow_primary()
            self.close()
        return super()._ask(node, request, answers)


class Cluster(Server):
    """Each command goes to the primary that has its key, in one round trip to each."""

    ordered = False

    def __init__(self, client: Any, settings: dict[str, Any], on_new_server: OnNewServer) -> None:
        super().__init__(None, settings, on_new_server)
        self._client, self._settings = client, settings
        self._nodes: dict[tuple[str, int], _Node] = {}

    def reader(self, names: list[str]) -> Callable[[], list[Any]]:
        commands = [("GET", name) for name in names]
        return partial(self.run, lambda: commands)

    def close(self) -> None:
        for node in list(self._nodes.values()):
            node.close()

    def _recover(self, error: Exception, was_connected: bool) -> bool:
        if not isinstance(error, (*_LOST, exceptions.ClusterError)):
            return False
        self.close()
        self._client.nodes_manager.initialize()
        return True

    def _send(self, commands: Sequence[Command]) -> list[Any]:
        answers = self._scatter(commands)
        moved = [n for n, answer in enumerate(answers) if isinstance(answer, exceptions.MovedError)]
        if moved:
            self._client.nodes_manager.initialize()
            if all(command[0] == "GET" for command in commands):
                moved = list(range(len(commands)))  # meeting a new primary may change the others
            for n, answer in zip(moved, self._scatter([commands[n] for n in moved]), strict=True):
                answers[n] = answer
        for n, answer in enumerate(answers):
            if type(answer) is exceptions.AskError:  # its slot is on its way to another node
                address = self._client.nodes_manager.remap_host_port(answer.host, answer.port)
                request = _pack([("ASKING",), commands[n]])
                answers[n] = self._ask(self._node_at(*address), request, 2)[1]
        return answers

    def _scatter(self, commands: Sequence[Command]) -> list[Any]:
        shares: dict[_Node, list[int]] = {}
        for n, command in enumerate(commands):
            shares.setdefault(self._node_for(command), []).append(n)
        for node in shares:
            if not node.idle:  # meet them all before any is read
                node.idle.append(self._connect(node))
        answers: dict[int, Any] = {}
        for node, share in shares.items():
            request = _pack([commands[n] for n in share])
            answers.update(zip(share, self._ask(node, request, len(share)), strict=True))
        return [answers[n] for n in range(len(commands))]

    def _meet(self, connection: Any, run_id: str) -> None:
        run_ids = {node: _run_id(node.ask_once([_INFO])) for node in self._primaries()}
        self._announce(
            list(run_ids.values()),
            lambda sent: [self._node_for(command).ask_once([command])[0] for command in sent],
        )
        for node, met in run_ids.items():
            node.run_id = met

    def _primaries(self) -> list[_Node]:
        return [self._node_at(node.host, node.port) for node in self._client.get_primaries()]

    def _node_for(self, command: Command) -> _Node:
        node = self._client.get_node_from_key(command[3 if command[0] == "EVAL" else 1])
        return self._node_at(node.host, node.port)

    def _node_at(self, host: str, port: int) -> _Node:
        if (host, port) not in self._nodes:
            known = self._client.get_node(host, port) or self._client.get_default_node()
            pool = self._client.get_redis_connection(known).connection_pool
            node = _Node(pool, self._settings | {"host": host, "port": port})
            self._nodes.setdefault((host, port), node)
        return self._nodes[host, port]


def _pack(commands: Sequence[Command]) -> list[bytes]:
    parts = []
    for command in commands:
        parts.append(b"*%d\r\n" % len(command))
        for word in command:
            data = word if isinstance(word, bytes) else str(word).encode()
            parts.append(b"$%d\r\n%b\r\n" % (len(data), data))
    return [b"".join(parts)]


def _exchange(connection: Any, request: list[bytes], count: int) -> list[Any]:
    """Return so many answers. One that is an error is returned like the others."""
    answers: list[Any] = []
    try:
        connection.send_packed_command(request, False)
        while len(answers) < count:
            try:
                answers.append(connection.read_response())
            except exceptions.ResponseError as error:
                answers.append(error)
    except BaseException:
        connection.disconnect()  # answers may be left on it
        raise
    return answers


def _checked(answers: list[Any]) -> list[Any]:
    for answer in answers:
        if isinstance(answer, Exception):
            raise answer
    return answers


def _run_id(answers: list[Any]) -> str:
    """Return what tells one start of a server from all others; nothing if INFO is forbidden."""
    found = re.search(r"run_id:(\w+)", str(answers[0]))
    return found[1] if found else ""
