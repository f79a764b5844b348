import inspect
import io

import pytest

from harness.calls import call, make_environ
from meltemi.core import (
    HTTPCookie,
    HTTPResponse,
    accept_method,
    file_response,
    json_response,
    secure,
    transform_handler,
)
from meltemi.router import SERVER_RETURN, Application, redirect, state

HTML = "text/html; charset=utf-8"


def written(result):
    def handler(req):
        req.write("å")
        req.write(b"!")
        return result

    return handler


def raised(req):
    req.write("å!")
    raise SERVER_RETURN(state.DONE)


def yielded(req):
    req.content_type = "text/csv"
    req.write("å")
    yield "!"


class Foreign:
    status_code = 200

    def __call__(self, start_response):
        start_response("200 OK", [("Content-Type", "text/x")])
        return ["å!".encode()]


def stamp(request, response):
    response.headers.append(("X-Stamp", "1"))
    return response


@pytest.mark.parametrize(
    ("handler", "content_type", "text"),
    [
        (lambda req: "å!", HTML, "å!"),
        (lambda req: "", HTML, ""),
        (lambda req: "å!".encode(), HTML, "å!"),
        (lambda req: {"a": "å"}, "application/json; charset=UTF-8", '{"a":"å"}'),
        (lambda req: [], "application/json; charset=UTF-8", "[]"),
        (lambda req: iter(["å", b"!"]), HTML, "å!"),
        (lambda req: io.BytesIO(b"a\nb"), HTML, "a\nb"),
        (lambda req: json_response(1), "application/json; charset=UTF-8", "1"),
        (lambda req: Foreign(), "text/x", "å!"),
        (written(state.DONE), HTML, "å!"),
        (written(state.OK), HTML, "å!"),
        (written(state.HTTP_OK), HTML, "å!"),
        (written(None), HTML, "å!"),
        (written("?"), HTML, "å!?"),
        (raised, HTML, "å!"),
        (yielded, "text/csv; charset=utf-8", "å!"),
    ],
)
@pytest.mark.parametrize("decorated", [False, True])
def test_every_kind_of_result(app, handler, content_type, text, decorated):
    if decorated:
        handler = secure(accept_method("GET")(transform_handler(stamp)(handler)))
    app.set_route("/", handler)
    reply = call(app, environ={"wsgi.url_scheme": "https"})
    assert (reply.code, reply["Content-Type"], reply.text) == (200, content_type, text)
    assert reply["X-Stamp"] == ("1" if decorated else None)


def test_decorators_keep_the_handler_and_pass_its_groups(app):
    def item(req, number):
        req.headers_out.add("X-Once", number)
        return state.DECLINED if number else "zero"

    twice = transform_handler(stamp)(transform_handler(stamp)(item))
    assert app.route("/<n:int>")(twice) is twice
    assert (twice.__name__, inspect.signature(twice)) == ("item", inspect.signature(item))
    assert (call(app, "/0")["X-Once"], call(app, "/1").code) == ("0", 404)


@pytest.mark.parametrize("result", [True, ("text", "200"), 1.5, 42, object()])
def test_another_result_is_a_500_that_is_explained_in_the_log(app, result, caplog):
    app.set_route("/", lambda req: result)
    assert call(app).code == 500
    assert "A handler returned" in caplog.text


def test_none_is_no_content_from_a_route_and_not_found_from_a_default_handler(app):
    app.set_route("/", lambda req: req.headers_out.add("X-Done", 1))
    app.set_default(lambda req: None)
    assert (call(app).code, call(app)["X-Done"], call(app, "/other").code) == (204, "1", 404)


@pytest.mark.parametrize("attribute", ["status", "state"])
@pytest.mark.parametrize("result", ["x", {"a": 1}, iter("x"), HTTPResponse(), state.DONE])
def test_the_status_and_headers_on_the_request_are_sent(app, attribute, result):
    def handler(req):
        setattr(req, attribute, state.HTTP_CREATED)
        req.headers_out.add("My-Param", 4)
        return result

    app.set_route("/", handler)
    reply = call(app)
    assert (reply.code, reply["My-Param"]) == (201, "4")


