import pytest
from wheezy.caching import MemoryCache

from meltemi.session import Flash, Session


@pytest.fixture(params=[lambda: None, MemoryCache], ids=["cookie", "store"])
def client(visitor, request):
    return visitor(SESSION_STORE=request.param())


def test_messages_wait_for_the_request_that_takes_them(client):
    client.visit(lambda session: session.flash("Saved <b>"))
    client.visit(lambda session: session.flash("Too late", category="error"))
    client.store(user="ann")
    first, second = client.ask(Session.pop_flashes)
    assert (first.message, first.category) == ("Saved <b>", "message")
    assert second == Flash("Too late", "error")
    assert (client.ask(Session.pop_flashes), client.data) == ([], {"user": "ann"})


def test_asking_when_there_are_none_changes_nothing(client):
    response = client.visit(lambda session: (session.pop_flashes(), session.changed))
    assert (client.result, response["Set-Cookie"]) == (([], False), None)


def test_one_that_is_shown_at_once_is_never_saved(client):
    response = client.visit(lambda session: session.flash("Hi") or session.pop_flashes())
    assert (client.result, response["Set-Cookie"]) == ([("Hi", "message")], None)


def test_one_can_follow_signing_out(client):
    client.store(user="ann")
    client.visit(lambda session: session.destroy() or session.flash("Signed out"))
    assert client.ask(Session.pop_flashes) == [("Signed out", "message")]


def test_a_cookie_that_held_nothing_else_is_removed(visitor):
    client = visitor()
    client.visit(lambda session: session.flash("Hi"))
    client.visit(Session.pop_flashes)
    assert client.cookies == {}


def test_one_that_holds_a_csrf_secret_stays(client):
    token = client.ask(lambda session: session.flash("Hi") or session.csrf_token())
    client.visit(Session.pop_flashes)
    assert client.ask(lambda session: session.accepts_csrf_token(token))


@pytest.mark.parametrize(("args", "name"), [((KeyError(),), "message"), (("Hi", 1), "category")])
def test_what_is_not_text_is_refused(client, args, name):
    with pytest.raises(TypeError, match=f"flash {name} is text"):
        client.visit(lambda session: session.flash(*args))


def test_a_flash_prints_as_its_message():
    assert f"{Flash('Saved', 'success')}" == "Saved"
