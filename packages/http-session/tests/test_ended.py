import pytest
from wheezy.caching import MemoryCache

PAGE = {"Accept": "text/html,application/xhtml+xml,*/*;q=0.8"}


@pytest.fixture(params=[lambda: None, MemoryCache], ids=["cookie", "store"])
def client(visitor, request, clock):
    """A visitor whose session has expired."""
    client = visitor(SESSION_STORE=request.param(), SESSION_MAX_AGE=60)
    client.store(user="ann")
    clock.now += 61
    return client


@pytest.mark.parametrize("headers", [PAGE, {**PAGE, "Sec-Fetch-Dest": "document"}])
def test_loading_a_page_removes_the_cookie(client, headers):
    response = client.visit(dict, headers=headers)
    assert (client.result, client.cookies, response["Cache-Control"]) == ({}, {}, "private")


@pytest.mark.parametrize("headers", [{}, {"Accept": "*/*"}, {**PAGE, "Sec-Fetch-Dest": "empty"}])
def test_a_script_leaves_it_since_it_may_overlap_a_sign_in(client, headers):
    assert client.visit(dict, headers=headers)["Set-Cookie"] is None


def test_a_page_that_writes_replaces_it(client):
    response = client.visit(lambda session: session.update(n=1), headers=PAGE)
    assert (len(response.all("Set-Cookie")), client.data) == (1, {"n": 1})


def test_it_stays_beside_one_that_opens(client):
    ended = client.cookies["SESSID"]
    client.store(user="bo")
    both = f"SESSID={ended}; SESSID={client.cookies['SESSID']}"
    response = client.visit(dict, headers={**PAGE, "Cookie": both})
    assert (client.result, response["Set-Cookie"]) == ({"user": "bo"}, None)


def test_another_sites_cookie_is_never_removed(client, visitor):
    other = visitor(like=client, SECRET_KEY="the key of another site")
    assert other.visit(dict, headers=PAGE)["Set-Cookie"] is None