def test_a_shared_response_is_never_changed(app):
    shared = HTTPResponse()
    app.set_route("/", lambda req: shared)
    app.add_pre_process(lambda req: req.headers_out.add("Set-Cookie", "a=1"))
    app.add_post_process(lambda req: req.write("!"))
    assert [(r["Set-Cookie"], r.text) for r in (call(app), call(app))] == [("a=1", "!")] * 2


def test_content_type_and_length_read_the_request_and_set_the_reply(app):
    def handler(req):
        req.content_type = "text/plain; charset=iso-8859-2"
        req.content_length = 1
        req.write(f"č {req.content_type} {req.content_length}")
        return state.DONE

    app.set_route("/", handler, "POST")
    reply = call(app, body=b"abc", headers={"Content-Type": "a/b"})
    assert reply.all("Content-Type") == ["text/plain; charset=iso-8859-2"]
    assert (reply.body, reply.all("Content-Length")) == (b"\xe8 a/b 3", ["7"])


def test_headers_out_refuses_a_repeat_but_of_set_cookie(app):
    def handler(req):
        req.headers_out.add("Content-Type", "text/x")
        with pytest.raises(KeyError, match="content-type"):
            req.headers_out.add("content-type", "text/y")
        req.headers_out.add_header("Link", "<a>", rel="next")
        return ""

    app.set_route("/", handler)
    reply = call(app)
    assert (reply["Content-Type"], reply["Link"]) == ("text/x", '<a>; rel="next"')


def test_a_hook_can_add_its_header_again_to_a_reply_from_a_cache(app):
    stored = HTTPResponse()
    stored.headers += [("Age", "3"), ("X-Line", "red")]
    app.set_route("/", lambda req: stored)
    app.add_post_process(lambda req: req.headers_out.add("X-Line", "blue"))
    reply = call(app)
    assert (reply.code, reply.all("X-Line")) == (200, ["blue"])


def test_a_line_break_in_a_header_never_reaches_the_wire(app):
    app.set_route("/", lambda req: req.headers_out.add("X", "a\r\nSet-Cookie: b=1") or "")
    reply = call(app)
    assert (reply.code, reply["X"]) == (500, None)


def test_a_broken_cookie_or_error_header_still_gives_a_500(app):
    def handler(req):
        req.headers_out.add("Set-Cookie", "a\n")
        req.err_headers_out.add("X", "b\n")
        return state.HTTP_FORBIDDEN

    app.set_route("/", handler)
    assert call(app).code == 500


def with_cookie(response):
    response.cookies.append(HTTPCookie("c", "3"))
    return response


@pytest.mark.parametrize(
    ("ending", "code"),
    [
        (lambda req: redirect(req, "/x"), 302),
        (lambda req: file_response(req, __file__), 200),
        (lambda req: req.sendfile(__file__) and state.DONE, 200),
        (lambda req: state.HTTP_FORBIDDEN, 403),
        (lambda req: with_cookie(HTTPResponse()), 200),
    ],
)
def test_two_cookies_arrive_however_the_handler_ends(app, ending, code):
    def handler(req):
        req.headers_out.add("Set-Cookie", "a=1")
        req.headers_out.add("Set-Cookie", "b=2")
        return ending(req)

    app.set_route("/", handler)
    reply = call(app)
    assert (reply.code, reply.all("Set-Cookie")[:2]) == (code, ["a=1", "b=2"])


@pytest.mark.parametrize(("permanent", "code"), [(False, 302), (True, 301)])
def test_redirect_raises_and_replaces_what_was_written(app, permanent, code):
    def handler(req):
        req.write("lost")
        redirect(req, "/tag/naïve\r\n", permanent, text="<b>")

    app.set_route("/", handler)
    reply = call(app)
    assert (reply.code, reply["Location"], reply.text) == (code, "/tag/na%C3%AFve%0D%0A", "<b>")
    assert reply["Content-Type"].startswith("text/plain")


@pytest.mark.parametrize(
    ("part", "sent"), [((), b"abcdefgh"), ((2, 3), b"cde"), ((6, 9), b"gh"), ((0, 0), b"")]
)
def test_sendfile_writes_a_part_and_returns_its_length(app, tmp_path, part, sent):
    (tmp_path / "f").write_bytes(b"abcdefgh")
    app.set_route("/", lambda req: str(req.sendfile(tmp_path / "f", *part)))
    assert call(app).body == sent + str(len(sent)).encode()


