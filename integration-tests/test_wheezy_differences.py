"""The same programs get the same requests on wheezy.http and on Meltemi.

apps/wheezy_tour.py has the cases. Every difference must be listed here, under the subject of its
row in docs/migration.md, and every listed one must occur.
"""

import json
import os
import subprocess
import sys

import pytest

from harness.servers import ROOT

HITS = [
    "cache server", "cache both", "cache public", "cache no-store", "cache etag", "cache crc",
    "cache server-etag", "cache server-vary", "cache long", "cache own-policy",
    "cache undecorated", "cache, unnamed query", "cache, same form", "cache, HEAD",
    "cache, matching ETag", "cache, other ETag", "cache, weak ETag", "cache, later date",
    "adapter cached", "web: cached",
]  # fmt: skip

# subject: [(case, what differs, on wheezy.http, on Meltemi)]
ACCEPTED = {
    "`Age` on a hit": [(case, "age", None, "seconds") for case in HITS],
    "A path beyond ASCII": [
        ("path beyond ASCII", "body", "['/request/crÃªpe']", "['/request/crêpe']"),
    ],
    "An absent environ key": [
        ("body attributes of a GET", "outcome", "KeyError", "200 OK"),
        ("no host", "outcome", "KeyError", "200 OK"),
    ],
    "`a=1&&b=2`": [
        (
            "query with a gap",
            "body",
            "[{'show': ['query'], '': [''], 'a': ['1']}]",
            "[{'show': ['query'], 'a': ['1']}]",
        ),
    ],
    "`a=1,2` as a form body": [
        ("form with a comma", "body", "[{'a': ['1', '2']}]", "[{'a': ['1,2']}]"),
    ],
    "`form` and `files` without such a body": [
        ("files of a plain form", "body", "[None]", "[{}]"),
        ("form of a GET", "outcome", "KeyError", "200 OK"),
        ("form of another type", "body", "[None]", "[{}]"),
    ],
    "A `+json` media type, or one in capitals": [
        ("JSON in capitals", "body", "[None]", "[[1]]"),
        ("JSON by suffix", "body", "[None]", "[[1]]"),
    ],
    "JSON with a byte-order mark": [
        ("JSON with a BOM", "outcome", "JSONDecodeError", "200 OK"),
    ],
    "A form's `charset`": [
        ("form in Latin-1", "body", "[{'a': ['\ufffd']}]", "[{'a': ['é']}]"),
        ("form in no charset", "outcome", "200 OK", "415 Unsupported Media Type"),
    ],
    "A blank or absent `Content-Length`": [
        ("form of blank length", "outcome", "ValueError", "200 OK"),
        ("form of no length", "outcome", "KeyError", "200 OK"),
    ],
    "A body that is too large or malformed": [
        ("form too large", "outcome", "ValueError", "413 Content Too Large"),
        ("JSON broken", "outcome", "JSONDecodeError", "400 Bad Request"),
    ],
    "A body that is cut short": [
        ("upload cut short", "outcome", "200 OK", "400 Bad Request"),
        ("form cut short", "outcome", "200 OK", "400 Bad Request"),
    ],
    "An upload's `filename`": [
        ("upload with filename*", "body", "[{'f': ['x']}, []]", "[{}, [('f', 'ê', 'a/b', b'x')]]"),
        (
            "upload with a path",
            "body",
            "[{}, [('f', '../a', 'a/b', b'x')]]",
            "[{}, [('f', 'a', 'a/b', b'x')]]",
        ),
    ],
    "A file input left empty": [
        ("upload left empty", "body", "[{'f': [b'']}, []]", "[{}, []]"),
    ],
    "`request.stream`": [
        ("stream past the length", "body", "b'rawest'", "b'raw'"),
    ],
    "A quoted or repeated request cookie": [
        ("quoted cookie", "body", "[{'a': '\"1\"'}]", "[{'a': '1'}]"),
        ("repeated cookie", "body", "[{'a': '2'}]", "[{'a': '1'}]"),
    ],
    "HEAD": [
        ("HEAD", "body", "cr\\xeape!", ""),
        ("HEAD", "content-length", "right", "6"),
        ("cache, HEAD", "body", "render 2", ""),
        ("cache, HEAD", "content-length", "right", "8"),
    ],
    "204 and 304": [
        ("status 204", "body", "x", ""),
        ("status 204", "content-length", "right", None),
        ("status 204", "content-type", "text/plain; charset=UTF-8", None),
        ("cache, matching ETag", "content-type", "text/plain; charset=UTF-8", None),
        ("cache, weak ETag", "content-type", "text/plain; charset=UTF-8", None),
        ("cache, later date", "content-type", "text/plain; charset=UTF-8", None),
    ],
    "Status lines": [
        ("status 413", "outcome", "413 Request Entity Too Large", "413 Content Too Large"),
        ("status 429", "outcome", "KeyError", "429 Too Many Requests"),
    ],
    "`Cache-Control` or `Content-Length` in `headers`": [
        ("own Cache-Control", "cache-control", "no-store, private", "no-store"),
        ("own Content-Length", "content-length", "1, 1", "right"),
    ],
    "A line break in a header": [
        ("line break in a header", "outcome", "200 OK", "ValueError"),
    ],
    "NaN in `json_response`": [
        ("JSON NaN", "body", "[NaN]", "[null]"),
    ],
    "`found`, `error402`": [
        ("found", "outcome", "AttributeError", "302 Found"),
        ("error402", "outcome", "AttributeError", "402 Payment Required"),
    ],
    "A redirect's target": [
        ("redirect beyond ASCII", "location", "/quai d'été", "/quai%20d'%C3%A9t%C3%A9"),
    ],
    "405 from `accept_method`": [
        ("refused method", "allow", None, "GET, POST"),
        ("HEAD for GET", "allow", None, "GET"),
    ],
    "`@secure`, other than for GET and HEAD": [
        ("insecure POST", "outcome", "301 Moved Permanently", "308 Permanent Redirect"),
    ],
    "Cookie attributes": [
        ("cookie", "set-cookie", "berth=7; path=/", "berth=7; Path=/"),
        (
            "cookie-full",
            "set-cookie",
            "berth=7; domain=port.test; expires=Tue, 06 May 2031 12:00:00 GMT; "
            "path=/quay; secure; httponly",
            "berth=7; Domain=port.test; Expires=Tue, 06 May 2031 12:00:00 GMT; "
            "Path=/quay; Secure; HttpOnly",
        ),
        (
            "cookie-lax",
            "set-cookie",
            "berth=7; path=/; samesite=lax",
            "berth=7; Path=/; SameSite=Lax",
        ),
        (
            "cookie-zone",
            "set-cookie",
            "berth=7; expires=Tue, 06 May 2031 12:00:00 GMT; path=/",
            "berth=7; Expires=Tue, 06 May 2031 12:00:00 GMT; Path=/",
        ),
    ],
    "`max_age`, and `HTTPCookie.delete`": [
        (
            "cookie-age",
            "set-cookie",
            "berth=7; expires=now+1min; path=/",
            "berth=7; Expires=now+1min; Max-Age=60; Path=/",
        ),
        (
            "cookie-delete",
            "set-cookie",
            "berth=; expires=Sat, 01 Jan 2000 00:00:01 GMT; path=/",
            "berth=; Expires=Sat, 01 Jan 2000 00:00:01 GMT; Max-Age=0; Path=/",
        ),
    ],
    '`samesite="none"`': [
        (
            "cookie-none",
            "set-cookie",
            "berth=7; path=/; samesite=none",
            "berth=7; Path=/; SameSite=None; Secure",
        ),
    ],
    "A cookie value with illegal characters": [
        ("cookie-odd", "set-cookie", "berth=a; b; path=/", 'berth="a\\073\\040b"; Path=/'),
    ],
    "`response.cache`": [
        ("policy alias", "cache-control", "private", "public"),
    ],
    "An adapted application's iterator": [
        ("adapter stream", "content-length", "right", None),
    ],
    "`WSGIApplication` without `options`": [
        ("no options", "outcome", "TypeError", "True"),
    ],
    "Names that a module merely imports": [
        ("incidental name", "outcome", "True", "AttributeError"),
    ],
    "`policy.smax_age(5)`": [
        ("policy shared", "cache-control", "public, smax-age=5", "public, s-maxage=5"),
    ],
    "`must_revalidate()` with `proxy_revalidate()`": [
        ("policy both-revalidate", "outcome", "AssertionError", "200 OK"),
    ],
    "`policy.max_age(-5)`": [
        ("policy negative", "outcome", "200 OK", "ValueError"),
    ],
    "An argument or call that is not allowed": [
        ("policy forbidden", "outcome", "AssertionError", "ValueError"),
        ("unknown location", "outcome", "AssertionError", "ValueError"),
    ],
    "`etag_func` under a `server` or `client` profile": [
        ("cache server-etag", "etag", None, '"9dd4e461268c8034f5c8564e155c67a6"'),
    ],
    "`etag_func` and a reply made for HEAD": [
        ("web: file, HEAD", "etag", '"43be58cc"', None),
    ],
    "`http_vary` under a `server` or `none` profile": [
        ("cache server-vary", "vary", None, "X-Port"),
    ],
    "`vary_environ` and `vary_cookies` under `public`": [
        (case, "vary", None, "Accept-Encoding") for case in ("web: file", "web: file, HEAD")
    ],
    "A duration of 40 days on `MemoryCache`": [
        ("cache long", "body", "render 2", "render 1"),
    ],
    "A duration given as a float": [
        ("cache float", "outcome", "TypeError", "200 OK"),
    ],
    "A status from 400 under a profile for clients": [
        ("cache missing", "cache-control", "public, max-age=60", "private"),
        ("cache missing", "expires", "now+1min", None),
        ("cache missing", "last-modified", "now+0min", None),
    ],
    "The handler's own `cache_policy` or `cache_profile`": [
        ("cache own-policy", "cache-control", "no-cache", "public"),
        ("cache own-policy", "expires", "-1", None),
        ("cache own-policy", "pragma", "no-cache", None),
        ("cache own-profile", "body", "render 1", "render 2"),
        ("cache own-profile", "cache-control", "no-cache", "no-cache, no-store"),
    ],
    "A reply with `response.cookies`": [
        ("cache cookie", "body", "render 1", "render 2"),
        ("cache cookie", "set-cookie", None, "berth=7; Path=/"),
    ],
    "A reply with `set-cookie` in `headers`": [
        ("cache cookie-header", "body", "render 1", "render 2"),
    ],
    "A reply with its own `no-store` header": [
        ("cache own-no-store", "body", "render 1", "render 2"),
        ("cache own-no-store", "cache-control", "no-store, no-cache", "no-store"),
        ("cache own-no-store", "expires", "-1", None),
        ("cache own-no-store", "pragma", "no-cache", None),
    ],
    "A cached handler that reads a cookie": [
        ("web: shared greeting", "body", "render 1 for ann", "render 2 for bob"),
        ("web: shared greeting", "cache-control", "no-cache", "private, no-cache"),
        ("web: invalidated", "cache-control", "no-cache", "private, no-cache"),
        *(
            (f"web: {c}", "vary", None, "Cookie")
            for c in ("shared greeting", "cached", "invalidated")
        ),
    ],
    "`RequestVary.key(request)`": [
        ("cache key", "body", "G/cache/keyQN1", "('GET', '/cache/key')Q{'q': ['1']}"),
    ],
    '`vary_query="page"`, `vary_query="*"`': [
        ("cache, bare string", "body", "render 1", "render 2"),
        ("cache, star", "body", "render 1", "render 2"),
    ],
    "Requests that differ in a header of `http_vary`": [
        ("cache, other header", "body", "render 1", "render 2"),
    ],
    "Requests that differ in scheme, host or mount prefix": [
        (f"cache, other {part}", "body", "render 1", "render 2")
        for part in ("scheme", "host", "prefix")
    ],
    "A request with `Authorization`": [
        ("cache, Authorization", "body", "render 1", "render 2"),
    ],
    "POST, DELETE and other methods": [
        ("cache, POST", "body", "render 1", "render 2"),
        ("cache, DELETE", "body", "render 1", "render 2"),
    ],
    "`If-None-Match: *`": [
        ("cache, any ETag", "outcome", "200 OK", "304 Not Modified"),
    ],
    "A stored page that is compressed": [
        ("cache, gzip then plain", "content-encoding", "gzip", None),
    ],
    'No `options["http_cache"]`': [
        ("no store option", "outcome", "KeyError", "True"),
    ],
    "`http_cache_middleware_factory()`, called": [
        ("called cache factory", "outcome", "TypeError", "True"),
    ],
    "A handler that returns `None`": [
        ("transform of None", "body", "True", "False"),
    ],
    "A transform that returns `None`": [
        ("transform to None", "outcome", "404 Not Found", "TypeError"),
    ],
    "`response_transforms()` with no transform": [
        ("no transforms", "outcome", "AssertionError", "True"),
    ],
    "The name of a decorated handler": [
        ("decorated name", "outcome", "'single'", "'visit'"),
    ],
    "`min_length`": [
        ("gzip/pieces", "content-encoding", None, "gzip"),
    ],
    "`vary=True`": [
        ("gzip/vary", "vary", None, "Accept-Encoding"),
    ],
    "The ETag of a compressed reply": [
        ("gzip/tagged", "etag", '"v1"', '"v1-gzip"'),
    ],
    "206, `no-transform`, or already encoded": [
        ("gzip/partial", "content-encoding", "gzip", None),
        ("gzip/encoded", "content-encoding", "br, gzip", "br"),
    ],
    "`Accept-Encoding`": [
        ("gzip for gzip;q=0", "content-encoding", "gzip", None),
        ("gzip for *", "content-encoding", None, "gzip"),
    ],
    "Media types": [
        ("gzip of application/xml", "content-encoding", None, "gzip"),
        ("gzip of application/postscript", "content-encoding", "gzip", None),
    ],
    "`compress_level` out of range": [
        ("gzip level", "outcome", "True", "ValueError"),
    ],
    "A gzip transform, called directly": [
        ("gzip in place", "outcome", "True", "False"),
    ],
    "`client.headers`": [
        ("client header case", "outcome", "[]", "['a', 'b']"),
    ],
    "`client.content`": [
        ("client charset", "outcome", "UnicodeDecodeError", "'crêpe!'"),
        ("client gzip", "outcome", "UnicodeDecodeError", "(200, 'North')"),
    ],
    "`client.cookies`": [
        ("client cookie path", "outcome", "{'berth': '7'}", "{}"),
    ],
    "Forms": [
        ("client controls", "outcome", "'a=1'", "'b=x'"),
    ],
    "`follow()` without a redirect": [
        ("client follows nothing", "outcome", "AssertionError", "WSGIClientError"),
    ],
}


