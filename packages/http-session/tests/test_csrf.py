import json
import re
from io import BytesIO

import pytest
from wheezy.caching import MemoryCache

from harness.calls import MULTIPART, multipart_body
from meltemi.core import HTTPResponse
from meltemi.session import Session, csrf_middleware_factory, session_middleware_factory

JSON = {"Content-Type": "application/json"}


@pytest.fixture
def guarded(visitor):
    def make(options=(), **settings):
        csrf = csrf_middleware_factory(**settings) if settings else csrf_middleware_factory
        return visitor([session_middleware_factory, csrf], **dict(options))

    return make


@pytest.fixture
def client(guarded):
    return guarded()


@pytest.fixture
def token(client):
    return client.ask(Session.csrf_token)


def post(client, target="/", method="POST", **kwargs):
    client.result = None
    return client.request(lambda request: "handled", target, method, **kwargs)


def passes(client, *args, **kwargs):
    return (post(client, *args, **kwargs).code, client.result) == (200, "handled")


def cause(client, *args, **kwargs):
    reply = post(client, *args, **kwargs)
    assert (reply.code, client.result) == (403, None)
    assert reply["Content-Type"].startswith("text/plain")
    return reply.text


class TestTokens:
    @pytest.mark.parametrize("method", ["GET", "HEAD", "OPTIONS", "TRACE"])
    def test_safe_methods_pass_and_do_not_read_the_session(self, client, method):
        reply = post(client, method=method, headers={"Sec-Fetch-Site": "cross-site"})
        assert (reply.code, reply["Vary"]) == (200, None)

    @pytest.mark.parametrize("method", ["POST", "PUT", "PATCH", "DELETE", "PROPPATCH"])
    def test_any_other_needs_the_token(self, client, token, method):
        assert passes(client, method=method, headers={"X-CSRF-Token": token})
        assert "the token is missing" in cause(client, method=method)

    def test_in_a_form_that_the_handler_can_still_read(self, client, token):
        body = f"note=hi&csrf_token={token}".encode()
        client.request(lambda request: (request.form["note"], request.body), body=body)
        assert client.result == (["hi"], body)

    def test_in_a_multipart_form_with_a_large_upload(self, guarded):
        client = guarded({"UPLOAD_MEMORY": 100})
        token = client.ask(Session.csrf_token).encode()
        body = multipart_body(
            [('name="f"; filename="a"', b"x" * 999), ('name="csrf_token"', token)]
        )
        headers = {"Content-Type": MULTIPART}
        client.request(lambda request: request.files["f"][0].value, body=body, headers=headers)
        assert client.result == b"x" * 999

    def test_in_a_json_object(self, client, token):
        body = json.dumps({"csrf_token": token, "n": 1}).encode()
        client.request(lambda request: request.json["n"], body=body, headers=JSON)
        assert client.result == 1

    def test_in_the_header_it_leaves_the_body_unread(self, client, token):
        stream = BytesIO(b"a=1")
        headers = {"X-CSRF-Token": token}
        assert passes(client, body=b"a=1", headers=headers, environ={"wsgi.input": stream})
        assert stream.tell() == 0

    def test_never_in_the_query(self, client, token):
        assert "missing" in cause(client, f"/?csrf_token={token}")

    @pytest.mark.parametrize(
        ("document", "message"),
        [
            ([], "missing"),
            (None, "missing"),
            ({"csrf_token": []}, "missing"),
            ({"csrf_token": 7}, "not this session's"),
            ({"csrf_token": {"a": 1}}, "not this session's"),
            ({"csrf_token": "é" * 64}, "not this session's"),
            ({"csrf_token": "0" * 64}, "not this session's"),
        ],
    )
    @pytest.mark.usefixtures("token")
    def test_other_json_is_refused(self, client, document, message):
        assert message in cause(client, body=json.dumps(document).encode(), headers=JSON)

    @pytest.mark.usefixtures("token")
    def test_a_body_that_cannot_be_read_is_a_400(self, client):
        assert (post(client, body=b"{", headers=JSON).code, client.result) == (400, None)

    def test_another_sessions_is_refused(self, guarded, token):
        other = guarded()
        other.ask(Session.csrf_token)
        assert "not this session's" in cause(other, headers={"X-CSRF-Token": token})

    def test_a_session_that_was_given_none_takes_none(self, client):
        assert "no token was issued" in cause(client, headers={"X-CSRF-Token": "0" * 64})
        assert client.ask(lambda session: session.accepts_csrf_token("0" * 64)) is False

    def test_each_is_another_text_and_all_are_valid(self, client, token):
        assert client.visit(Session.csrf_token)["Set-Cookie"] is None
        second = client.result
        assert re.fullmatch("[0-9a-f]{64}", second)
        assert token[:32] != second[:32]
        assert token[32:] != second[32:]
        assert all(passes(client, headers={"X-CSRF-Token": each}) for each in (token, second))

    def test_the_secret_is_no_part_of_the_data(self, client, token):
        assert client.data == {}
        client.store(n=1)
        client.visit(Session.clear)
        assert passes(client, headers={"X-CSRF-Token": token})

    @pytest.mark.parametrize("store", [None, MemoryCache()], ids=["cookie", "store"])
    @pytest.mark.parametrize("action", [Session.renew, Session.destroy])
    def test_signing_in_or_out_ends_them(self, guarded, store, action):
        client = guarded({"SESSION_STORE": store})
        old = client.ask(Session.csrf_token)
        new = client.ask(lambda session: action(session) or session.csrf_token())
        assert "not this session's" in cause(client, headers={"X-CSRF-Token": old})
        assert passes(client, headers={"X-CSRF-Token": new})

    @pytest.mark.parametrize("after", [[], [session_middleware_factory]])
    def test_the_session_middleware_may_come_later_or_not_at_all(self, visitor, after):
        def form(request):
            response = HTTPResponse()
            response.write(Session(request).csrf_token())
            Session(request).header(response)
            return response

        client = visitor([csrf_middleware_factory, *after])
        assert passes(client, headers={"X-CSRF-Token": client.request(form).text})


