"""Every Python block of every page runs, top to bottom, in a process and folder of its own."""

import re
import subprocess
import sys

import pytest

from harness.servers import ROOT

BLOCK = re.compile(r"^```python\n(.*?)^```$", re.MULTILINE | re.DOTALL)
PAGES = sorted(
    [*ROOT.glob("README.md"), *ROOT.glob("packages/*/README.md"), *ROOT.glob("docs/**/*.md")]
)


def program(page):
    """The page's code, on the page's own line numbers."""
    text, code = page.read_text(encoding="utf-8"), ""
    for block in BLOCK.finditer(text):
        code += "\n" * (text.count("\n", 0, block.start(1)) - code.count("\n")) + block[1]
    return code


@pytest.mark.parametrize(
    "page", [page for page in PAGES if program(page)], ids=lambda page: str(page.relative_to(ROOT))
)
def test_the_examples_run(page, tmp_path):
    script = tmp_path / "example.py"
    script.write_text(program(page), encoding="utf-8")
    command = [sys.executable, "-W", "error", script]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert result.returncode == 0, result.stderr


def test_the_tutorial_passes_its_own_test(tmp_path):
    (tmp_path / "board.py").write_text(program(ROOT / "docs" / "tutorial.md"), encoding="utf-8")
    command = [sys.executable, "-m", "pytest", "board.py"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert "1 passed" in result.stdout, result.stdout
