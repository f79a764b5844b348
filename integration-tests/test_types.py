"""What a user's type checker sees of Meltemi."""

import ast
import re
import runpy
import subprocess
import sys

import pytest

from harness.servers import ROOT

APPLICATION = ROOT / "integration-tests/apps/typed.py"
SOURCE = APPLICATION.read_text(encoding="utf-8")
HANDLERS = ["verbs", "cached", "transformed", "secured", "secured_on_demand", "accepted", "stacked"]
SLIPS = {
    **{f"{handler}(req, 'one')": "arg-type" for handler in HANDLERS},
    **{f"{handler}(req, number=1, other=2)": "call-arg" for handler in HANDLERS},
    "req.args.getfirst('page', 1, int).upper()": "attr-defined",
    "req.args.getfirst('q').upper()": "union-attr",
    "req.json_as(Order).colour": "attr-defined",
    "req.session.flush()": "attr-defined",
    "req.session.flash(1)": "arg-type",
    "req.add_cache_tags(7)": "arg-type",
    "app.get('/', nmae='home')": "call-arg",
}


@pytest.fixture(scope="module")
def errors(tmp_path_factory):
    """`(file, line, code, message)` for each error that one run of `mypy --strict` finds."""
    folder = tmp_path_factory.mktemp("types")
    (folder / "typed.py").write_text(SOURCE, encoding="utf-8")
    slips = "".join(f"\n    {slip}" for slip in SLIPS)
    head = "from typed import *\nfrom meltemi.http import Request\ndef slips(req: Request) -> None:"
    (folder / "slips.py").write_text(head + slips)
    (folder / "mypy.ini").write_text(
        "[mypy]\nstrict = True\nfollow_imports = silent\n"
        "[mypy-typed]\ndisallow_any_expr = True\ndisallow_any_decorated = True\n"
    )
    examples = [ROOT / "docs/examples" / name for name in ("shop", "guestbook.py", "hello.py")]
    command = [sys.executable, "-m", "mypy", "typed.py", "slips.py", *examples]
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=240)
    assert result.returncode == 1, result.stdout + result.stderr  # for the slips
    found = re.findall(r"^(.+):(\d+): error: (.*)  \[([\w-]+)\]$", result.stdout, re.MULTILINE)
    assert f"Found {len(found)} errors" in result.stdout
    return [(file, int(line), code, message) for file, line, message, code in found]


def test_an_application_passes_and_meets_no_any_but_in_the_options(errors):
    """Options hold anything, so Any shows in the call that takes them and the factories."""
    [call] = [n for n in ast.parse(SOURCE).body if ast.unparse(n).startswith("app = Application(")]
    unexpected = [
        (line, message)
        for file, line, _, message in errors
        if file == "typed.py"
        and not (call.lineno <= line <= call.end_lineno and 'type contains "Any"' in message)
    ]
    assert unexpected == []
    assert not re.search(r"cast\(|type: ignore", SOURCE)


def test_slips_are_caught_through_every_decorator(errors):
    caught = [(line, code) for file, line, code, _ in errors if file == "slips.py"]
    assert caught == list(enumerate(SLIPS.values(), 4))


def test_the_examples_pass(errors):
    assert [error for error in errors if error[0] not in ("typed.py", "slips.py")] == []


def test_the_typed_application_runs():
    assert runpy.run_path(str(APPLICATION))["visit"]() == [
        '[{"item":"kite","count":2}]',
        '{"item":"stacked","count":3}',
        "Hello, ann, 0",
    ]
