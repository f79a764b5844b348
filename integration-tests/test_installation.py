"""The packages as a user gets them: built, installed outside the checkout, and serving.

These tests download the dependencies, from wherever the user's pip and uv are set to look.
"""

import gzip
import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import tomllib
import venv
from concurrent.futures import ThreadPoolExecutor
from zipfile import ZipFile

import pytest
from uv import find_uv_bin

from harness.programs import require, unavailable
from harness.servers import HOST, ROOT, Server, memcached_server, redis_server

PARTS = ("core", "router", "cache", "transforms", "session", "testing")
FOLDERS = {part: ROOT / "packages" / f"http-{part}" for part in PARTS}
FOLDERS["http"] = ROOT / "packages" / "http"
PROJECTS = {
    part: tomllib.loads((folder / "pyproject.toml").read_text("utf-8"))["project"]
    for part, folder in FOLDERS.items()
}
ACCELERATED = ("core", "router", "cache")
PURE = {"MELTEMI_NO_EXTENSIONS": "1"}  # compiling is slow, so only two tests do it
UV = (sys.executable, "-m", "uv")
# Their oldest releases have no wheel for the newest Pythons, and building them takes a compiler.
COMPILED = ("orjson", "cryptography", "zlib-ng", "brotli", "zstandard", "lxml")
COMPILED += ("msgspec", "watchfiles", "ada-url", "selectolax")
WITH_UV = 'uv pip install "meltemi-http @ git+file://$PWD#subdirectory=packages/http"'
BUILD_WHEELS = "pip wheel --wheel-dir wheels packages/*"
WITH_PIP = "pip install --no-index --find-links wheels meltemi-http"

CORE = """
from meltemi.core import WSGIApplication, json_response

def echo(request, following):
    uploads = {name: files[0].file.read().decode() for name, files in request.files.items()}
    return json_response(uploads or request.json)

app = WSGIApplication([lambda options: echo])
"""
ROUTER = """
from meltemi.router import Application

app = Application("harbour")

@app.route("/boats/<number:int>")
def boat(req, number):
    return {"number": number}
"""
CACHE = """
import itertools, os
from meltemi import cache
from meltemi.core import WSGIApplication, json_response

renders = itertools.count(1)
options = {}
if "STORE" in os.environ:
    options["http_cache"] = getattr(cache, os.environ["STORE"])(os.environ["STORE_ADDRESS"])

@cache.response_cache(cache.CacheProfile("server", duration=600))
def page(request):
    response = json_response(next(renders))
    response.cache_dependency.append("page:")
    return response

def route(request, following):
    if request.method == "POST":
        cache.invalidate(app.options["http_cache"], "page:")
        return json_response(None)
    return page(request)

app = WSGIApplication([cache.http_cache_middleware_factory, lambda options: route], options)
"""
TRANSFORMS = """
from meltemi.core import WSGIApplication, json_response
from meltemi.transforms import compress_transform, transforms_middleware

def readings(request, following):
    return json_response([25] * 2000)

app = WSGIApplication([transforms_middleware(compress_transform()), lambda options: readings])
"""
SESSION = """
import secrets
from meltemi.core import WSGIApplication, json_response
from meltemi.session import session_middleware_factory

def count(request, following):
    request.session["visits"] = request.session.get("visits", 0) + 1
    return json_response(request.session["visits"])

options = {"SECRET_KEY": secrets.token_urlsafe(32)}
app = WSGIApplication([session_middleware_factory, lambda options: count], options)
"""
TESTING = """
from meltemi.testing import WSGIClient

def search(environ, start_response):
    start_response("200 OK", [("Content-Type", "text/html; charset=utf-8")])
    return [b'<form action="/search"><input name="q"></form>']

def app(environ, start_response):
    client = WSGIClient(search)
    client.get("/")
    client.form.q = "west wind"
    client.submit()
    start_response("200 OK", [("Content-Type", "text/plain")])
    return [client.url.encode()]
"""
WHOLE = """
import meltemi.http.compat

meltemi.http.compat.install()

from meltemi.http import *
from wheezy.http import json_response

app = Application("harbour")

@app.route("/")
def homes(req):
    names = (HTTPRequest, Router, CacheProfile, gzip_transform, Session, WSGIClient)
    return json_response([name.__module__.split(".")[1] for name in names])
"""
SERVE = f"""
import sys
from wsgiref.simple_server import make_server
make_server("{HOST}", int(sys.argv[1]), app).serve_forever()
"""
FORMS = f"""
from importlib import import_module
print(*(part for part in {ACCELERATED} if import_module(f"meltemi.{{part}}._base").COMPILED))
"""
EMPTY_INDEX = """
def app(environ, start_response):
    start_response("404 Not Found", [("Content-Length", "0")])
    return []
"""


