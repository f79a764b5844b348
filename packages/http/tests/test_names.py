import inspect
import subprocess
import sys
from importlib import import_module

import pytest

import meltemi.http
from meltemi import core, router
from meltemi.http.functional import FormTarget, HTMLParserAdapter

PACKAGES = ["core", "router", "cache", "transforms", "session", "testing"]


def python(code, *args, **options):
    command = [sys.executable, *args, "-c", code]
    result = subprocess.run(command, capture_output=True, text=True, timeout=200, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def test_it_has_exactly_the_public_names_of_the_six():
    homes = {
        n: p for p in map(import_module, (f"meltemi.{p}" for p in PACKAGES)) for n in p.__all__
    }
    assert sorted(meltemi.http.__all__) == sorted(homes)
    differing = {n for n, home in homes.items() if getattr(meltemi.http, n) is not getattr(home, n)}
    assert differing == {"redirect", "request"}
    assert meltemi.http.redirect is core.redirect
    assert meltemi.http.raise_redirect is router.redirect
    assert set(router.request.__all__) < set(meltemi.http.request.__all__)


def test_a_type_checker_sees_every_name(tmp_path):
    program = f"from meltemi.http import {', '.join(meltemi.http.__all__)}\n"
    program += "reveal_type(redirect('/').status_code)\nreveal_type(Application().url_for('a'))\n"
    program += "from meltemi.http import absent  # type: ignore[attr-defined]"
    report = python(program, "-m", "mypy", "--strict", "--follow-imports=silent", cwd=tmp_path)
    assert [line.split('"')[1].removeprefix("builtins.") for line in report.splitlines()[:2]] == [
        "int",
        "str",
    ]


def test_a_package_is_loaded_only_for_its_own_names():
    loaded = python(
        "import sys; from meltemi.http import Application, HTTPResponse; print(*sys.modules)"
    ).split()
    heavy = {"meltemi.cache", "meltemi.session", "meltemi.testing", "cryptography", "zlib_ng"}
    assert ("meltemi.router" in loaded, heavy & {*loaded}) == (True, set())


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="absent"):
        _ = meltemi.http.absent


@pytest.mark.parametrize("module", ["", *(f".{name}" for name in meltemi.http._SUBMODULES)])
def test_wheezys_names_are_there_and_take_its_arguments(module):
    theirs, ours = import_module(f"wheezy.http{module}"), import_module(f"meltemi.http{module}")
    names = getattr(theirs, "__all__", None) or [
        name
        for name, value in vars(theirs).items()
        if not name.startswith("_") and getattr(value, "__module__", "") == theirs.__name__
    ]
    assert names
    for name in names:
        original, own = getattr(theirs, name), getattr(ours, name)
        if callable(original):
            wanted = [*inspect.signature(original).parameters]
            assert [*inspect.signature(own).parameters][: len(wanted)] == wanted, name


def test_the_form_parser_can_be_driven_by_hand():
    target = FormTarget()
    HTMLParserAdapter(target).feed(
        '<form><input name=a value="&quot;"><textarea name=b>&lt;</textarea>'
    )
    assert target.forms[0].params == {"a": ['"'], "b": ["<"]}


def test_install_makes_wheezy_http_resolve_to_meltemi():
    python(
        "from meltemi.http import compat, HTTPResponse, HTTPCachePolicy\n"
        "compat.install(); compat.install()\n"
        "import wheezy.http.response, wheezy.core.url\n"
        "from wheezy import http\n"
        "from wheezy.http.cachepolicy import HTTPCachePolicy as policy\n"
        "assert http.HTTPResponse is wheezy.http.response.HTTPResponse is HTTPResponse\n"
        "assert policy is HTTPCachePolicy"
    )


def test_install_refuses_when_it_is_too_late():
    import_module("wheezy.http")
    with pytest.raises(RuntimeError, match="already imported"):
        meltemi.http.compat.install()
