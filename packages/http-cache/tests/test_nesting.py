"""Replies that more than one cached handler goes into."""

import pytest

from harness.calls import app_of, call
from meltemi.cache import (
    CacheProfile,
    environ_cache_adapter_middleware_factory,
    http_cache_middleware_factory,
    invalidate,
    response_cache,
    wsgi_cache,
)
from meltemi.core import (
    HTTPError,
    HTTPResponse,
    StreamingResponse,
    WSGIApplication,
    wsgi_adapter_middleware_factory,
)


def server(**vary):
    return CacheProfile("server", 60, **vary)


def nested(outer, inner):
    renders = []

    @response_cache(inner)
    def listing(request):
        response = HTTPResponse()
        response.write(request.query.getfirst("sort", ""))
        return response

    @response_cache(outer)
    def page(request):
        renders.append(request)
        response = listing(request)
        response.write(request.query.getfirst("page", ""))
        return response

    return app_of(page, http_cache_middleware_factory), renders


@pytest.mark.parametrize("varied", [["page", "sort"], "*"])
def test_the_outer_profile_counts(varied):
    app, renders = nested(server(vary_query=varied), server(vary_query="sort"))
    assert [call(app, f"/?sort=a&page={n}").text for n in (1, 2, 1, 2)] == ["a1", "a2"] * 2
    assert len(renders) == 2


@pytest.mark.parametrize(
    ("outer", "inner"),
    [
        (None, server()),
        (server(), None),
        (CacheProfile("client", 60), None),
        (CacheProfile("public", 60), server()),
        (server(), server(vary_query="sort")),
        (server(), server(vary_cookies="user")),
        (server(), server(http_vary="Accept")),
    ],
)
def test_nobody_keeps_a_reply_that_either_profile_would_not_share(outer, inner):
    app, _ = nested(outer, inner)
    replies = [call(app, f"/?sort={letter}") for letter in "ab"]
    assert [reply.text for reply in replies] == ["a", "b"]
    assert replies[1]["Cache-Control"] == "no-cache, no-store"


def says(text, **attributes):
    response = HTTPResponse()
    response.write(text)
    vars(response).update(attributes)
    return response


@response_cache(server())
def news(request):
    response = says("news for ")
    response.cache_dependency.append("news")
    return response


@response_cache(server(vary_cookies="user"))
def name(request):
    return says(request.cookies["user"])


def in_turn(request):
    response = news(request)
    response.buffer += name(request).buffer
    return response


@response_cache(server())
def streamed(request):
    return StreamingResponse(chunk for part in (news, name) for chunk in part(request).buffer)


@response_cache(server(vary_cookies="user"))
def around_an_own_profile(request):
    response = response_cache()(lambda r: says("news for ", cache_profile=server()))(request)
    response.write(request.cookies["user"])
    return response


def in_place_of_a_refusal(request):
    @response_cache(server(vary_cookies="user"))
    def for_members(request):
        if request.cookies["user"] == "ann":
            raise HTTPError(403)
        return says("news for bob")

    try:
        return for_members(request)
    except HTTPError:
        return response_cache(server())(lambda r: says("news for ann"))(request)


def greetings(app):
    return [call(app, headers={"Cookie": f"user={user}"}).text for user in ("ann", "bob", "ann")]


@pytest.mark.parametrize(
    "handler", [in_turn, streamed, around_an_own_profile, in_place_of_a_refusal]
)
def test_no_one_gets_a_part_that_was_made_for_another(handler):
    app = app_of(handler, http_cache_middleware_factory)
    assert greetings(app) == ["news for ann", "news for bob", "news for ann"]


@pytest.mark.parametrize("personal_outside", [True, False])
def test_nor_from_nested_wsgi_applications(personal_outside):
    profiles = [server(), server(vary_cookies="user")]

    @wsgi_cache(profiles[not personal_outside])
    def inner(environ, start_response):
        start_response("200 OK", [])
        return [environ["HTTP_COOKIE"][5:].encode()]

    outer = wsgi_cache(profiles[personal_outside])(lambda *args: inner(*args))
    chain = [
        http_cache_middleware_factory,
        environ_cache_adapter_middleware_factory,
        wsgi_adapter_middleware_factory,
    ]
    assert greetings(WSGIApplication(chain, {"wsgi_app": outer})) == ["ann", "bob", "ann"]


def test_a_page_depends_on_what_its_parts_depend_on():
    @response_cache(server())
    def page(request):
        return says(f"<p>{news(request).buffer}")

    app = app_of(page, http_cache_middleware_factory)
    assert [call(app)["Age"], call(app)["Age"]] == [None, "0"]
    invalidate(app.options["http_cache"], "news")
    assert call(app)["Age"] is None


@pytest.mark.parametrize("raised", [True, False])
def test_a_caller_that_fails_on_another_workers_page_does_not_fail_the_request(raised):
    def page(request):
        number = response_cache(server())(lambda r: says("1"))(request)
        if raised or number.buffer == [b"1"]:
            number.buffer = [b"<b>%d</b>" % int(number.buffer[0])]
        else:
            number.status_code = 500
        return number

    first = app_of(page, http_cache_middleware_factory)
    second = app_of(page, http_cache_middleware_factory, http_cache=first.options["http_cache"])
    assert [call(first).text, call(second).text] == ["<b>1</b>"] * 2
