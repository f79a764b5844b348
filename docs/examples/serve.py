"""Serve the shop, or with the argument `guestbook` the guest book, until Ctrl-C.

PORT is the port (8080), and DEMO_DATA a folder to keep the data in (a temporary one). With
REDIS_URL, the shop runs on four gunicorn workers that share their cache and sessions.
"""

import os
import signal
import subprocess
import sys
from argparse import ArgumentParser
from pathlib import Path
from tempfile import TemporaryDirectory

import waitress

import guestbook
import shop

HOST = "127.0.0.1"


def serve(name: str, folder: Path, port: int) -> None:
    redis_url = os.environ.get("REDIS_URL") if name == "shop" else None
    app = shop.create_app(folder, redis_url) if name == "shop" else guestbook.create_app(folder)
    if redis_url:
        print(f"Serving the {name} on 4 workers at http://{HOST}:{port}/", flush=True)
        run_gunicorn(folder, port)
        return
    try:
        server = waitress.create_server(app, host=HOST, port=port)
    except OSError as error:
        sys.exit(f"Cannot listen on port {port} ({error.strerror}); set PORT to another.")
    print(f"Serving the {name} at http://{HOST}:{port}/", flush=True)
    server.run()


def run_gunicorn(folder: Path, port: int) -> None:
    options = [
        "--bind",
        f"{HOST}:{port}",
        "--workers",
        "4",
        "--threads",
        "4",
        "--no-control-socket",
    ]
    command = [sys.executable, "-m", "gunicorn", *options, "shop.wsgi:app"]
    env = {**os.environ, "DEMO_DATA": str(folder.resolve())}
    with subprocess.Popen(command, cwd=Path(__file__).parent, env=env) as gunicorn:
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