def reads_and_writes_bodies(server):
    document = {"wind": "μελτέμι", "knots": [25, 7.5, None]}
    reply = server.fetch(
        body=json.dumps(document).encode(), headers={"Content-Type": "application/json"}
    )
    assert json.loads(reply.body) == document
    upload = b'--b\r\nContent-Disposition: form-data; name="log"; filename="a"\r\n\r\ncalm\r\n--b--'
    reply = server.fetch(body=upload, headers={"Content-Type": "multipart/form-data; boundary=b"})
    assert reply.text == '{"log":"calm"}'


def routes(server):
    assert server.fetch("/boats/7").text == '{"number":7}'
    assert server.fetch("/boats/seven").code == 404


def caches_and_invalidates(server):
    assert [server.fetch().text, server.fetch().text] == ["1", "1"]
    server.fetch(body=b"")
    assert server.fetch().text == "2"


def compresses(server):
    reply = server.fetch(headers={"Accept-Encoding": "gzip"})
    assert json.loads(gzip.decompress(reply.body)) == [25] * 2000


def keeps_a_session(server):
    cookie = server.fetch()["Set-Cookie"].partition(";")[0]
    assert server.fetch(headers={"Cookie": cookie}).text == "2"


def submits_a_form(server):
    assert server.fetch().text.endswith("/search?q=west+wind")


def has_every_part(server):
    assert json.loads(server.fetch().body) == list(PARTS)


JOBS = {
    "core": (CORE, reads_and_writes_bodies),
    "router": (ROUTER, routes),
    "cache": (CACHE, caches_and_invalidates),
    "transforms": (TRANSFORMS, compresses),
    "session": (SESSION, keeps_a_session),
    "testing": (TESTING, submits_a_form),
    "http": (WHOLE, has_every_part),
}


