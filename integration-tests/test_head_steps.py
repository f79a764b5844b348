"""What a chain remembers of its transforms is what they would have done again."""

from itertools import product

import pytest

from harness.calls import call
from meltemi import http


def own_header(name, value):
    return lambda req: ("small", 200, {name: value})


def with_policy(req):
    response = http.json_response({})
    response.cache_policy = http.HTTPCachePolicy("public")
    return response


def in_session(req):
    req.session["seen"] = True
    return "small"


def flushed(req):
    req.write("small")
    req.flush()


def with_late_transform(req):
    req.pending_transforms.append(lambda request, response: http.json_response("replaced"))
    return "small"


SHARED = http.json_response({})
HANDLERS = {
    "/small": lambda req: "small",
    "/large": lambda req: "large " * 500,
    "/pieces": lambda req: [req.write("large " * 100) for _ in range(5)] and None,
    "/stream": lambda req: iter(["small"]),
    "/shared": lambda req: SHARED,
    "/204": lambda req: ("", 204),
    "/304": lambda req: ("", 304, {"ETag": '"a"'}),
    "/inert": own_header("X-Tag", "a"),
    "/framed": own_header("x-frame-options", "DENY"),
    "/untouched": own_header("Cache-Control", "no-transform"),
    "/varied": own_header("Vary", "Accept"),
    "/policy": with_policy,
    "/session": in_session,
    "/flushed": flushed,
    "/late": with_late_transform,
}


def application(*more):
    transforms = (*more, http.security_headers_transform(), http.compress_transform("gzip"))
    app = http.Application(
        middleware=[http.transforms_middleware(*transforms), http.session_middleware_factory]
    )
    app.secret_key = "a key for this test, and for nothing else"
    for path, handler in HANDLERS.items():
        app.set_route(path, handler)
    return app


@pytest.mark.parametrize("first", HANDLERS)
def test_no_earlier_request_changes_a_reply(first):
    def replies(app):
        for path, scheme, coding in product([first, *HANDLERS], ["http", "https"], ["br", "gzip"]):
            headers = {"Accept-Encoding": coding, "If-None-Match": f'"a-{coding}"'}
            reply = call(app, path, headers=headers, environ={"wsgi.url_scheme": scheme})
            assert reply.code < 400
            sent = [(name, name == "Set-Cookie" or value) for name, value in reply.headers]
            yield reply.status, sent, reply.body

    # A transform of one's own is called for every response, and so are those beside it.
    assert [*replies(application())] == [*replies(application(lambda request, response: response))]


def test_a_reply_that_had_begun_teaches_the_chain_nothing():
    def early(request, following):
        if request.get_param("early"):
            request.start_reply(http.HTTPResponse())
        return following(request)

    compress = http.transforms_middleware(http.compress_transform())
    app = http.Application(middleware=[lambda options: early, compress])
    app.set_route("/", lambda req: "small")
    call(app, "/?early=1")
    assert call(app)["Vary"] == "Accept-Encoding"
