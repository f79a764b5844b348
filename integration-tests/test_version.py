"""The seven packages have one version, and one command sets it."""

import shutil
import subprocess
import sys
import tomllib
from itertools import chain

import pytest
from packaging.requirements import Requirement

from harness.servers import ROOT


def texts(root):
    return {path: path.read_text("utf-8") for path in root.glob("packages/*/pyproject.toml")}


def versions(root):
    """Return the specifiers that the packages declare for themselves and for one another."""
    projects = [tomllib.loads(text)["project"] for text in texts(root).values()]
    assert len(projects) == 7
    found = {"==" + project["version"] for project in projects}
    for project in projects:
        lines = chain(project["dependencies"], *project.get("optional-dependencies", {}).values())
        needs = map(Requirement, lines)
        found |= {str(need.specifier) for need in needs if need.name.startswith("meltemi")}
    return found


def set_version(root, version):
    command = [sys.executable, root / "tools" / "version.py", version]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.fixture
def copy(tmp_path):
    for path in (*texts(ROOT), ROOT / "tools" / "version.py"):
        target = tmp_path / path.relative_to(ROOT)
        target.parent.mkdir(parents=True)
        shutil.copy(path, target)
    return tmp_path


def test_the_packages_and_their_pins_have_one_version():
    assert len(versions(ROOT)) == 1, "run tools/hatch run set-version X.Y.Z"


@pytest.mark.parametrize("version", ["71.20.3", "72.0.0rc1"])
def test_the_tool_sets_versions_and_pins_and_nothing_else(copy, version):
    [old] = versions(copy)
    before = texts(copy)
    assert set_version(copy, version).stdout == f"7 packages are now at {version}.\n"
    assert versions(copy) == {"==" + version}
    assert {path: text.replace(version, old[2:]) for path, text in texts(copy).items()} == before


def test_the_tool_mends_a_pin_that_has_strayed(copy):
    [old] = versions(copy)
    path = copy / "packages" / "http" / "pyproject.toml"
    path.write_text(path.read_text().replace(f"[redis]{old}", "[redis]==0.0.1"))
    assert versions(copy) == {old, "==0.0.1"}
    set_version(copy, "71.0.0")
    assert versions(copy) == {"==71.0.0"}


@pytest.mark.parametrize(
    "version", ["", "1.2", "1.2.3.4", "v1.2.3", "01.2.3", "1.2.3\n", "1.2.3-rc1", '1.2."', "١.2.3"]
)
def test_a_bad_version_changes_nothing(copy, version):
    before = texts(copy)
    result = set_version(copy, version)
    assert result.returncode == 2
    assert f"{version!r} is not a version" in result.stderr
    assert texts(copy) == before


def test_a_package_without_a_version_is_named_and_nothing_changes(copy):
    path = copy / "packages" / "http-router" / "pyproject.toml"
    path.write_text(path.read_text().replace("\nversion =", "\n# version ="))
    before = texts(copy)
    result = set_version(copy, "71.0.0")
    assert result.returncode == 2
    assert "http-router" in result.stderr
    assert texts(copy) == before
