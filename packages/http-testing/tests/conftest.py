from wsgiref.validate import validator

import pytest

from meltemi.testing import WSGIClient


class Site:
    """A WSGI application with canned responses by path. It keeps the requests that it gets."""

    def __init__(self):
        self.responses = {}
        self.requests = []

    def serve(self, path, body=b"", status="200 OK", content_type="text/html", **headers):
        pairs = [("Content-Type", content_type)]
        for name, values in headers.items():
            values = values if isinstance(values, list) else [values]
            pairs += [(name.replace("_", "-"), value) for value in values]
        self.responses[path] = status, pairs, body.encode() if isinstance(body, str) else body

    def redirect(self, path, location, code=302, **headers):
        self.serve(path, status=f"{code} Redirect", location=location, **headers)

    @property
    def last(self):
        return self.requests[-1]

    def __call__(self, environ, start_response):
        body = environ["wsgi.input"].read(int(environ["CONTENT_LENGTH"] or 0))
        self.requests.append({**environ, "body": body})
        default = "200 OK", [("Content-Type", "text/plain")], b"ok"
        status, headers, body = self.responses.get(environ["PATH_INFO"], default)
        start_response(status, headers)
        return [body]


@pytest.fixture
def site():
    return Site()


@pytest.fixture
def client(site):
    """A client whose every request must pass wsgiref's validator."""
    return WSGIClient(validator(site))


@pytest.fixture
def page(site):
    """Returns a client that is on the given page."""

    def load(html, **response):
        site.serve("/dir/page", html, **response)
        client = WSGIClient(validator(site))
        client.get("/dir/page?from=here")
        return client

    return load