def run(*command, cwd, with_errors=False, **variables):
    """Run a command that cannot see the checkout or its environment, and return its output."""
    hidden = ("PYTHONPATH", "VIRTUAL_ENV", "UV_NO_SOURCES", *PURE)
    hidden += ("GIT_DIR", "GIT_INDEX_FILE", "GIT_WORK_TREE")
    env = {name: value for name, value in os.environ.items() if name not in hidden} | variables
    result = subprocess.run(
        command, cwd=cwd, env=env, capture_output=True, text=True, start_new_session=True
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout + result.stderr * with_errors


class Environment:
    """A new virtual environment."""

    def __init__(self, folder, with_pip=False):
        venv.create(folder, symlinks=True, with_pip=with_pip)
        self.folder = folder
        self.python = folder / "bin" / "python"

    def uv_pip(self, action, *arguments):
        return run(*UV, "pip", action, "--python", self.python, *arguments, cwd=self.folder)

    def install(self, dist, *arguments):
        self.uv_pip("install", "--no-sources", "--constraints", dist / "wheels.txt", *arguments)

    def shell(self, command, cwd, **variables):
        """Run a line as its user would, once the environment has been activated."""
        uv = os.path.dirname(find_uv_bin())
        path = os.pathsep.join([str(self.python.parent), uv, os.environ["PATH"]])
        variables |= {"PATH": path, "VIRTUAL_ENV": str(self.folder)}
        return run(require("sh"), "-c", command, cwd=cwd, **variables)

    def installed(self):
        return {entry["name"] for entry in json.loads(self.uv_pip("list", "--format=json"))}

    def compiled(self):
        """Return the parts that run with their accelerator."""
        return tuple(run(self.python, "-I", "-c", FORMS, cwd=self.folder).split())

    def serve(self, program, **variables):
        command = [self.python, "-I", "-c", program + SERVE]
        return Server(lambda port: [*command, str(port)], variables)

    def does_the_job_of(self, part, **variables):
        program, check = JOBS[part]
        with self.serve(program, **variables) as server:
            check(server)


def wheel(dist, part):
    [path] = dist.glob(PROJECTS[part]["name"].replace("-", "_") + "-*.whl")
    return path


@pytest.fixture(scope="module")
def dist(tmp_path_factory):
    """The sdists, the wheels that uv builds from them, and constraints that name the wheels."""
    folder = tmp_path_factory.mktemp("dist")
    build = (*UV, "build", "--out-dir", folder)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(lambda source: run(*build, source, cwd=folder, **PURE), FOLDERS.values()))
    # With these, a namesake on an index can never stand in for a package under test.
    lines = (f"{PROJECTS[part]['name']} @ {wheel(folder, part).as_uri()}\n" for part in PROJECTS)
    (folder / "wheels.txt").write_text("".join(lines))
    return folder


@pytest.fixture
def compiler():
    if not shutil.which(os.environ.get("CC", sysconfig.get_config_var("CC")).split()[0]):
        unavailable("There is no C compiler: apt-get install gcc libc6-dev python3-dev")


@pytest.fixture
def environment(tmp_path):
    return Environment(tmp_path / "environment")


@pytest.fixture(scope="module", params=["highest", "lowest-direct"])
def with_extras(request, dist, tmp_path_factory):
    """The meta-package with every extra, on the newest or the oldest libraries allowed."""
    environment = Environment(tmp_path_factory.mktemp("extras"))
    extras = ",".join(PROJECTS["http"]["optional-dependencies"])
    arguments = [f"meltemi-http[{extras}]"]
    if request.param == "lowest-direct":
        arguments += ["--all-extras", *oldest(*PARTS)]
    environment.install(dist, *arguments)
    return environment


def sdist(dist, part):
    [path] = dist.glob(PROJECTS[part]["name"].replace("-", "_") + "-*.tar.gz")
    return path


def shipped_in(path):
    with ZipFile(path) as archive:
        return {name for name in archive.namelist() if ".dist-info/" not in name}


def oldest(*parts):
    """Return the arguments that make uv take the lower bounds that the packages declare."""
    return [
        "--resolution=lowest-direct",
        *(f"--requirements={FOLDERS[part] / 'pyproject.toml'}" for part in parts),
        *(f"--only-binary={name}" for name in COMPILED),
    ]


@pytest.mark.parametrize("part", PROJECTS)
def test_a_wheel_holds_its_typed_source_and_leaves_the_namespace_open(dist, part):
    shipped = shipped_in(wheel(dist, part))
    source = FOLDERS[part] / "src"
    assert {path.relative_to(source).as_posix() for path in source.rglob("*.py")} <= shipped
    assert f"meltemi/{part}/py.typed" in shipped
    assert part != "http" or "meltemi/http/__init__.pyi" in shipped
    assert [name for name in shipped if not name.startswith(f"meltemi/{part}/")] == []


@pytest.mark.parametrize("part", ACCELERATED)
def test_nothing_compiled_is_in_an_sdist_or_in_a_wheel_that_is_to_be_pure(dist, part):
    with tarfile.open(sdist(dist, part)) as archive:
        names = {*archive.getnames(), *shipped_in(wheel(dist, part))}
    assert [name for name in names if "_compiled" in name or name.endswith((".c", ".so"))] == []
    assert wheel(dist, part).name.endswith("-py3-none-any.whl")


