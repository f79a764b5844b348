"""Which form of a package runs, and that a program cannot tell. CI runs this in both forms."""

import copy
import gc
import inspect
import os
import pickle
import pydoc
import shutil
import subprocess
import sys
import tracemalloc
import weakref
from collections import OrderedDict, UserDict
from importlib import import_module
from unittest import mock

import pytest
from markupsafe import Markup

from harness.calls import app_of, call, make_environ, run
from harness.programs import unavailable
from harness.servers import ROOT
from meltemi.cache import (
    BoundedMemoryCache,
    CacheProfile,
    HTTPCacheMiddleware,
    etag_md5,
    response_cache,
)
from meltemi.core import (
    Fields,
    HTTPRequest,
    HTTPResponse,
    WSGIApplication,
    json_response,
    parse_cookie,
    parse_urlencoded,
)
from meltemi.core._accelerator import is_wanted
from meltemi.router import Application, Request
from meltemi.transforms import compress_transform, security_headers_transform, transforms_middleware

PARTS = ("core", "router", "cache")
PROGRAM = f"""
import sys
from harness.calls import call
from meltemi import cache, router

app = router.Application("harbour")
page = cache.response_cache(cache.CacheProfile("server", duration=60))
app.route("/<n:int>")(page(lambda req, n: f"{{n}} {{req.args.getfirst('q')}}"))
middleware = cache.HTTPCacheMiddleware(cache.BoundedMemoryCache())
following, app.middleware = app.middleware, lambda request: middleware(request, following)
assert [call(app, "/7?q=a+b").text for _ in range(3)] == ["7 a b"] * 3 and middleware.stats.hits
for part, module in zip({PARTS}, ("response", "plan", "hit")):
    is_compiled = not sys.modules[f"meltemi.{{part}}._base.{{module}}"].__file__.endswith(".py")
    assert is_compiled == sys.modules[f"meltemi.{{part}}._base"].COMPILED
    print(part * is_compiled)
"""


class Checkout:
    """A copy of the three packages, with their builds."""

    def __init__(self, folder):
        self.folder = folder
        for part in PARTS:
            unwanted = shutil.ignore_patterns("tests", "__pycache__")
            shutil.copytree(
                ROOT / f"packages/http-{part}", folder / f"http-{part}", ignore=unwanted
            )

    def base(self, part):
        return self.folder / f"http-{part}/src/meltemi/{part}/_base"

    def edit(self, part, name, text="# edited\n"):
        with (self.base(part) / name).open("a") as source:
            source.write(text)

    def python(self, *arguments, **variables):
        path = os.pathsep.join(map(str, [*self.folder.glob("*/src"), ROOT / "tools"]))
        result = subprocess.run(
            [sys.executable, *arguments],
            env={**os.environ, "PYTHONPATH": path, **variables},
            capture_output=True,
            text=True,
            start_new_session=True,  # with no terminal to write to
        )
        assert result.returncode == 0, result.stderr
        return result

    def compiled(self, **variables):
        """Serve some requests, and return the parts that did so compiled."""
        return self.python("-c", PROGRAM, **variables).stdout.split()

    def build(self, **variables):
        return self.python(self.folder / "http-core/hatch_build.py", **variables).stderr


@pytest.fixture
def accelerated():
    if not is_wanted():
        pytest.skip("The accelerator is switched off.")
    if not all(import_module(f"meltemi.{part}._base").COMPILED for part in PARTS):
        unavailable("The accelerator is not built: tools/hatch run compile")


@pytest.fixture
def checkout(accelerated, tmp_path):
    return Checkout(tmp_path)


def test_all_three_packages_run_compiled(checkout):
    assert checkout.compiled() == list(PARTS)


def test_the_variable_switches_it_off_at_import(checkout):
    assert checkout.compiled(MELTEMI_NO_EXTENSIONS="1") == []
    assert checkout.compiled(MELTEMI_NO_EXTENSIONS="0") == list(PARTS)


@pytest.mark.parametrize(
    ("part", "name", "still_compiled"),
    [
        ("core", "response.py", []),
        ("core", "scanners.pyx", []),
        ("router", "plan.pxd", ["core", "cache"]),
        ("cache", "hit.py", ["core", "router"]),
    ],
)
def test_the_build_of_an_edited_source_is_not_run(checkout, part, name, still_compiled):
    checkout.edit(part, name)
    assert checkout.compiled() == still_compiled


@pytest.mark.parametrize("damage", [os.remove, lambda path: path.write_text("no machine code")])
def test_a_module_that_does_not_load_leaves_its_package_in_pure_python(checkout, damage):
    for module in checkout.base("router").glob("_compiled/*/table.*"):
        damage(module)
    result = checkout.python("-c", PROGRAM)
    assert result.stdout.split() == ["core", "cache"]
    assert "meltemi.router runs in pure Python" in result.stderr


