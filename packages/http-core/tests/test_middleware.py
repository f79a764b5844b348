import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.calls import app_of, call
from meltemi.core import HTTPResponse, allowed_hosts, cors, json_response, trusted_proxies

EVERY_HEADER = [f"X-Forwarded-{name}" for name in ("For", "Proto", "Host", "Port", "Prefix")]


def where(request):
    response = HTTPResponse()
    response.write(f"{request.remote_addr} {request.url}")
    return response


def forwarded(**values):
    return {f"X-Forwarded-{name}": value for name, value in values.items()}


def test_forwarding_headers_count_only_when_opted_in():
    headers = forwarded(For="192.0.2.1", Proto="https", Host="other.test")
    assert call(app_of(where), headers=headers).text == "127.0.0.1 http://localhost/"
    trusting = app_of(where, trusted_proxies())
    assert call(trusting, headers=headers).text == "192.0.2.1 https://localhost/"


@pytest.mark.parametrize(
    ("hops", "headers", "expected"),
    [
        (
            1,
            forwarded(Proto="https", Host="[2001:db8::7]", Port="8443"),
            "127.0.0.1 https://[2001:db8::7]:8443/",
        ),
        (
            1,
            forwarded(Proto="HTTPS", Host="[2001:db8::7]:81", Port="443"),
            "127.0.0.1 https://[2001:db8::7]/",
        ),
        (
            1,
            forwarded(For="forged, 2001:db8::1", Prefix="/shop/"),
            "2001:db8::1 http://localhost/shop/",
        ),
        (
            2,
            forwarded(For="forged, 192.0.2.1:55, 192.0.2.9", Proto="https"),
            "192.0.2.1 https://localhost/",
        ),
        (2, forwarded(For="192.0.2.9"), "127.0.0.1 http://localhost/"),
        (1, forwarded(Host="[:]", Port="65536"), "127.0.0.1 http://localhost/"),
        (
            1,
            forwarded(For="<b>", Proto="ftp", Host="a/b", Port="x", Prefix="//a"),
            "127.0.0.1 http://localhost/",
        ),
    ],
)
def test_x_forwarded(hops, headers, expected):
    assert (
        call(app_of(where, trusted_proxies(hops, EVERY_HEADER)), headers=headers).text == expected
    )


@pytest.mark.parametrize(
    ("hops", "header", "expected"),
    [
        (
            1,
            'For="[2001:db8::1]:9";proto=https;host="[2001:db8::7]:8443"',
            "2001:db8::1 https://[2001:db8::7]:8443/",
        ),
        (1, 'for="open quote;host=forged.test, for=192.0.2.1', "192.0.2.1 http://localhost/"),
        (
            2,
            'for=192.0.2.1;host="a.test:443";proto=https, for=192.0.2.9',
            "192.0.2.1 https://a.test/",
        ),
        (2, "for=192.0.2.9", "127.0.0.1 http://localhost/"),
        (1, "for=_hidden", "127.0.0.1 http://localhost/"),
        (1, 'for=192.0.2.4;host="a,for=198.51.100.7;b="', "192.0.2.4 http://localhost/"),
        (1, r'for=192.0.2.4;host="a\",for=198.51.100.7;b=\\"', "192.0.2.4 http://localhost/"),
        (2, 'x=", for=192.0.2.4;a=",", for=192.0.2.9;a=","', "192.0.2.4 http://localhost/"),
        (1, 'for="192.0.2.4:_p"', "192.0.2.4 http://localhost/"),
        (1, 'for="[2001:DB8:0::1]:_p-1"', "2001:db8::1 http://localhost/"),
        (1, r'for="192.0.2.\4"; host=a.test:81;, ,', "192.0.2.4 http://a.test:81/"),
        (1, 'for=192.0.2.4;host="a";for=198.51.100.7;b=""', "127.0.0.1 http://localhost/"),
        (1, r'for=198.51.100.7;a=", for=192.0.2.4;host="a\"', "127.0.0.1 http://localhost/"),
        (1, 'for="192.0.2.4\0"', "127.0.0.1 http://localhost/"),
    ],
)
def test_forwarded(hops, header, expected):
    app = app_of(where, trusted_proxies(hops, "Forwarded"))
    assert call(app, headers={"Forwarded": header}).text == expected