@pytest.mark.timeout(900)
def test_an_sdist_compiles_far_from_the_checkout(dist, environment, tmp_path, compiler):
    for part in ACCELERATED:
        run(*UV, "build", "--wheel", "--out-dir", tmp_path, sdist(dist, part), cwd=tmp_path)
        assert f"-cp{sysconfig.get_config_var('py_version_nodot')}-" in wheel(tmp_path, part).name
        added = shipped_in(wheel(tmp_path, part)) ^ shipped_in(wheel(dist, part))
        assert all(name.startswith(f"meltemi/{part}/_base/_compiled/") for name in added)
        assert {name.rpartition(".")[2] for name in added} == {"so", "txt"}
    wheels = [wheel(tmp_path, part) for part in ACCELERATED]
    environment.uv_pip("install", "--no-sources", "--compile-bytecode", *wheels)
    assert environment.compiled() == ACCELERATED
    for part in ACCELERATED:
        environment.does_the_job_of(part)


def test_without_a_compiler_a_wheel_is_pure_and_the_build_says_so(dist, tmp_path):
    build = (*UV, "build", "--wheel", "--out-dir", tmp_path, sdist(dist, "router"))
    said = run(*build, cwd=tmp_path, with_errors=True, CC="false")
    assert "meltemi.router could not be compiled, so the package runs in pure Python" in said
    assert wheel(tmp_path, "router").name == wheel(dist, "router").name
    assert shipped_in(wheel(tmp_path, "router")) == shipped_in(wheel(dist, "router"))


@pytest.mark.parametrize("age", ["newest", "oldest"])
@pytest.mark.parametrize("part", PARTS)
def test_a_package_does_its_job_with_only_its_own_dependencies(dist, environment, part, age):
    name = PROJECTS[part]["name"]
    environment.install(dist, name, *(oldest(part) if age == "oldest" else ()))
    siblings = {other for other in environment.installed() if other.startswith("meltemi")}
    assert siblings == ({name} if part == "testing" else {name, "meltemi-http-core"})
    environment.does_the_job_of(part)


def test_the_meta_package_brings_all_six_and_no_extra(dist, environment):
    environment.install(dist, "meltemi-http")
    extras = {"redis", "pymemcache", "brotli", "zstandard", "lxml", "pytest", "watchfiles"}
    assert not extras & environment.installed()
    environment.does_the_job_of("http")


@pytest.mark.parametrize("part", ["core", "session"])
def test_json_works_without_orjson(dist, environment, part):
    environment.install(dist, PROJECTS[part]["name"])
    environment.uv_pip("uninstall", "orjson")
    assert "orjson" not in environment.installed()
    environment.does_the_job_of(part)


def test_the_redis_extra_caches_in_redis(with_extras):
    with redis_server() as store:
        address = f"redis://{HOST}:{store.port}"
        with_extras.does_the_job_of("cache", STORE="RedisCache", STORE_ADDRESS=address)


def test_the_memcached_extra_caches_in_memcached(with_extras):
    with memcached_server() as store:
        address = f"{HOST}:{store.port}"
        with_extras.does_the_job_of("cache", STORE="MemcachedCache", STORE_ADDRESS=address)


def test_the_compression_extras_add_their_codings(with_extras):
    with with_extras.serve(TRANSFORMS) as server:
        for coding in ("br", "zstd"):
            assert server.fetch(headers={"Accept-Encoding": coding})["Content-Encoding"] == coding