@pytest.fixture
def broken(checkout):
    """A checkout with core alone, which Cython cannot translate."""
    for part in ("router", "cache"):
        shutil.rmtree(checkout.base(part))
    for declarations in checkout.base("core").glob("*.p[xy][dx]"):
        checkout.edit("core", declarations.name, "cdef (\n")
    return checkout


def test_a_failed_build_says_so_and_is_not_repeated_until_a_source_changes(broken):
    assert "could not be compiled" in (first := broken.build())
    assert "CompileError" in first
    assert "did not compile last time" in broken.build()
    broken.edit("core", "response.py")
    assert "CompileError" in broken.build()


def test_a_missing_compiler_is_noticed_before_translating_and_looked_for_again(broken):
    said = broken.build(CC="no-such-compiler")
    assert "no-such-compiler" in said
    assert "pure Python" in said
    assert ".pxd" not in said
    assert ".pxd" in broken.build()


def test_the_variable_switches_the_build_off(broken):
    assert broken.build(MELTEMI_NO_EXTENSIONS="1") == ""


def hello(request):
    return json_response("hello")


def sent(response):
    return call(app_of(lambda request: response))


def new_response():
    response = HTTPResponse("text/plain")
    response.write("calm")
    response.set_header("X-Wind", "north")
    return response


MAKERS = {
    "response": new_response,
    "request": lambda: HTTPRequest(make_environ(), "UTF-8", {}),
    "routed request": lambda: Request(make_environ(), "UTF-8", {}),
    "application": lambda: app_of(hello),
    "routed application": lambda: Application("harbour"),
    "cache middleware": lambda: HTTPCacheMiddleware(BoundedMemoryCache()),
}


@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
def test_an_object_takes_attributes_weak_references_mixins_and_inspection(make):
    instance = make()
    instance.mine = 1
    assert copy.copy(instance).mine == 1
    assert weakref.ref(instance)() is instance
    kind = type(instance)
    instance.__class__ = type("Mixed", (type("Mixin", (), {"mixed": True}), kind), {})
    assert instance.mixed
    assert inspect.signature(kind).parameters
    assert inspect.getdoc(kind).splitlines()[0] in pydoc.render_doc(kind)
    assert isinstance(mock.create_autospec(kind, instance=True), kind)


class Slotted(HTTPResponse):
    __slots__ = ("berth",)


@pytest.mark.parametrize(
    "duplicate",
    [
        HTTPResponse.copy,
        copy.copy,
        copy.deepcopy,
        lambda response: pickle.loads(pickle.dumps(response)),
        lambda response: pickle.loads(pickle.dumps(response, protocol=0)),
    ],
)
def test_a_copy_of_a_response_is_whole(duplicate):
    assert sent(duplicate(new_response())) == sent(new_response())
    slotted = Slotted()
    slotted.berth = 7
    assert duplicate(slotted).berth == 7


def test_a_copy_of_a_request_or_an_application_works():
    request = copy.deepcopy(Request(make_environ("/a?b=c"), "UTF-8", {}))
    assert (request.method, request.path, request.query) == ("GET", "/a", {"b": ["c"]})
    assert call(copy.deepcopy(app_of(hello))).text == '"hello"'


def test_a_subclass_overrides_with_class_attributes_properties_and_methods():
    class Preset(HTTPResponse):
        encoding = "ascii"
        buffer = property(lambda self: [b"fixed"], lambda self, value: None)

        def get_status(self):
            return "201 Made"

    class Overridden(HTTPRequest):
        method = property(lambda self: "PUT", lambda self, value: None)

        @property
        def path(self):
            return super().path.upper()

    class Latin(WSGIApplication):
        encoding = "ascii"

    class Lenient(Fields):
        def __missing__(self, name):
            return []

    response = Preset(encoding="cp1253")
    response.status_code = 201
    assert response.encoding == "cp1253"
    assert (sent(response).status, sent(response).body) == ("201 Made", b"fixed")
    app = app_of(lambda r: json_response([r.method, r.path]), REQUEST_CLASS=Overridden)
    assert call(app, "/a").text == '["PUT","/A"]'
    assert call(Latin([lambda options: lambda r, _: json_response(r.encoding)])).text == '"UTF-8"'
    assert (Lenient(a=["1"]).getfirst("a", 0, int), Lenient()["a"]) == (1, [])


@pytest.mark.parametrize(
    "use",
    [
        lambda response: response.get_header("Vary"),
        lambda response: response.add_vary("Cookie"),
        lambda response: response.redirect("/"),
        lambda response: response(lambda status, headers: None),
    ],
)
@pytest.mark.parametrize("status", [200, 304])
def test_a_response_that_skipped_init_raises_and_does_not_crash(use, status):
    class Careless(HTTPResponse):
        def __init__(self):
            self.buffer, self.status_code = [], status

    with pytest.raises(AttributeError):
        use(Careless())


