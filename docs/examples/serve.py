"""Serve the shop, or with the argument `guestbook` the guest book, until Ctrl-C.

PORT is the port (8080), and DEMO_DATA a folder to keep the data in (a temporary one). The shop runs
on four gunicorn workers, or on waitress where there is no gunicorn. With REDIS_URL, it keeps its
pages and sessions in Redis.
"""

import os
import signal
import socket
import subprocess
import sys
from argparse import ArgumentParser
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

import waitress

import guestbook
import shop

HOST, WORKERS = "127.0.0.1", 4


def serve(name: str, folder: Path, port: int) -> None:
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        sys.exit(f"Cannot listen on port {port}; set PORT to another. {error.strerror}")
    url = f"http://{HOST}:{port}/"
    if name == "shop" and os.name == "posix" and find_spec("gunicorn"):
        print(f"Serving the shop on {WORKERS} workers at {url}", flush=True)
        run_gunicorn(folder, listener)
        return
    redis_url = os.environ.get("REDIS_URL")
    app = shop.create_app(folder, redis_url) if name == "shop" else guestbook.create_app(folder)
    print(f"Serving the {name} at {url}", flush=True)
    waitress.create_server(app, sockets=[listener]).run()


def run_gunicorn(folder: Path, listener: socket.socket) -> None:
    options = f"--bind fd://{listener.fileno()} --workers {WORKERS} --no-control-socket"
    options += " --config shop/gunicorn_config.py"
    with subprocess.Popen(
        [sys.executable, "-m", "gunicorn", *options.split(), "shop.wsgi:app"],
        cwd=Path(__file__).parent,
        env={**os.environ, "DEMO_DATA": str(folder.resolve())},
        pass_fds=[listener.fileno()],
    ) as gunicorn:
        try:
            sys.exit(gunicorn.wait())
        finally:
            gunicorn.terminate()


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("name", nargs="?", choices=("shop", "guestbook"), default="shop")
    name, port = parser.parse_args().name, os.environ.get("PORT") or "8080"
    if not (port.isdecimal() and 0 < int(port) < 65536):
        parser.error(f"PORT is a number from 1 to 65535, not {port!r}")
    for stop in (signal.SIGINT, signal.SIGTERM):  # end in order, so that the folder is removed
        signal.signal(stop, lambda *_: sys.exit())
    with TemporaryDirectory(prefix="meltemi-demo-") as temporary:
        folder = Path(os.environ.get("DEMO_DATA") or temporary)
        folder.mkdir(parents=True, exist_ok=True)
        serve(name, folder, int(port))


if __name__ == "__main__":
    main()
