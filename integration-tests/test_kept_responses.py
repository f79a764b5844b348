"""A response that a user's code keeps is not changed by sessions and transforms further out."""

from functools import wraps

import pytest

from harness.calls import call
from meltemi.core import HTTPResponse, Respond
from meltemi.router import Application, Router
from meltemi.session import session_middleware_factory
from meltemi.transforms import (
    compress_transform,
    etag_transform,
    response_transforms,
    security_headers_transform,
    transforms_middleware,
)

PAGE = "calm " * 500
ANN = {"headers": {"Accept-Encoding": "gzip"}, "environ": {"wsgi.url_scheme": "https"}}


def keeping(function):
    """Answers every call with the first one's response."""
    kept = []

    @wraps(function)
    def wrapper(request, *args):
        if not kept:
            result = function(request, *args)
            kept.append(
                result if isinstance(result, HTTPResponse) else request.make_response(result)
            )
        return kept[0]

    return wrapper


def raised(function):
    def wrapper(request, *args):
        raise Respond(function(request, *args))

    return wrapper


def page(req):
    return PAGE, 200, {"X-Page": "1"}


def sign_in(options):
    def middleware(request, following):
        if request.secure:
            request.session["user"] = "ann"
        return following(request)

    return middleware


def stamp(request, response):
    response.headers.append(("X-Scheme", request.scheme))
    return response


def onward(request, following):
    return following(request)


def make_app(keeper):
    transforms = stamp, security_headers_transform(), etag_transform(), compress_transform()
    inner = {
        "middleware": lambda options: keeping(onward),
        "middleware that raises": lambda options: raised(keeping(onward)),
        "transform": transforms_middleware(keeping(lambda request, response: response)),
    }.get(keeper, lambda options: None)
    app = Application(
        middleware=[transforms_middleware(*transforms), session_middleware_factory, sign_in, inner],
        options={"SECRET_KEY": "the key of the ownership tests"},
    )
    secured = response_transforms(security_headers_transform())
    router = Router()
    app.mount("/site", router)
    if keeper == "error handler":
        router.set_http_state(404, keeping(lambda req: PAGE))
    elif keeper == "before hook":
        router.add_pre_process(keeping(page))
    elif keeper == "default":
        router.set_default(keeping(page))
    else:
        handlers = {
            "decorator": keeping(page),
            "decorator that raises": raised(keeping(page)),
            "decorator inside transforms": secured(keeping(page)),
            "decorator outside transforms": keeping(response_transforms(etag_transform())(page)),
            "tuple": lambda req, kept=keeping(page): (kept(req), 200),  # noqa: B008
        }
        router.set_route("/", handlers.get(keeper, page))
    return app


@pytest.mark.parametrize("hooked", [False, True])
@pytest.mark.parametrize(
    "keeper",
    [
        *("middleware", "middleware that raises", "transform", "error handler", "before hook"),
        *("default", "decorator", "decorator that raises", "tuple"),
        *("decorator inside transforms", "decorator outside transforms"),
    ],
)
def test_a_guest_gets_nothing_of_an_earlier_client(keeper, hooked):
    app, untouched = make_app(keeper), make_app(keeper)
    for each in (app, untouched) if hooked else ():
        each.add_post_process(lambda req: req.headers_out.add_header("X-Hook", "1"))
    first = call(app, "/site/", **ANN)
    assert first["Set-Cookie"]
    assert first["Content-Encoding"]
    assert first["Strict-Transport-Security"]
    guest = call(app, "/site/")
    assert (guest.text, guest["Set-Cookie"], guest["X-Scheme"]) == (PAGE, None, "http")
    assert guest == call(untouched, "/site/")
