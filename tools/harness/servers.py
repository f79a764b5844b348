"""Real servers and stores, each a child process on a free loopback port."""

import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from http.client import HTTPConnection
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Self

from .calls import Reply
from .programs import require, unavailable

ROOT = Path(__file__).resolve().parents[2]
HOST = "127.0.0.1"
WSGI_SERVERS = ("wsgiref", "gunicorn", "waitress", "granian", "pyuwsgi")

_WSGIREF = """
import pkgutil, sys
from wsgiref.simple_server import make_server
make_server(sys.argv[1], int(sys.argv[2]), pkgutil.resolve_name(sys.argv[3])).serve_forever()
"""

_NGINX = """
daemon off; master_process off; pid nginx.pid; events {}
http {
    access_log off;
    client_body_temp_path body; proxy_temp_path proxy;
    fastcgi_temp_path fastcgi; uwsgi_temp_path uwsgi; scgi_temp_path scgi;
    server { listen %s:%d; %s }
}
"""


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return int(probe.getsockname()[1])


class Server:
    """A process that listens on `port` while it is used as a context manager."""

    def __init__(
        self, command: Callable[[int], Sequence[str]], env: Mapping[str, str] | None = None
    ) -> None:
        self.port = free_port()
        self.url = f"http://{HOST}:{self.port}"
        self._command = command(self.port)
        self._env = {**os.environ, "PORT": str(self.port), **(env or {})}
        self.process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        self._log = tempfile.TemporaryFile("a+b")
        try:
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *exc_info: object) -> None:
        self.stop()
        self._log.close()

    def start(self) -> None:
        self.process = subprocess.Popen(
            self._command,
            env=self._env,
            stdin=subprocess.DEVNULL,
            stdout=self._log,
            stderr=self._log,
            start_new_session=True,  # so that its workers can be told apart from everything else
        )
        deadline = time.monotonic() + 60
        while self.process.poll() is None and time.monotonic() < deadline:
            with socket.socket() as probe:
                if probe.connect_ex((HOST, self.port)) == 0:
                    return
            time.sleep(0.02)
        raise RuntimeError(f"{self._command} did not start:\n{self.log}")

    def stop(self) -> None:
        process, self.process = self.process, None
        if process is not None and process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait(30)

    @property
    def log(self) -> str:
        self._log.seek(0)
        return self._log.read().decode(errors="replace")

    def fetch(
        self,
        target: str = "/",
        method: str | None = None,
        body: Any = None,
        headers: Mapping[str, str] | None = None,
    ) -> Reply:
        """Make one request on a new connection. An iterator as the body is sent chunked."""
        connection = HTTPConnection(HOST, self.port, timeout=60)
        try:
            method = method or ("GET" if body is None else "POST")
            connection.request(method, target, body, dict(headers or {}))
            reply = connection.getresponse()
            return Reply(f"{reply.status} {reply.reason}", reply.getheaders(), reply.read())
        finally:
            connection.close()

    def exchange(self, data: bytes) -> Reply:
        """Send exact bytes, and return every byte that follows the reply's headers as its body."""
        with socket.create_connection((HOST, self.port), timeout=60) as connection:
            connection.sendall(data)
            with connection.makefile("rb") as stream:
                head, _, body = stream.read().partition(b"\r\n\r\n")
        status, *lines = head.decode("latin-1").split("\r\n")
        pairs = (line.partition(":") for line in lines)
        return Reply(status[9:], [(name, value.strip()) for name, _, value in pairs], body)


def wsgi_server(
    name: str,
    app: str,
    *,
    path: Sequence[Path] = (),
    workers: int = 1,
    threads: int = 1,
    env: Mapping[str, str] | None = None,
    arguments: Sequence[str] = (),
) -> Server:
    """Return one of `WSGI_SERVERS` for `app`, a `module:name` found in the folders of `path`."""
    if find_spec(name) is None:
        unavailable(f"{name} is not installed: pip install {name}")

    def command(port: int) -> list[str]:
        address = f"{HOST}:{port}"
        match name:
            case "wsgiref":
                return [sys.executable, "-c", _WSGIREF, HOST, str(port), app]
            case "pyuwsgi":
                options = f"--http-socket {address} --master --need-app --disable-logging"
                options += f" --processes {workers} --threads {threads} --module {app}"
                run = "import pyuwsgi; pyuwsgi.run()"
                return [sys.executable, "-c", run, *options.split(), *arguments]
            case "gunicorn":
                options = f"--bind {address} --workers {workers} --threads {threads}"
                options += " --no-control-socket"
            case "waitress":
                options = f"--listen {address} --threads {max(threads, 4)}"
                options += f" --max-request-body-size {4 << 30}"
                options += " --no-clear-untrusted-proxy-headers"  # trusted_proxies judges them
            case _:
                options = f"--interface wsgi --host {HOST} --port {port} --workers {workers}"
                options += f" --blocking-threads {threads}"
        return [sys.executable, "-m", name, *options.split(), *arguments, app]

    folders = os.pathsep.join(map(str, (*path, ROOT / "tools", ROOT / "docs" / "examples")))
    return Server(command, {"PYTHONPATH": folders, **(env or {})})


def nginx_server(folder: Path, directives: str) -> Server:
    """Return an nginx with these directives in its `server` block, and its files in `folder`."""
    program = require("nginx", "nginx-light")

    def command(port: int) -> list[str]:
        (folder / "nginx.conf").write_text(_NGINX % (HOST, port, directives))
        return [program, "-p", str(folder), "-c", "nginx.conf", "-e", "stderr"]

    return Server(command)


def redis_server(*arguments: str) -> Server:
    program = require("redis-server")
    return Server(
        lambda port: [program, "--bind", HOST, "--port", str(port), "--save", "", *arguments]
    )


def memcached_server() -> Server:
    program = require("memcached")
    user = ["--user=nobody"] if os.geteuid() == 0 else []
    return Server(lambda port: [program, f"--listen={HOST}", f"--port={port}", *user])
