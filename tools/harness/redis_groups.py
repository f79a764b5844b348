"""Several real Redis servers together: a primary with a replica and a Sentinel, or a cluster."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from redis import Redis

from .programs import require
from .servers import HOST, Server, free_port, redis_server

SERVICE = "main"


def tell(server: Server, *command: object) -> Any:
    """Return a server's own answer to one command."""
    with closing(Redis(HOST, server.port, protocol=2)) as client:
        client.response_callbacks.clear()
        return client.execute_command(*command)  # type: ignore[no-untyped-call]


def wait_for(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + 60
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("The Redis servers did not get there.")
        time.sleep(0.02)


def wait_for_replica(primary: Server, replica: Server) -> None:
    """Return when the replica has all that the primary has now."""
    mark = str(time.monotonic()).encode()
    tell(primary, "SET", "replicated", mark)
    wait_for(lambda: b"master_link_status:up" in tell(replica, "INFO", "replication"))
    wait_for(lambda: tell(replica, "GET", "replicated") == mark)


class Replicated(NamedTuple):
    primary: Server
    replica: Server
    sentinel: Server


@contextmanager
def redis_with_sentinel(folder: Path) -> Iterator[Replicated]:
    """The Sentinel knows the primary as `SERVICE`, and is ready to replace it."""
    common = ("--dir", str(folder), "--repl-diskless-sync-delay", "0")
    with (
        redis_server(*common, "--dbfilename", "primary.rdb") as primary,
        redis_server(*common, "--replicaof", HOST, str(primary.port)) as replica,
    ):
        wait_for_replica(primary, replica)
        settings = folder / "sentinel.conf"
        settings.write_text(
            f"sentinel monitor {SERVICE} {HOST} {primary.port} 1\n"
            f"sentinel down-after-milliseconds {SERVICE} 1000\n"
            f"sentinel failover-timeout {SERVICE} 3000\n"
        )
        program = [require("redis-server"), str(settings), "--sentinel", "--bind", HOST]
        with Server(lambda port: [*program, "--port", str(port)]) as sentinel:
            wait_for(
                lambda: any(b"ok" in one for one in tell(sentinel, "SENTINEL", "REPLICAS", SERVICE))
            )
            yield Replicated(primary, replica, sentinel)


@contextmanager
def redis_cluster(folder: Path) -> Iterator[list[Server]]:
    """Three primaries, each with a third of the slots."""
    with ExitStack() as stack:
        nodes: list[Server] = []
        buses = [free_port() for _ in range(3)]
        for number, bus in enumerate(buses):
            settings = f"--cluster-enabled yes --cluster-port {bus} --dbfilename {number}.rdb"
            settings += f" --cluster-config-file {number}.conf"
            node = stack.enter_context(redis_server("--dir", str(folder), *settings.split()))
            tell(node, "CLUSTER", "ADDSLOTS", *range(16384)[5462 * number : 5462 * (number + 1)])
            tell(node, "CLUSTER", "SET-CONFIG-EPOCH", number + 1)
            for other, its_bus in zip(nodes, buses, strict=False):
                tell(node, "CLUSTER", "MEET", HOST, other.port, its_bus)
            nodes.append(node)
        wait_for_cluster(nodes)
        yield nodes


def wait_for_cluster(nodes: list[Server]) -> None:
    wait_for(lambda: all(b"cluster_state:ok" in tell(node, "CLUSTER", "INFO") for node in nodes))
