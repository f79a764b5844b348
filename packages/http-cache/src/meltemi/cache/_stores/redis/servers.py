"""One Redis server, a Sentinel's primary or a cluster, and getting over a lost connection."""

import os
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

from redis import ConnectionPool, Redis, RedisCluster, exceptions
from redis.sentinel import SentinelConnectionPool

from ..base import StoreError, digest
from .connections import (
    FAILED,
    INFO,
    LOST,
    Command,
    Node,
    RepeatedRead,
    checked,
    exchange,
    pack,
    run_id_in,
)

T = TypeVar("T")
Run = Callable[[Sequence[Command]], list[Any]]
# Told, before a server's data is first used: how to run commands, what names the servers as they
# are running now, and whether this process has known others in their place.
OnNewServer = Callable[[Run, str, bool], None]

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


class Server:
    """One server. When it fails, commands raise `StoreError`."""

    ordered = True  # whether the commands of one `run` take effect in their order

    def __init__(self, pool: Any, settings: dict[str, Any], on_new_server: OnNewServer) -> None:
        self._node = Node(pool, settings)
        self._on_new_server = on_new_server
        self._pid = os.getpid()
        self.identity = ""
        self.moves = 0

    def read(self, names: list[str]) -> list[Any]:
        return self.run(lambda: [("MGET", *names)])[0]  # type: ignore[no-any-return]

    def reader(self, names: list[str]) -> Callable[[], list[Any]]:
        """Prepare a `read` that is made again and again."""
        return partial(self._retrying, self._read, RepeatedRead(names))

    def run(self, commands: Callable[[], Sequence[Command]]) -> list[Any]:
        """Return the answers to the commands, which are asked for anew if they are repeated."""
        return self._retrying(lambda make: checked(self._send(make())), commands)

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
            except FAILED as error:
                if not self._recover(error, was_connected):
                    raise
                return attempt(argument)
        except StoreError:
            raise
        except FAILED as error:
            raise StoreError(f"Redis failed: {error}") from error

    def _recover(self, error: Exception, was_connected: bool) -> bool:
        """Return whether to try again. A restart, a NAT or a fail-over ends all connections."""
        if isinstance(error, LOST):
            self.close()
        return was_connected and isinstance(error, LOST)

    def _read(self, read: RepeatedRead) -> list[Any]:
        connection = self._take(self._node)
        values = read(connection)
        self._node.idle.append(connection)
        return values

    def _scan(self, pattern: str, found: Callable[[list[bytes]], object]) -> None:
        for node in self._primaries():
            cursor = None
            while cursor != b"0":
                request = pack([("SCAN", cursor or 0, "MATCH", pattern, "COUNT", 1000)])
                [(cursor, names)] = checked(self._ask(node, request, 1))
                found(names)

    def _send(self, commands: Sequence[Command]) -> list[Any]:
        return self._ask(self._node, pack(commands), len(commands))

    def _ask(self, node: Node, request: list[bytes], answers: int) -> list[Any]:
        connection = self._take(node)
        result = exchange(connection, request, answers)
        node.idle.append(connection)
        return result

    def _take(self, node: Node) -> Any:
        try:
            return node.idle.pop()
        except IndexError:
            pass
        return self._connect(node)

    def _connect(self, node: Node) -> Any:
        connection = node.connect()
        try:
            run_id = run_id_in(exchange(connection, pack([INFO]), 1))
            if run_id != node.run_id:
                self._meet(connection, run_id)
                node.run_id = run_id
        except BaseException:
            connection.disconnect()
            raise
        return connection

    def _meet(self, connection: Any, run_id: str) -> None:
        self._announce([run_id], lambda sent: exchange(connection, pack(sent), len(sent)))

    def _announce(self, run_ids: list[str], run: Run) -> None:
        identity = digest(" ".join(sorted(run_ids)))[:16]
        replaced = self.identity not in ("", identity)
        self._on_new_server(lambda commands: checked(run(commands)), identity, replaced)
        self.identity = identity

    def _primaries(self) -> list[Node]:
        return [self._node]


class SentinelPrimary(Server):
    """A primary that was replaced goes on answering for some seconds, so we keep asking."""

    _address = None
    _next_look = 0.0

    def follow_primary(self) -> None:
        try:
            address = self._node.pool.get_master_address()
        except FAILED:  # without Sentinels there is no fail-over either
            self._next_look = time.monotonic() + _SENTINEL_REST
            return
        self._next_look = time.monotonic() + _SENTINEL_INTERVAL
        moved, self._address = self._address not in (None, address), address
        if moved:
            self.moves += 1
            self.close()

    def _take(self, node: Node) -> Any:
        if time.monotonic() >= self._next_look:
            self.follow_primary()
        # A connection that was in use during the move has come back since.
        if any((idle.host, idle.port) != self._address for idle in node.idle[-1:]):
            self.follow_primary()
            self.close()
        return super()._take(node)


class Cluster(Server):
    """Each command goes to the primary that has its key, in one round trip to each."""

    ordered = False

    def __init__(self, client: Any, settings: dict[str, Any], on_new_server: OnNewServer) -> None:
        super().__init__(None, settings, on_new_server)
        self._client, self._settings = client, settings
        self._nodes: dict[tuple[str, int], Node] = {}

    def read(self, names: list[str]) -> list[Any]:
        return self.run(lambda: [("GET", name) for name in names])

    def reader(self, names: list[str]) -> Callable[[], list[Any]]:
        return partial(self.read, names)

    def close(self) -> None:
        for node in list(self._nodes.values()):
            node.close()

    def _recover(self, error: Exception, was_connected: bool) -> bool:
        if not isinstance(error, (*LOST, exceptions.ClusterError)):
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
                request = pack([("ASKING",), commands[n]])
                answers[n] = self._ask(self._node_at(*address), request, 2)[1]
        return answers

    def _scatter(self, commands: Sequence[Command]) -> list[Any]:
        shares: dict[Node, list[int]] = {}
        for n, command in enumerate(commands):
            shares.setdefault(self._node_for(command), []).append(n)
        for node in shares:
            if not node.idle:  # meet them all before any is read
                node.idle.append(self._connect(node))
        answers: dict[int, Any] = {}
        for node, share in shares.items():
            request = pack([commands[n] for n in share])
            answers.update(zip(share, self._ask(node, request, len(share)), strict=True))
        return [answers[n] for n in range(len(commands))]

    def _meet(self, connection: Any, run_id: str) -> None:
        run_ids = {node: run_id_in(node.ask_once([INFO])) for node in self._primaries()}
        self._announce(
            list(run_ids.values()),
            lambda sent: [self._node_for(command).ask_once([command])[0] for command in sent],
        )
        for node, met in run_ids.items():
            node.run_id = met

    def _primaries(self) -> list[Node]:
        return [self._node_at(node.host, node.port) for node in self._client.get_primaries()]

    def _node_for(self, command: Command) -> Node:
        node = self._client.get_node_from_key(command[3 if command[0] == "EVAL" else 1])
        return self._node_at(node.host, node.port)

    def _node_at(self, host: str, port: int) -> Node:
        if (host, port) not in self._nodes:
            known = self._client.get_node(host, port) or self._client.get_default_node()
            pool = self._client.get_redis_connection(known).connection_pool
            node = Node(pool, self._settings | {"host": host, "port": port})
            self._nodes.setdefault((host, port), node)
        return self._nodes[host, port]
