"""The settings with which the demo runs gunicorn."""

import signal

threads = 4
preload_app = True
keepalive = 60  # a browser's reload then mostly reaches the same worker
graceful_timeout = 1
loglevel = "warning"


def post_worker_init(worker: object) -> None:
    """Leave Ctrl-C to the master, which stops its workers. A second signal would cut that short."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
