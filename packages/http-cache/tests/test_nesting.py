"""A cached handler that calls another."""

import pytest

from harness.calls import app_of, call
from meltemi.cache import CacheProfile, http_cache_middleware_factory, response_cache
from meltemi.core import HTTPResponse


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
