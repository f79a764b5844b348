"""An HTTP client that costs far less than the server it drives, and can misbehave."""

import socket
import struct
from collections.abc import Iterator, Mapping
from contextlib import suppress
from gzip import decompress
from typing import IO

from harness.calls import Reply
from harness.servers import HOST


class Fault(Exception):
    """The server gave a reply that it must never give."""


def encode(line: str, headers: Mapping[str, str], body: bytes | None = None) -> bytes:
    """Return a request. `line` is its method and target; `headers` may overrule the framing."""
    fields = {"Host": "shop.test", **headers}
    if body is not None and "Transfer-Encoding" not in fields:
        fields.setdefault("Content-Length", str(len(body)))
    head = "".join(f"{name}: {value}\r\n" for name, value in fields.items())
    return f"{line} HTTP/1.1\r\n{head}\r\n".encode("latin-1") + (body or b"")


class Connection:
    """A keep-alive connection to a loopback port, opened again whenever the server ends it."""

    def __init__(self, port: int, timeout: float = 60) -> None:
        self._address = HOST, port
        self._timeout = timeout
        self._open: tuple[socket.socket, IO[bytes]] | None = None

    def exchange(self, request: bytes) -> Reply:
        reused = self._open is not None
        if self._open is None:
            connection = self._connect()
            self._open = connection, connection.makefile("rb")
        connection, stream = self._open
        status = b""
        with suppress(ConnectionError):  # a refusal can come before the body has gone
            connection.sendall(request)
        with suppress(ConnectionError):
            status = stream.readline()
        if not status:
            self.close()
            if reused:  # a server may end an idle connection at any time
                return self.exchange(request)
            raise ConnectionError("the server hung up without a reply")
        reply = _read_reply(status, stream, request.startswith(b"HEAD "))
        if reply["Connection"] == "close":
            self.close()
        return reply

    def hang_up(self, request: bytes, *, read: int = 0, reset: bool = False) -> None:
        """On a connection of its own, send these bytes, take up to `read`, and leave."""
        with self._connect() as connection, suppress(ConnectionError):
            connection.sendall(request)
            if read:
                connection.recv(read)
            if reset:
                connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))

    def close(self) -> None:
        for part in self._open or ():
            part.close()
        self._open = None

    def _connect(self) -> socket.socket:
        connection = socket.create_connection(self._address, self._timeout)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return connection


def _read_reply(status: bytes, stream: IO[bytes], head_only: bool) -> Reply:
    reply = Reply(status[9:].decode("latin-1").strip(), [], b"")
    while line := stream.readline().strip():
        name, _, value = line.decode("latin-1").partition(":")
        reply.headers.append((name, value.strip()))
    if head_only or reply.code == 304:
        return reply
    if reply["Transfer-Encoding"] == "chunked":
        reply.body = b"".join(_chunks(stream))
    else:
        length = int(reply["Content-Length"] or -1)
        reply.body = stream.read(max(length, 0))
        if len(reply.body) != length:
            raise ConnectionError(f"the reply has {len(reply.body)} bytes, not {length}")
    if reply["Content-Encoding"] == "gzip":
        reply.body = decompress(reply.body)
    return reply


def _chunks(stream: IO[bytes]) -> Iterator[bytes]:
    while line := stream.readline():
        size = int(line, 16)
        yield stream.read(size + 2)[:size]
        if not size:
            return
    raise ConnectionError("the reply broke off before its last chunk")