def tour(library, program="wheezy_tour.py"):
    command = [sys.executable, ROOT / "integration-tests/apps" / program, library]
    environ = {**os.environ, "PYTHONPATH": str(ROOT / "tools")}
    result = subprocess.run(command, capture_output=True, text=True, timeout=120, env=environ)
    assert result.returncode == 0, result.stderr
    record = json.loads(result.stdout)
    assert record.pop("library") == {"outcome": library}
    return record


@pytest.fixture(scope="module")
def differences():
    theirs, ours = tour("wheezy"), tour("meltemi")
    assert theirs.keys() == ours.keys()
    found = set()
    for case, old in theirs.items():
        new = ours[case]
        # Replies of different statuses differ in everything; the status says enough.
        aspects = {*old, *new} if old["outcome"][:3] == new["outcome"][:3] else {"outcome"}
        found |= {(case, a, old.get(a), new.get(a)) for a in aspects if old.get(a) != new.get(a)}
    return found


def test_every_difference_is_accepted(differences):
    assert differences.difference(*ACCEPTED.values()) == set()


@pytest.mark.parametrize("subject", ACCEPTED)
def test_an_accepted_difference_still_occurs(subject, differences):
    assert ACCEPTED[subject]
    assert set(ACCEPTED[subject]) - differences == set()


def test_every_accepted_difference_is_a_row_of_the_migration_page():
    page = (ROOT / "docs/migration.md").read_text(encoding="utf-8")
    assert [subject for subject in ACCEPTED if f"\n| {subject} |" not in page] == []


def test_mocks_keywords_and_unusual_responses_work_as_on_wheezy_http():
    theirs, ours = (tour(library, "wheezy_habits.py") for library in ("wheezy", "meltemi"))
    assert [case for case, outcome in theirs.items() if outcome.startswith("failed")] == []
    assert ours == theirs
