"""A TCP proxy on loopback that fails as networks do."""

import socket
from collections.abc import Callable
from contextlib import suppress
from threading import Thread
from typing import Self

from .servers import HOST


class Proxy:
    """Passes connections on to `target`, a port, while it is used as a context manager.

    Attributes:
        received: How many bytes the target has sent.
    """

    def __init__(self, target: int) -> None:
        self.target = target
        self.received = 0
        self._listener = socket.create_server((HOST, 0))
        self.port: int = self._listener.getsockname()[1]
        self._sockets: list[socket.socket] = []
        self._threads = [Thread(target=self._accept)]
        self._forgotten: set[socket.socket] = set()
        self._loss: tuple[bytes, Callable[[], object]] | None = None
        self._doomed: dict[socket.socket, Callable[[], object]] = {}

    def __enter__(self) -> Self:
        self._threads[0].start()
        return self

    def __exit__(self, *exc_info: object) -> None:
        self._listener.shutdown(socket.SHUT_RDWR)
        self._threads[0].join()
        self.drop_connections()
        for thread in self._threads:
            thread.join()
        for end in (self._listener, *self._sockets):
            end.close()

    def drop_connections(self) -> None:
        _shut(*self._sockets)

    def forget_connections(self) -> None:
        """As a NAT does: tell nobody, and discard whatever they send."""
        self._forgotten.update(self._sockets)

    def lose_answer(self, to: bytes, meanwhile: Callable[[], object]) -> None:
        """Once the target has answered a request that holds `to`, call `meanwhile` and hang up."""
        self._loss = to, meanwhile

    def _accept(self) -> None:
        with suppress(OSError):
            while True:
                client = self._listener.accept()[0]
                server = socket.create_connection((HOST, self.target))
                self._sockets += client, server
                for ends in ((client, server, False), (server, client, True)):
                    ends[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    self._threads.append(Thread(target=self._pass_on, args=ends))
                    self._threads[-1].start()

    def _pass_on(self, source: socket.socket, sink: socket.socket, answers: bool) -> None:
        with suppress(OSError):
            while data := source.recv(65536):
                if source in self._doomed:
                    self._doomed.pop(source)()
                    break
                if answers:
                    self.received += len(data)
                elif self._loss and self._loss[0] in data:
                    self._doomed[sink], self._loss = self._loss[1], None
                if source not in self._forgotten:
                    sink.sendall(data)
        _shut(source, sink)


def _shut(*ends: socket.socket) -> None:
    for end in ends:
        with suppress(OSError):
            end.shutdown(socket.SHUT_RDWR)
