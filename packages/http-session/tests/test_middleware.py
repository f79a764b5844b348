from wsgiref.util import FileWrapper

import pytest

from harness.calls import app_of, call, make_environ
from meltemi.core import (
    HTTPError,
    HTTPResponse,
    Respond,
    StreamingResponse,
    file_response,
    redirect,
)
from meltemi.session import Session, session_middleware_factory

KEY = "a key of sixteen bytes or more"


def public_page():
    response = HTTPResponse()
    response.set_header("Cache-Control", "public, max-age=60, s-maxage=600")
    return response


def test_a_session_that_is_not_used_leaves_no_trace(visitor):
    client = visitor()
    client.store(n=1)
    reply = client.request(lambda request: public_page())
    assert reply == call(app_of(lambda request: public_page()))


def test_reading_marks_the_reply_as_personal_and_sets_no_cookie(visitor):
    def handler(request):
        request.session.get("cart")
        assert [(s.cookie_name, s.changed) for s in request.personal] == [("SESSID", False)]
        return public_page()

    newcomer, regular = visitor(), visitor()
    regular.store(cart=[1])
    for client in (newcomer, regular):
        reply = client.request(handler)
        assert (reply["Vary"], reply["Set-Cookie"]) == ("Cookie", None)
        assert reply["Cache-Control"] == "private, max-age=60"


def test_a_change_within_a_nested_list_is_saved(visitor):
    client = visitor()
    client.store(cart={"items": [1]})
    assert client.ask(lambda session: session["cart"]["items"].append(2) or session.changed)
    assert client.data == {"cart": {"items": [1, 2]}}


def test_only_a_real_change_is_saved(visitor):
    client = visitor()
    client.store(n=1)
    assert client.store(n=1)["Set-Cookie"] is None
    client.store(n=True)  # equal, and yet another value
    assert client.data["n"] is True
    client.visit(Session.clear)
    assert client.data == {}


@pytest.mark.parametrize(
    ("ending", "status"), [(None, 404), (HTTPError(409), 409), (Respond(redirect("/")), 302)]
)
def test_the_cookie_goes_out_with_any_reply(ending, status):
    def handler(request):
        request.session["n"] = 1
        if ending:
            raise ending

    reply = call(app_of(handler, session_middleware_factory, SECRET_KEY=KEY))
    assert (reply.code, len(reply.all("Set-Cookie")), reply["Vary"]) == (status, 1, "Cookie")


def test_a_shared_response_never_keeps_a_clients_cookie(visitor):
    shared = public_page()
    assert visitor().request(lambda request: request.session.touch() or shared)["Set-Cookie"]
    reply = visitor().request(lambda request: shared)
    assert reply == call(app_of(lambda request: public_page()))


def test_header_and_the_middleware_send_one_cookie_between_them(visitor):
    def handler(request):
        assert Session(request) is request.session
        response = HTTPResponse()
        Session(request).header(request, response)
        request.session["later"] = True
        return response

    client = visitor()
    assert len(client.request(handler).all("Set-Cookie")) == 1
    assert client.data == {"later": True}


def test_a_session_that_an_outer_middleware_opened_is_the_same_one(visitor):
    def outer(request, following):
        Session(request)["outer"] = 1
        return following(request)

    client = visitor([lambda options: outer, session_middleware_factory])
    client.store(inner=2)
    assert visitor(like=client).data == {"outer": 1, "inner": 2}


def test_a_session_of_another_name_stands_beside_it(visitor):
    def handler(request):
        request.session["user"] = "ann"
        cart, response = Session(request, sid="cart"), HTTPResponse()
        cart["items"] = 3
        cart.header(response)
        return response

    client = visitor()
    client.request(handler)
    assert client.data == {"user": "ann"}
    assert visitor(like=client, SESSION_COOKIE_NAME="cart").data == {"items": 3}


def test_replacing_the_session_is_an_error_and_not_a_silent_loss(visitor):
    with pytest.raises(TypeError, match=r"request\.session was replaced"):
        visitor().request(lambda request: setattr(request, "session", {"user": "ann"}))


def streamed(request, during, cache_control=None):
    def body():
        during()
        yield "body"

    response = StreamingResponse(body())
    response.set_header("Cache-Control", cache_control)
    return response


def started_early(request, during, cache_control=None):
    head = HTTPResponse()
    head.set_header("Cache-Control", cache_control)
    request.start_reply(head)(b"body")
    during()


@pytest.mark.parametrize("send", [streamed, started_early])
class TestOnceTheHeadersAreSent:
    def test_an_earlier_change_has_gone_out_with_them(self, visitor, caplog, send):
        def handler(request):
            request.session["n"] = 1
            return send(request, lambda: request.session["n"], "public")

        client = visitor()
        assert client.request(handler).text == "body"
        assert (client.data, caplog.text) == ({"n": 1}, "")

    def test_a_later_change_is_logged_as_lost(self, visitor, caplog, send):
        reply = visitor().request(lambda r: send(r, lambda: r.session.update(n=1)))
        assert (reply.text, reply["Set-Cookie"]) == ("body", None)
        assert "changed its session after the headers were sent" in caplog.text

    @pytest.mark.parametrize(
        ("cache_control", "logged"),
        [("public", True), ("max-age=60", True), ("Private, max-age=60", False), (None, False)],
    )
    def test_a_first_read_is_logged_if_proxies_may_keep_the_reply(
        self, visitor, caplog, send, cache_control, logged
    ):
        visitor().request(lambda r: send(r, lambda: None, cache_control))
        assert caplog.text == ""
        visitor().request(lambda r: send(r, lambda: r.session.get("user"), cache_control))
        assert ("first read its session" in caplog.text) == logged


def test_a_file_still_goes_through_the_servers_file_wrapper():
    def handler(request):
        request.session.get("user")
        return file_response(request, __file__)

    app = app_of(handler, session_middleware_factory, SECRET_KEY=KEY)
    body = app(make_environ(environ={"wsgi.file_wrapper": FileWrapper}), lambda *reply: None)
    body.close()
    assert type(body) is FileWrapper


def test_a_host_cookie_does_without_the_default_domain():
    def handler(request):
        request.session["n"] = 1
        return HTTPResponse()

    options = {"SECRET_KEY": KEY, "SESSION_COOKIE_NAME": "__Host-s"}
    app = app_of(handler, session_middleware_factory, HTTP_COOKIE_DOMAIN="example.org", **options)
    assert call(app)["Set-Cookie"].endswith("; Path=/; SameSite=Lax; Secure; HttpOnly")
    with pytest.raises(ValueError, match="Browsers refuse"):
        session_middleware_factory({"SESSION_COOKIE_DOMAIN": "example.org", **options})


def test_a_switch_given_as_text_is_refused():
    with pytest.raises(ValueError, match="SESSION_COOKIE_SECURE is a bool"):
        session_middleware_factory({"SESSION_COOKIE_SECURE": "False"})
