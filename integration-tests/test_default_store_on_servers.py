"""With no setting, an invalidation reaches every worker of its application, and nothing else."""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPException
from pathlib import Path

import pytest

from harness.servers import wsgi_server

WORKERS = 4
SERVERS = [
    "gunicorn",
    "gunicorn --preload",
    "granian --respawn-failed-workers --respawn-interval 0",
    "pyuwsgi",
    "pyuwsgi --lazy-apps",
]


def serve(command, state):
    name, *arguments = command.split()
    return wsgi_server(
        name,
        "two_shops:app",
        path=[Path(__file__).parent / "apps"],
        workers=WORKERS,
        env={"STATE": str(state), "MELTEMI_CACHE_DIR": str(state)},
        arguments=arguments,
    )


def pages(server, shop, without=None):
    """Return the page that each worker gives."""

    def fetch(_):
        try:
            return server.fetch(f"/{shop}")
        except (OSError, HTTPException):
            if without is None:
                raise
            return None  # it was sent to the worker that has just been killed

    found, deadline = {}, time.monotonic() + 60
    with ThreadPoolExecutor(2 * WORKERS) as pool:
        while len(found) < WORKERS:
            assert time.monotonic() < deadline, server.log
            replies = filter(None, pool.map(fetch, range(2 * WORKERS)))
            for reply in replies:
                assert found.setdefault(reply["X-Worker"], reply.text) == reply.text
            found.pop(without, None)
    return found


def prices(server, shop):
    return {page.split()[0] for page in pages(server, shop).values()}


@pytest.mark.parametrize("command", SERVERS)
def test_an_invalidation_reaches_every_worker_of_one_application(command, tmp_path):
    price = tmp_path / "price"
    price.write_text("0")
    with serve(command, tmp_path) as server:
        victim = min(pages(server, "first"))
        os.kill(int(victim), signal.SIGKILL)
        pages(server, "first", without=victim)
        untouched = pages(server, "second")
        for shop in ("first", "wrapped"):
            for action in ("invalidate", "purge"):
                pages(server, shop)
                price.write_text(action + shop)
                assert server.fetch(f"/{shop}/{action}").code == 200
                assert prices(server, shop) == {action + shop}
        assert pages(server, "second") == untouched


def test_two_servers_of_one_application_are_apart(tmp_path):
    (tmp_path / "price").write_text("0")
    with serve("gunicorn", tmp_path) as one, serve("gunicorn", tmp_path) as other:
        before = pages(other, "first")
        assert one.fetch("/first/invalidate").code == 200
        assert pages(other, "first") == before