def test_a_proxy_corrects_what_earlier_middleware_has_read():
    def early(request, following):
        return request.url and following(request)

    app = app_of(where, lambda options: early, trusted_proxies())
    assert call(app, headers=forwarded(Proto="https")).text == "127.0.0.1 https://localhost/"


@pytest.mark.parametrize(
    ("host", "status"),
    {
        "SHOP.test:8080": 200,
        "shop.test.": 200,
        "a.shop.test": 400,
        "wiki.test": 200,
        "a.b.wiki.test": 200,
        "notwiki.test": 400,
        "cdn.test": 400,
        "eu.cdn.test": 200,
        "[::1]:80": 200,
        "xn--bcher-kva.test": 200,
        "other.test,shop.test": 400,
        "other.test/.wiki.test": 400,
    }.items(),
)
def test_allowed_hosts(host, status):
    guard = allowed_hosts("shop.test", ".wiki.test", "*.cdn.test", "[::1]", "bücher.test")
    assert call(app_of(where, guard), headers={"Host": host}).code == status


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: trusted_proxies(0), "hops"),
        (lambda: trusted_proxies(1, ["Forwarded", "X-Forwarded-For"]), "alone"),
        (allowed_hosts, "at least one"),
        (lambda: allowed_hosts("shop.test:80"), "port"),
        (lambda: allowed_hosts("*"), "not a host"),
        (lambda: cors("app.test"), "not an origin"),
        (lambda: cors("*", credentials=True), "list the origins"),
        (lambda: cors([]), "at least one"),
        (lambda: cors("https://app.test/api"), "not an origin"),
        (lambda: cors("https://me@app.test"), "not an origin"),
        (lambda: cors("https://app.test:99999"), "not an origin"),
        (lambda: cors("https://app.test:*"), "not an origin"),
        (lambda: cors("https://app-*.test"), "not an origin"),
        (lambda: cors("https://.app.test"), "not an origin"),
        (lambda: cors("https://*"), "not an origin"),
        (lambda: cors("https://*.[::1]"), "not an origin"),
        (lambda: cors("wss://app.test"), "not an origin"),
        (lambda: cors("*", methods="GET POST"), "methods"),
        (lambda: cors("*", headers="X-*"), "headers"),
        (lambda: cors("https://app.test", expose="*", credentials=True), "expose"),
    ],
)
def test_a_mistaken_setting_is_refused_at_start_up(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


ORIGIN = "https://app.test"
api = app_of(
    lambda request: json_response(request.query.getfirst("n", 0, int)),
    cors(ORIGIN, credentials=True, expose=["ETag"]),
)


@pytest.mark.parametrize("target", ["/", "/?n=not-a-number"])
def test_cors_headers_go_to_listed_origins_on_errors_too(target):
    reply = call(api, target, headers={"Origin": ORIGIN})
    assert (reply["Access-Control-Allow-Origin"], reply["Vary"]) == (ORIGIN, "Origin")
    assert reply["Access-Control-Allow-Credentials"] == "true"
    assert reply["Access-Control-Expose-Headers"] == "ETag"


@pytest.mark.parametrize("origin", [None, "null", ORIGIN + ".other.test"])
def test_other_origins_get_only_vary(origin):
    reply = call(api, headers={"Origin": origin})
    assert (reply.code, reply["Access-Control-Allow-Origin"], reply["Vary"]) == (
        200,
        None,
        "Origin",
    )


def preflight(origin=ORIGIN, method="PUT", headers="content-type"):
    asks = {"Access-Control-Request-Method": method, "Access-Control-Request-Headers": headers}
    return call(api, method="OPTIONS", headers={"Origin": origin, **asks})


def test_preflights():
    reply = preflight()
    assert (reply.code, reply["Access-Control-Allow-Headers"]) == (204, "content-type")
    assert "PUT" in reply["Access-Control-Allow-Methods"]
    for kind, value in {"origin": "https://b.test", "method": "TRACE", "headers": "x-a"}.items():
        refused = preflight(**{kind: value})
        assert (refused.code, value in refused.text) == (403, True)
        assert refused["Access-Control-Allow-Origin"] is None


@pytest.mark.parametrize("maker", [trusted_proxies, allowed_hosts])
def test_a_maker_that_is_listed_uncalled_shows_how_to_call_it(maker):
    with pytest.raises((TypeError, ValueError), match=rf"{maker.__name__}\("):
        app_of(where, maker)


@given(st.text('",;=\\ a'), st.text('",;=\\ a'))
def test_a_client_has_no_say_before_or_inside_a_proxys_element(before, inside):
    quoted = inside.replace("\\", "\\\\").replace('"', '\\"')
    header = f'{before}, x="{quoted}";for=192.0.2.4;y="{quoted}"'
    app = app_of(where, trusted_proxies(1, "Forwarded"))
    assert call(app, headers={"Forwarded": header}).text == "192.0.2.4 http://localhost/"


def test_one_clients_address_is_not_kept_for_the_next():
    app = app_of(where, trusted_proxies())
    for given_address, address in (("192.0.2.1", "192.0.2.1"), ("192.0.2", "127.0.0.1")):
        headers = forwarded(For=given_address, Proto="https")
        assert call(app, headers=headers).text == f"{address} https://localhost/"


@pytest.mark.parametrize(
    ("setting", "allowed", "others"),
    [
        ("https://a.test:443", "https://a.test", "http://a.test https://a.test:80"),
        ("HTTP://A.test:80/", "http://a.test", "http://a.test:443"),
        ("https://möbel.test", "https://xn--mbel-5qa.test", "https://mobel.test"),
        ("http://[0:0::1]:5173", "http://[::1]:5173", "http://[::1]"),
        ("capacitor://localhost", "capacitor://localhost", "http://localhost"),
        ("https://*.a.test:8443", "https://b.a.test:8443", "https://b.a.test"),
        (
            "https://*.a.test",
            "https://b.a.test https://c.b.a.test",
            "https://a.test https://ba.test https://.a.test https://*.a.test http://b.a.test "
            "https://b.a.test:81 https://b.a.test.other.test https://other.test/.a.test",
        ),
    ],
)
def test_an_origin_matches_as_browsers_write_it(setting, allowed, others):
    app = app_of(where, cors(setting, credentials=True))
    for origin in f"{allowed} {others}".split():
        granted = call(app, headers={"Origin": origin})["Access-Control-Allow-Origin"]
        assert granted == (origin if origin in allowed.split() else None)


@pytest.mark.parametrize("method", ["PUT", "PROPFIND"])
def test_any_method_is_granted_by_its_name(method):
    app = app_of(where, cors(ORIGIN, methods="*", credentials=True))
    asks = {"Origin": ORIGIN, "Access-Control-Request-Method": method}
    response = call(app, method="OPTIONS", headers=asks)
    assert (response.code, response["Access-Control-Allow-Methods"]) == (204, method)


def test_cors_overrules_a_handler_and_leaves_a_shared_response_as_it_is():
    shared = HTTPResponse()
    shared.headers.append(("access-control-allow-origin", "*"))
    guards = trusted_proxies(), allowed_hosts("localhost"), cors("https://*.a.test")
    app = app_of(lambda request: shared, *guards)
    for origin in ("https://b.a.test", "https://c.a.test"):
        assert call(app, headers={"Origin": origin}).all("Access-Control-Allow-Origin") == [origin]
    assert shared.get_header("Access-Control-Allow-Origin") == "*"
