import itertools
import re
import sys
from urllib.parse import quote

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from harness.calls import call
from meltemi.router._match.converters import BUILT_IN
from meltemi.router._match.pattern import Pattern, quote_path
from meltemi.router._match.splitter import Splitter, needs_splitter

UUID = "01234567-89ab-cdef-0123-456789abcdef"
PIECES = ["1", "23", "٣", "a", "z", "-", ".", "/", "_", "\n", "1.5", "-4", UUID]
TEXTS = ["", "-", ".", "/", "1", "a", "--", "-/", "/a", ".1"]


def by_regex(kinds, texts, path):
    parts = (f"({BUILT_IN[k].regex}){re.escape(t)}" for k, t in zip(kinds, texts, strict=True))
    found = re.fullmatch("/" + "".join(parts) + r"(?<!\n)", path)
    return found and list(found.groups())


@settings(max_examples=300)
@given(st.randoms(use_true_random=True))
def test_the_values_are_those_of_the_regex(random):
    kinds = random.choices(list(BUILT_IN), k=random.randint(1, 4))
    texts = random.choices(TEXTS, k=len(kinds))
    parameters = (f"<p{i}:{kind}>{texts[i]}" for i, kind in enumerate(kinds))
    pattern = Pattern("/" + "".join(parameters), BUILT_IN)
    splitter = Splitter([BUILT_IN[kind] for kind in kinds], texts)
    for _ in range(30):
        path = "/"
        for kind, text in zip(kinds, texts, strict=True):
            fitting = [piece for piece in PIECES if re.fullmatch(BUILT_IN[kind].regex, piece)]
            pieces = fitting if random.random() < 0.8 else PIECES
            path += "".join(random.choices(pieces, k=random.choice([1, 1, 2, 3]))) + text
        expected = by_regex(kinds, texts, path)
        assert splitter.split(path, 1) == expected, (pattern.uri, path)
        converted = expected and [
            BUILT_IN[kind].convert(text) for kind, text in zip(kinds, expected, strict=True)
        ]
        assert pattern.match(path) == converted, (pattern.uri, path)


def test_numbers_side_by_side_are_divided_as_the_regex_does():
    paths = ["/" + "".join(chars) for chars in itertools.product("1.-", repeat=6)]
    for kinds in itertools.product(["int", "float"], repeat=3):
        for texts in (["", "", ""], [".", "", "1"], ["", "-", ""]):
            splitter = Splitter([BUILT_IN[kind] for kind in kinds], texts)
            for path in paths:
                assert splitter.split(path, 1) == by_regex(kinds, texts, path), (kinds, texts, path)


@pytest.mark.parametrize(
    ("route", "unit"),
    [
        ("/<year>-<month>-<day>.html", "-"),
        ("/<name>.<suffix>/x", "."),
        ("/<a:path>/<b:path>/<c:path>/x", "/"),
        ("/<a:path>/x/<b>/<c:path>.z", "/x"),
        ("/<a:int><b:hex><c:word>!", "1"),
        ("/<a:float>.<b:float>.<c:float>!", "1"),
        ("/<a:word>_<b:word>_<c:word>!", "_"),
    ],
)
def test_the_steps_taken_grow_with_the_path_and_no_faster(route, unit):
    pattern = Pattern(route, BUILT_IN)
    assert needs_splitter(pattern._converters, pattern._texts)
    calls = []
    before = sys.getprofile()
    sys.setprofile(lambda frame, event, argument: calls.append(event))
    try:
        values = pattern.match("/" + unit * 2000)
    finally:
        sys.setprofile(before)
    assert values is None
    assert len(calls) < 2000 * 20 * len(pattern.names)


@pytest.mark.parametrize(
    "route",
    ["/items/<n:int>/x/<s>", "/<page>.html", "/<y:int>-<m:int>-<s>", "/<a>/<b:path>/<c>", "/plain"],
)
def test_an_ordinary_route_is_one_regex(route):
    pattern = Pattern(route, BUILT_IN)
    assert not needs_splitter(pattern._converters, pattern._texts)


def test_a_number_of_thousands_of_digits_is_no_match(app):
    app.set_route("/<n:int>", lambda req, n: "number")
    assert [call(app, "/" + "9" * count).code for count in (40, 50_000)] == [200, 404]


@pytest.mark.parametrize("route", ["/<rest:path>", "/<rest>", "/<rest:path>-<more:path>"])
def test_a_newline_matches_within_a_path_but_not_at_its_end(app, route):
    app.set_route(route, lambda req, rest, *more: "-".join([rest, *more]))
    assert call(app, "/a%0Ab-c%0D").text == "a\nb-c\r"
    assert call(app, "/a-b%0A").code == 404


@given(st.text() | st.text("az09-._~/%&' é"))
def test_only_what_needs_no_escape_is_left_alone(text):
    assert quote_path(text) == quote(text, "/:@!$()*+,;=", errors="replace")


@pytest.mark.parametrize(
    ("route", "remedy"),
    [
        ("/<int:id>", "write <id:int>, not <int:id>"),
        ("/a/<path:rest>", "write <rest:path>"),
        ("/<string:name>", "write <name>,"),
        ("/<slug:slug>", "write <slug>,"),
        ("/<name:str>", "write <name>"),
    ],
)
def test_another_frameworks_order_is_an_error_with_the_remedy(app, route, remedy):
    with pytest.raises(ValueError, match=remedy):
        app.set_route(route, print)


@pytest.mark.parametrize(
    ("route", "remedy"),
    [("/{id}", "<id>"), ("/<a>/{rest:path}", "<rest:path>"), ("/{name:str}.txt", "<name>")],
)
def test_braces_get_a_warning_with_the_remedy_and_stay_literal(app, route, remedy):
    with pytest.warns(UserWarning, match=f"write {remedy}") as caught:
        app.set_route(route, lambda req, *values: "literal")
    assert caught[0].filename == __file__
    assert call(app, route).text == "literal"


@pytest.mark.filterwarnings("error")
def test_what_only_looks_like_a_slip_is_a_route(app):
    app.set_route("/<code:re:[a-z]{2}>/<path:path>", lambda req, code, path: code + path)
    assert call(app, "/en/a/b").text == "ena/b"