class TestSendingEarly:
    @staticmethod
    def serve(app, has_write=True, **environ):
        """Return what the server saw, in order."""
        events = app.options["events"] = []

        def start_response(status, headers):
            events.append(dict(headers))
            return events.append if has_write else None

        events += app(make_environ(environ=environ), start_response)
        return events

    @pytest.fixture
    def flushing(self, app):
        @app.route("/")
        @transform_handler(stamp)
        def handler(req):
            req.headers_out.add("X-Early", 1)
            req.write("a")
            req.flush()
            req.options.get("events", []).append("handler")
            req.write("b")
            return "c"

        return app

    def test_flush_sends_at_once(self, flushing):
        headers, *rest = self.serve(flushing)
        assert rest == [b"a", "handler", b"bc"] or rest == [b"a", "handler", b"b", b"c"]
        assert (headers["X-Early"], headers["X-Stamp"], headers["Content-Type"]) == ("1", "1", HTML)
        assert "Content-Length" not in headers

    def test_without_write_it_buffers(self, flushing):
        _, marker, *chunks = self.serve(flushing, has_write=False)
        assert (marker, b"".join(chunks)) == ("handler", b"abc")

    def test_head_sends_no_body(self, flushing):
        assert call(flushing, method="HEAD").body == b""

    def test_a_full_buffer_is_sent(self, app):
        @app.route("/")
        def handler(req):
            req.content_length = 7
            for text in ("abc", "def", "g"):
                req.write(text)
                req.options["events"].append(text)
            return state.DONE

        headers, *rest = self.serve(app, poor_BufferSize="5")[1:]
        assert (rest, headers["Content-Length"]) == ([b"abcdef", "def", "g", b"g"], "7")

    def test_a_crash_afterwards_goes_to_the_server_so_the_reply_is_seen_to_break(self, app):
        app.set_route("/", lambda req: req.flush() or 1 / 0)
        with pytest.raises(ZeroDivisionError):
            call(app)

    def test_a_late_header_is_reported(self, app, caplog):
        app.set_route("/", lambda req: req.flush() or req.headers_out.add("X", 1))
        assert call(app)["X"] is None
        assert "after they were sent" in caplog.text


@pytest.mark.parametrize("method", ["GET", "HEAD"])
@pytest.mark.parametrize(
    "hook", [lambda req: None, lambda req: 1 / 0, lambda req: redirect(req, "/")]
)
def test_a_generator_is_closed_once(app, method, hook):
    closed = []

    @app.route("/")
    def handler(req):
        try:
            yield from "ab"
        finally:
            closed.append(True)

    app.add_post_process(hook)
    call(app, method=method)
    assert closed == [True]


def test_a_generator_can_raise_a_state_before_its_first_chunk(app):
    @app.route("/")
    def handler(req):
        raise SERVER_RETURN(state.HTTP_FORBIDDEN)
        yield

    assert call(app).code == 403


def test_x_powered_by_is_sent_only_when_set():
    app = Application()
    app.set_route("/", lambda req: "")
    app.set_route("/early", lambda req: req.flush())
    assert call(app)["X-Powered-By"] is None
    app.powered_by = "wind"
    assert [call(app, path)["X-Powered-By"] for path in ("/", "/early", "/x")] == ["wind"] * 3


def test_a_generator_under_way_may_flush_but_not_write(app):
    @app.route("/<action>")
    def stream(req, action):
        yield "a"
        req.flush() if action == "flush" else req.write("b")
        yield "c"

    assert call(app, "/flush").text == "ac"
    with pytest.raises(RuntimeError, match="yield the data"):
        call(app, "/write")


@pytest.mark.parametrize(
    "handler",
    [
        lambda req: ("", 302, {"Location": "https://möbel.example/日本"}),
        lambda req: req.headers_out.add("Location", "https://möbel.example/日本") or 302,
    ],
)
def test_a_location_is_escaped_however_it_is_set(app, handler):
    app.set_route("/", handler)
    assert call(app)["Location"] == "https://xn--mbel-5qa.example/%E6%97%A5%E6%9C%AC"
