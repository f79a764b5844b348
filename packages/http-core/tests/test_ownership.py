"""One response object for many clients: what a request adds to it reaches no other."""

import copy
import pickle
from functools import cache

import pytest

from harness.calls import app_of, call
from meltemi.core import (
    HTTPCookie,
    HTTPResponse,
    Respond,
    json_response,
    see_other,
    transform_chain,
    transform_handler,
)


def stamp(request, response):
    client = request.get_param("client")
    response.headers.append(("X-Client", client))
    response.cookies.append(HTTPCookie("client", client, options=request.options))
    response.write(client)
    return response


class Slotted(HTTPResponse):
    __slots__ = ("note",)

    def __init__(self):
        super().__init__()
        self.note = "kept"

    def __call__(self, start_response):
        return super().__call__(
            lambda s, headers: start_response(s, [*headers, ("X-N", self.note)])
        )


MAKERS = [HTTPResponse, Slotted, lambda: json_response([]), lambda: see_other("/next")]


@pytest.mark.parametrize("make", MAKERS)
@pytest.mark.parametrize("raised", [False, True])
@pytest.mark.parametrize("in_chain", [False, True])
def test_a_shared_response_is_the_same_for_each_client(make, raised, in_chain):
    def replies(make):
        def handler(request):
            if request.get_param("client") == "ann":
                request.vary("Accept")
                request.mark_personal()
            if raised:
                raise Respond(make())
            return make()

        if in_chain:
            app = app_of(handler, lambda options: transform_chain(stamp))
        else:
            app = app_of(transform_handler(stamp)(handler))
        return [call(app, f"/?client={client}") for client in ("ann", "bob", "eve")]

    shared = replies(cache(make))
    assert shared == replies(make)
    assert [reply["X-Client"] for reply in shared] == ["ann", "bob", "eve"]


@pytest.mark.parametrize("make", MAKERS)
def test_a_change_to_one_response_reaches_no_other(make):
    before = call(app_of(lambda request: make()))
    changed = make()
    changed.add_vary("Accept")
    changed.content_type = "text/csv"
    changed.headers.clear()
    assert call(app_of(lambda request: make())) == before


@pytest.mark.parametrize("make", MAKERS)
@pytest.mark.parametrize(
    "twin_of",
    [HTTPResponse.copy, copy.copy, copy.deepcopy, lambda r: pickle.loads(pickle.dumps(r))],
)
def test_a_copy_is_sent_as_its_original_is(make, twin_of):
    original = make()
    expected = call(app_of(lambda request: original))
    twin = twin_of(original)
    assert twin.headers == make().headers
    assert call(app_of(lambda request: twin)) == call(app_of(lambda request: original)) == expected


def test_a_server_may_change_the_list_of_headers():
    response, lists = json_response([]), []

    def start_response(status, headers):
        lists.append([*headers])
        headers.append(("Server", "mine"))

    for _ in range(2):
        response(start_response)
    assert lists[0] == lists[1]


@pytest.mark.parametrize("make", MAKERS)
def test_a_copy_has_the_status_and_the_attributes_that_were_set(make):
    response = make()
    response.status_code = 418
    assert response.copy().status_code == 418
    response.label = "mine"
    assert (response.copy().status_code, response.copy().label) == (418, "mine")
