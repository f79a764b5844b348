"""Which parameter of a handler gets which value of the path."""

from functools import partial, update_wrapper, wraps

import pytest

from harness.calls import call
from meltemi.core import accept_method, transform_handler


def swapped(req, repo, owner):
    return [owner, repo]


def annotated(req: "Unknown", repo: "Unknown[", owner: "1 / 0") -> "Unknown":  # noqa: F722, F821
    return [owner, repo]


def generator(req, repo, owner):
    yield f'["{owner}","{repo}"]'


def only_args(handler):
    @wraps(handler)
    def wrapper(*args):
        return handler(*args)

    return wrapper


def request_and_args(handler):
    @wraps(handler)
    def wrapper(req, *args):
        return handler(req, *args)

    return wrapper


def without_wraps(handler):
    return lambda *args: handler(*args)


def without_wraps_with_a_check(handler, check=lambda req: True):
    return lambda req, *args: handler(req, *args) if check(req) else 403


def with_user(handler):
    @wraps(handler)
    def wrapper(req, *args, **kwargs):
        return handler(req, "a user", *args, **kwargs)

    return wrapper


def with_db(handler):
    @wraps(handler)
    def wrapper(*args, **kwargs):
        return handler(*args, db="a database", **kwargs)

    return wrapper


def only_keywords(handler):
    @wraps(handler)
    def wrapper(req, **kwargs):
        return handler(req, **kwargs)

    return wrapper


def checked_by(check, handler):
    return lambda *args: check(*args) and handler(*args)


def reordering(handler):
    return lambda req, *args: handler(req, args[1], args[0])


class AsObject:
    def __init__(self, handler):
        update_wrapper(self, handler)

    def __call__(self, *args):
        return self.__wrapped__(*args)


class Views:
    def method(self, req, repo, owner):
        return [owner, repo]

    __call__ = method
    decorated = only_args(method)
    decorated_without_wraps = without_wraps(method)
    of_class = classmethod(method)
    static = staticmethod(swapped)


class DecoratedCall:
    __call__ = only_args(Views.method)


HANDLERS = {
    "in order": lambda req, owner, repo: [owner, repo],
    "swapped": swapped,
    "annotated": annotated,
    "generator": generator,
    "other names": lambda req, a, b: [a, b],
    "one other name": lambda req, repo, b: [repo, b],
    "variadic": lambda req, *values: [*values],
    "positional only": lambda req, repo, owner, /: [owner, repo],
    "keyword only": lambda req, *, repo, owner: [owner, repo],
    "one keyword only": lambda req, repo, *, owner: [owner, repo],
    "defaults": lambda req, repo="r", owner="o": [owner, repo],
    "default between": lambda req, repo, page=1, owner="o": [owner * page, repo],
    "default, positional only": lambda req, page=1, repo="", owner="", /: [owner * page, repo],
    "rest": lambda req, repo, owner, *args, **kwargs: [owner, repo, *args, *kwargs],
    "method": Views().method,
    "class method": Views.of_class,
    "static method": Views.static,
    "object": Views(),
    "decorated method": Views().decorated,
    "method decorated without wraps": Views().decorated_without_wraps,
    "object with a decorated call": DecoratedCall(),
    "partial": partial(Views.method, None),
    "partial by keyword": partial(lambda req, db, repo, owner: [owner, repo], db=None),
    "partial of a decorated function": partial(only_args(Views.method), None),
    "a check without wraps": without_wraps_with_a_check(swapped),
    "a check that has the names": checked_by(swapped, lambda req, a, b: [a, b]),
    "a wrapper that reorders": reordering(swapped),
    "only keywords": only_keywords(swapped),
    "nothing but keywords": lambda req, **values: [values["owner"], values["repo"]],
    "given a user": with_user(lambda req, user, repo, owner: [owner, repo]),
    "given a last keyword": with_db(lambda req, repo, owner, db: [owner, repo]),
    "given an optional keyword": with_db(lambda req, db=None, repo="", owner="": [owner, repo]),
}
DECORATORS = [
    only_args,
    request_and_args,
    without_wraps,
    AsObject,
    accept_method("GET"),
    transform_handler(lambda request, response: response),
]


def answer(app, handler):
    app.set_route("/<owner>/<repo>", handler)
    return call(app, "/ann/kite").text


@pytest.mark.parametrize("kind", HANDLERS)
def test_each_parameter_gets_its_own_value(app, kind):
    assert answer(app, HANDLERS[kind]) == '["ann","kite"]'


@pytest.mark.parametrize("outer", DECORATORS)
@pytest.mark.parametrize("inner", [lambda handler: handler, only_args, without_wraps])
@pytest.mark.parametrize("kind", ["swapped", "other names", "default between", "method"])
def test_so_it_does_under_decorators(app, outer, inner, kind):
    assert answer(app, outer(inner(HANDLERS[kind]))) == '["ann","kite"]'


def test_a_wrapper_with_the_names_decides_for_the_function_inside(app):
    @wraps(swapped)
    def wrapper(req, owner, repo):
        return swapped(req, repo, owner)

    assert answer(app, wrapper) == '["ann","kite"]'


def test_one_handler_serves_routes_of_different_orders(app):
    def day(req, d=1, m=1, y=2000):
        return [y, m, d]

    app.set_route("/iso/<y:int>-<m:int>-<d:int>", day)
    app.set_route("/us/<m:int>/<d:int>/<y:int>", day)
    app.set_route("/year/<y:int>", day)
    assert call(app, "/iso/2024-3-9").text == call(app, "/us/3/9/2024").text == "[2024,3,9]"
    assert call(app, "/year/2024").text == "[2024,1,1]"
