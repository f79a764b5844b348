"""What programs for wheezy.http do besides serving pages; prints the outcomes as JSON.

python wheezy_habits.py wheezy|meltemi
"""

import json
import sys
from functools import partial
from types import SimpleNamespace
from unittest.mock import MagicMock, Mock

from harness.calls import call, make_environ
from meltemi.http import compat

if sys.argv[1] == "meltemi":
    compat.install()

from wheezy import http
from wheezy.caching import MemoryCache
from wheezy.core.url import UrlParts
from wheezy.http.middleware import http_cache_middleware_factory as cache
from wheezy.http.parse import parse_cookie
from wheezy.http.transforms import gzip_transform, response_transforms


def text(content):
    response = http.HTTPResponse()
    response.write(content)
    return response


def page(request, name="page"):
    return text(name)


def signed(request, response):
    response.headers.append(("X-Signed", "yes"))
    return response


def application(handler):
    return http.WSGIApplication(
        [http.bootstrap_http_defaults, lambda options: lambda request, following: handler(request)],
        {},
    )


def stand_in(kind, method, secure):
    request = kind()
    request.method, request.secure, request.environ = method, secure, {}
    request.urlparts = UrlParts(("http", "a.test", "/page", "a=1", None))
    return request


def real(method, secure):
    scheme = {"wsgi.url_scheme": "https" if secure else "http"}
    return http.HTTPRequest(make_environ("/page?a=1", method, environ=scheme), "UTF-8", {})


REQUESTS = {
    "mock": partial(stand_in, Mock),
    "magic mock": partial(stand_in, MagicMock),
    "mock with a spec": partial(stand_in, partial(Mock, spec=http.HTTPRequest)),
    "namespace": partial(stand_in, SimpleNamespace),
    "request": real,
}
DECORATORS = {
    "accept_method": lambda: http.accept_method("GET"),
    "accept_method of two": lambda: http.accept_method(("GET", "PUT")),
    "secure": lambda: http.secure,
    "response_cache": lambda: http.response_cache(http.CacheProfile("public", duration=60)),
    "response_cache, none": http.response_cache,
    "response_transforms": lambda: response_transforms(signed, signed),
    "gzip": lambda: response_transforms(gzip_transform()),
}


def decorated(decorator, make_request, by_keyword):
    handler, seen = decorator()(page), []
    for method, secure in (("GET", True), ("POST", True), ("GET", False)):
        request = make_request(method, secure)
        response = handler(request=request, name="a") if by_keyword else handler(request, "a")
        named = [h for h in response.headers if h[0] in ("Location", "X-Signed")]
        seen.append((response.status_code, named, b"".join(response.buffer)))
    return seen


def assigned(make):
    app = application(page)
    call(app)
    app.middleware = make(app.middleware)
    reply = call(app)
    return reply.code, reply.text, reply["X-Signed"]


def plain(start_response):
    start_response("201 Created", [("X-Signed", "plain")])
    return [b"plain"]


def lazy(start_response):
    yield from plain(start_response)


class Slotted(http.HTTPResponse):
    __slots__ = ("note",)

    def __init__(self):
        super().__init__()
        self.note = "slot"

    def __call__(self, start_response):
        super().__call__(lambda *args: None)
        start_response("200 OK", self.headers[:])
        return [self.note.encode()]


class Duck:
    __slots__ = ()

    def __call__(self, start_response):
        return plain(start_response)


def sent(handler, cached=False):
    app = application(handler)
    if cached:
        factories = [http.bootstrap_http_defaults, cache, lambda options: lambda q, f: handler(q)]
        app = http.WSGIApplication(factories, {"http_cache": MemoryCache()})
    reply = call(app)
    return reply.code, reply.text, reply["X-Signed"]


CASES = {
    **{
        f"{name}, {kind}{', by keyword' * keyword}": partial(decorated, decorator, make, keyword)
        for name, decorator in DECORATORS.items()
        for kind, make in REQUESTS.items()
        for keyword in (False, True)
    },
    "middleware replaced": partial(assigned, lambda chain: lambda request: text("other")),
    "middleware wrapped": partial(assigned, lambda chain: lambda q: signed(q, chain(q))),
    "middleware that finds nothing": partial(assigned, lambda chain: lambda request: None),
    "function as a response": partial(sent, lambda request: plain),
    "generator as a response": partial(sent, lambda request: lazy),
    "object as a response": partial(sent, lambda request: Duck()),
    "slots": partial(sent, lambda request: Slotted()),
    "slots, transformed": partial(sent, response_transforms(signed)(lambda request: Slotted())),
    "slots, behind the cache": partial(sent, lambda request: Slotted(), cached=True),
    **{f"cookies of {text!r}": partial(parse_cookie, text) for text in (None, "", "a:b=1")},
}

if __name__ == "__main__":
    record = {"library": {"outcome": http.HTTPRequest.__module__.partition(".")[0]}}
    for name, action in CASES.items():
        try:
            record[name] = repr(action())
        except Exception as error:
            record[name] = f"failed: {error!r}"
    json.dump(record, sys.stdout)