def test_the_testing_extras_bring_lxml_and_the_pytest_fixture(with_extras, tmp_path):
    test = """
import pytest

@pytest.fixture
def wsgi_app():
    return search

def test_form(wsgi_client):
    assert wsgi_client.get("/") == 200
    assert wsgi_client.form.q == ""
    assert wsgi_client.document.xpath("//input/@name") == ["q"]
"""
    (tmp_path / "test_search.py").write_text(TESTING + test)
    assert "1 passed" in run(with_extras.python, "-I", "-m", "pytest", cwd=tmp_path)


def test_the_router_installs_its_command_and_the_extra_reloads(with_extras, tmp_path, monkeypatch):
    (tmp_path / "harbour.py").write_text(ROUTER)
    assert "/boats/<number:int>" in with_extras.shell("meltemi routes harbour:app", tmp_path)
    monkeypatch.chdir(tmp_path)
    command = [with_extras.python.with_name("meltemi"), "run", "harbour:app", "--reload", "--port"]
    with Server(lambda port: [*command, str(port)], {"PYTHONPATH": ""}) as server:
        routes(server)


@pytest.fixture
def clone(tmp_path):
    git, clone = require("git"), tmp_path / "clone"
    shutil.copytree(ROOT / "packages", clone / "packages")
    shutil.copy(ROOT / ".gitignore", clone)
    settings = ("-c", "user.name=test", "-c", "user.email=test@example.org")
    run(git, "init", cwd=clone)
    run(git, "add", ".", cwd=clone)
    run(git, *settings, "commit", "--no-gpg-sign", "--message=Copy the packages", cwd=clone)
    run(git, "clean", "-dfx", cwd=clone)
    return clone


@pytest.fixture
def watched():
    """Variables for one more index, which is empty and must not be asked for any of ours."""
    with Server(lambda port: [sys.executable, "-c", EMPTY_INDEX + SERVE, str(port)]) as index:
        variables = {}
        for name in ("PIP_EXTRA_INDEX_URL", "UV_EXTRA_INDEX_URL"):
            variables[name] = f"{index.url}/ {os.environ.get(name, '')}".strip()
        yield variables
        assert "GET /wheezy-core/" in index.log
        assert "meltemi" not in index.log


def test_the_readme_has_the_commands_that_are_tried_here():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert [line for line in (WITH_UV, BUILD_WHEELS, WITH_PIP) if line not in readme] == []


@pytest.mark.parametrize("part", PROJECTS)
def test_a_package_names_a_folder_for_each_sibling(part):
    settings = tomllib.loads((FOLDERS[part] / "pyproject.toml").read_text("utf-8"))
    sources = settings["tool"].get("uv", {}).get("sources", {})
    folders = {PROJECTS[other]["name"]: FOLDERS[other] for other in PROJECTS}
    needed = (line.partition("==")[0] for line in PROJECTS[part]["dependencies"])
    assert {name: (FOLDERS[part] / to["path"]).resolve() for name, to in sources.items()} == {
        name: folders[name] for name in needed if name in folders
    }


@pytest.mark.timeout(900)
def test_uv_takes_one_package_or_all_from_a_repository(clone, environment, watched, compiler):
    for part in ("router", "cache", "transforms", "session"):
        command = WITH_UV.replace("-http @", f"-http-{part} @").replace('/http"', f'/http-{part}"')
        environment.shell(f"{command} --dry-run", clone, **watched)
    environment.shell(WITH_UV, clone, **watched)
    shutil.rmtree(clone)
    assert environment.compiled() == ACCELERATED
    for part in JOBS:
        environment.does_the_job_of(part)


@pytest.mark.timeout(900)  # pip makes seven build environments
def test_pip_builds_all_wheels_and_installs_from_their_folder(clone, tmp_path, watched):
    environment = Environment(tmp_path / "environment", with_pip=True)
    environment.shell(BUILD_WHEELS, clone, **watched, **PURE)
    environment.shell(WITH_PIP, clone, **watched)
    shutil.rmtree(clone)
    assert environment.compiled() == ()
    for part in JOBS:
        environment.does_the_job_of(part)
