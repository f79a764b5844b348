"""Commands and answers on redis-py's connections.

redis-py connects, signs in and parses. Its client and pool are left out, since they cost more than
the round trip that they wrap, and repeat writes blindly.
"""

import re
import socket
from collections.abc import Sequence
from typing import Any

from redis import exceptions
from redis.backoff import NoBackoff
from redis.retry import Retry

Command = Sequence[str | bytes | int]

INFO = ("INFO", "server")
FAILED = (exceptions.RedisError, exceptions.RedisClusterException, OSError)
# After these, a new connection may succeed.
LOST = (exceptions.ConnectionError, exceptions.TimeoutError, exceptions.ReadOnlyError, OSError)


class Node:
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
            return exchange(connection, pack(commands), len(commands))
        finally:
            connection.disconnect()

    def close(self) -> None:
        idle, self.idle = self.idle, []
        for connection in idle:
            connection.disconnect()  # in a forked worker, this leaves the parent's end open


class RepeatedRead:
    """An MGET that is made for each hit, and nearly always gets the answer that it got before."""

    __slots__ = ("_last", "_request")

    def __init__(self, names: list[str]) -> None:
        self._request = pack([("MGET", *names)])
        self._last: tuple[bytes, list[Any]] = b"", []

    def __call__(self, connection: Any) -> list[Any]:
        answer, values = self._last
        try:
            connection.send_packed_command(self._request, False)
            # PERF: to recognise the answer costs a third of parsing it. TLS allows no peeking.
            end: Any = getattr(connection, "_sock", None)
            plain = type(end) is socket.socket
            if answer and plain and end.recv(len(answer), socket.MSG_PEEK) == answer:
                end.recv(len(answer))
                return values
            values = list(connection.read_response())
        except BaseException:
            connection.disconnect()
            raise
        self._last = b"" if None in values else pack([values])[0], values
        return values


def pack(commands: Sequence[Command]) -> list[bytes]:
    parts = []
    for command in commands:
        parts.append(b"*%d\r\n" % len(command))
        for word in command:
            data = word if isinstance(word, bytes) else str(word).encode()
            parts.append(b"$%d\r\n%b\r\n" % (len(data), data))
    return [b"".join(parts)]


def exchange(connection: Any, request: list[bytes], count: int) -> list[Any]:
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


def checked(answers: list[Any]) -> list[Any]:
    for answer in answers:
        if isinstance(answer, Exception):
            raise answer
    return answers


def run_id_in(answers: list[Any]) -> str:
    """Return what tells one start of a server from all others; nothing if INFO is forbidden."""
    found = re.search(r"run_id:(\w+)", str(answers[0]))
    return found[1] if found else ""
