"""The shop and the limited application, each with a fault that the load checks must catch."""

import tempfile
import time
from io import BytesIO

from harness.calls import run
from load import limited

kept = []


def shop(environ, start_response):
    from load.served import app  # it needs the soak's environment

    return app(environ, start_response)


def leaky(environ, start_response):
    kept.append(b"x" * 65536)
    if len(kept) % 20 == 0:
        kept.append(tempfile.TemporaryFile())  # noqa: SIM115 - the leak
    return shop(environ, start_response)


def replaying(path):
    """Return a shop that gives everyone the first reply to a GET of a path like this."""
    replies = {}

    def app(environ, start_response):
        asked = environ["PATH_INFO"]
        if environ["REQUEST_METHOD"] != "GET" or not asked.startswith(path):
            return shop(environ, start_response)
        if asked not in replies:
            environ.pop("HTTP_IF_NONE_MATCH", None)
            replies[asked] = run(shop, environ)
        start_response(replies[asked].status, replies[asked].headers)
        return [replies[asked].body]

    return app


mixed_up = replaying("/account/")
sharing_cookies = replaying("/api/me")
stale = replaying("/products/")


class Fragile(BytesIO):
    def read(self, size=-1):
        raise MemoryError


def failing_unseen(environ, start_response):
    """Fails only on requests whose client does not wait for the reply."""
    if environ["PATH_INFO"] == "/manage/30/price":
        environ["wsgi.input"] = Fragile()
        environ.pop("HTTP_X_CSRF_TOKEN", None)  # so that the body is searched for one
    return shop(environ, start_response)


def greedy(environ, start_response):
    environ["wsgi.input"] = BytesIO(environ["wsgi.input"].read())
    return limited.app(environ, start_response)


def slow(environ, start_response):
    if environ["REQUEST_METHOD"] == "POST":
        time.sleep(30)
    return limited.app(environ, start_response)


def curt(environ, start_response):
    start_response("413 Content Too Large", [("Content-Length", "3")])
    return [b"No."]