class TestOrigins:
    @pytest.fixture
    def client(self, guarded):
        return guarded(trusted_origins="HTTPS://App.test:443/")

    def sent(self, token, site, origin, host="shop.test"):
        headers = {"Sec-Fetch-Site": site, "Origin": origin, "Host": host, "X-CSRF-Token": token}
        return {"headers": headers}

    @pytest.mark.parametrize(
        ("site", "origin", "host"),
        [
            ("same-origin", "https://public.test", "behind-a-proxy"),
            ("none", None, "shop.test"),
            ("same-origin", "null", "shop.test"),
            (None, "null", "shop.test"),
            (None, None, "shop.test"),
            (None, "http://shop.test", "Shop.test:80"),
            (None, "https://shop.test", "shop.test"),
            (None, "http://[::1]:8080", "[::1]:8080"),
            ("cross-site", "https://app.test", "shop.test"),
            (None, "https://app.test", "shop.test"),
        ],
    )
    def test_our_own_and_the_trusted_pass_with_a_token(self, client, token, site, origin, host):
        assert passes(client, **self.sent(token, site, origin, host))
        assert "missing" in cause(client, **self.sent(None, site, origin, host))

    @pytest.mark.parametrize(
        ("site", "origin", "message"),
        [
            ("cross-site", "https://other.test", "'https://other.test' is not trusted"),
            ("same-site", "http://blog.shop.test", "Sec-Fetch-Site is 'same-site'"),
            ("cross-site", None, "another origin is not trusted"),
            ("cross-site", "http://shop.test", "Sec-Fetch-Site is 'cross-site'"),
            (None, "http://other.test", "'http://other.test' is not http://shop.test"),
            (None, "http://shop.test:8080", "is not http://shop.test"),
            (None, "http://shop.test.other.test", "is not http://shop.test"),
            (None, "http://app.test", "is not trusted"),
            ("cross-site", "null", "'null' is not trusted"),
            ("same-site", "null", "'null' is not trusted"),
        ],
    )
    def test_others_are_refused_even_with_a_token(self, client, token, site, origin, message):
        assert message in cause(client, **self.sent(token, site, origin))

    def test_http_is_not_the_origin_of_an_https_site(self, client, token):
        sent = self.sent(token, None, "http://shop.test")
        assert "not https://shop.test" in cause(
            client, environ={"wsgi.url_scheme": "https"}, **sent
        )

    def test_the_origin_can_be_checked_alone_without_a_key(self, visitor):
        client = visitor([csrf_middleware_factory(require_token=False)], SECRET_KEY=None)
        assert passes(client, headers={"Sec-Fetch-Site": "same-origin"})
        assert "cross-site" in cause(client, headers={"Sec-Fetch-Site": "cross-site"})

    def test_a_null_origin_is_refused_where_no_token_backs_it(self, guarded):
        client = guarded(require_token=False)
        assert "Origin 'null'" in cause(client, headers={"Origin": "null"})
        assert passes(client, headers={"Origin": "null", "Sec-Fetch-Site": "same-origin"})


class TestSettings:
    @pytest.mark.parametrize("mount", ["", "/shop"])
    @pytest.mark.parametrize(
        ("path", "exempt"),
        [
            ("/pay", True),
            ("/pay/more", False),
            ("/hooks/mail/in", True),
            ("/hooks", False),
            ("/hooksmith", False),
            ("/hooks/../admin", False),
            ("/", False),
        ],
    )
    def test_exempt_paths_lie_below_the_mount_prefix(self, guarded, mount, path, exempt):
        client = guarded(exempt=["/pay", "/hooks/*"])
        sent = {"headers": {"Sec-Fetch-Site": "cross-site"}, "environ": {"SCRIPT_NAME": mount}}
        assert post(client, path, **sent).code == (200 if exempt else 403)

    def test_a_function_can_exempt(self, guarded):
        client = guarded(exempt=lambda request: "Authorization" in request.headers)
        assert passes(client, headers={"Authorization": "Bearer t"})
        assert cause(client)

    @pytest.mark.parametrize(
        ("settings", "message"),
        [
            ({"exempt": "hooks"}, "An exempt path is like"),
            ({"exempt": "/hooks*"}, "An exempt path is like"),
            ({"exempt": [re.compile("/hooks")]}, "An exempt path is like"),
            ({"trusted_origins": "app.test"}, "needs a scheme"),
            ({"trusted_origins": ["https://*.app.test"]}, "wildcard"),
            ({"trusted_origins": ["https://app.test/path"]}, "without a path"),
            ({"require_token": "false"}, "require_token is a bool"),
            ({"trusted_origins": [None]}, "None is not an origin"),
        ],
    )
    def test_an_unfit_one_is_refused_at_start_up(self, settings, message):
        with pytest.raises(ValueError, match=message):
            csrf_middleware_factory(**settings)

    def test_they_are_given_by_name(self):
        with pytest.raises(TypeError, match="by name"):
            csrf_middleware_factory(["/hooks/*"])