def test_methods_and_properties_can_be_patched():
    with mock.patch.object(HTTPResponse, "get_status", return_value="200 Fine"):
        assert sent(new_response()).status == "200 Fine"
    with mock.patch.object(HTTPRequest, "path", "/patched"):
        assert call(app_of(lambda request: json_response(request.path))).text == '"/patched"'
    request = MAKERS["request"]()
    with mock.patch.object(request, "scheme", "https"):
        assert request.secure
    assert not request.secure


FIELDS = [
    *(("response", name) for name in ("buffer", "encoding")),
    *(("routed request", name) for name in ("environ", "method", "encoding", "options")),
    *(("application", name) for name in ("options", "encoding")),
]


@pytest.mark.parametrize(("kind", "name"), FIELDS)
def test_an_attribute_comes_back_after_a_patch_and_is_gone_after_del(kind, name):
    instance = MAKERS[kind]()
    original = getattr(instance, name)
    with mock.patch.object(instance, name, "patched"):
        assert getattr(instance, name) == "patched"
    assert getattr(instance, name) is original
    delattr(instance, name)
    gc.collect()
    assert not hasattr(instance, name)


@pytest.mark.parametrize(
    ("kind", "name", "use"),
    [
        ("response", "buffer", sent),
        ("response", "buffer", lambda response: response.write_bytes(b"calm")),
        ("response", "encoding", lambda response: response.write("calm")),
        ("routed request", "environ", lambda request: request.path),
        ("routed request", "environ", lambda request: request.args),
        ("routed request", "method", lambda request: request.form),
        ("routed request", "encoding", lambda request: request.query),
        ("routed request", "options", lambda request: request.max_content_length),
    ],
)
def test_what_needs_a_deleted_attribute_raises_and_does_not_crash(kind, name, use):
    instance = MAKERS[kind]()
    delattr(instance, name)
    with pytest.raises(AttributeError, match=name):
        use(instance)


def test_inspect_tells_how_an_application_and_a_response_are_called():
    for app in (app_of(hello), Application("harbour")):
        assert list(inspect.signature(app).parameters) == ["environ", "start_response"]
    assert list(inspect.signature(new_response()).parameters) == ["start_response"]


def test_a_proxy_of_a_response_is_sent():
    response = new_response()
    assert sent(weakref.proxy(response)) == sent(response)


def test_what_is_parsed_out_of_markup_is_plain_text():
    assert type(parse_urlencoded(Markup("a=<b>"))["a"][0]) is str
    assert type(parse_cookie(Markup("a=<b>"))["a"]) is str


@pytest.mark.parametrize("kind", [OrderedDict, UserDict])
def test_subclasses_of_text_and_any_mapping_as_the_environ_are_taken(kind):
    def echo(request):
        response = HTTPResponse(Markup("text/plain"))
        response.write(Markup(request.query.getfirst(Markup("q"))))
        response.headers = (*response.headers, [Markup("X-Path"), Markup(request.path)])
        return response

    reply = run(app_of(echo), kind(make_environ("/a?q=b")))
    assert (reply.text, reply["Content-Type"], reply["X-Path"]) == ("b", "text/plain", "/a")


@pytest.mark.parametrize(
    ("headers", "error"),
    [(5, TypeError), ([None], TypeError), ([("A",)], ValueError), ({"Name": "b"}, ValueError)],
)
def test_headers_of_the_wrong_shape_raise_the_same_kind_of_error(headers, error):
    response = new_response()
    response.headers = headers
    with pytest.raises(error):
        sent(response)


def test_requests_leave_nothing_behind():
    app = Application("harbour")
    profile = CacheProfile("public", duration=600, etag_func=etag_md5)
    app.route("/page")(response_cache(profile)(lambda req: "page"))

    @app.route("/boats/<number:int>", methods=["GET", "POST"])
    def boat(req, number):
        req.headers_out["X-Boat"] = str(number)
        return [req.args.getfirst("q", 0, int), req.form.getlist("a"), req.cookies]

    transforms = transforms_middleware(compress_transform(), security_headers_transform())({})
    cache, routes = HTTPCacheMiddleware(BoundedMemoryCache()), app.middleware
    app.middleware = lambda request: transforms(request, lambda inner: cache(inner, routes))

    def visit(rounds):
        for _ in range(rounds):
            replies = [
                call(app, "/boats/700?q=1&r=%C3%A9", headers={"Cookie": "ab=cd; ef=gh"}),
                call(app, "/boats/700", body=b"a=bc&a=d+e"),
                call(app, "/boats/700?q=many"),
                call(app, "/nowhere"),
                call(app, "/page"),
                call(app, "/page", headers={"If-None-Match": "*"}),
            ]
            assert [reply.code for reply in replies] == [200, 200, 400, 404, 200, 304]
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        before = visit(200)
        assert visit(500) - before < 500 * 16  # less than one small object in each round
    finally:
        tracemalloc.stop()
