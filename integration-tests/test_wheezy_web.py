"""An unedited wheezy.web application runs on Meltemi.

`compat.install()` holds for a whole process, so the checks run in one of their own.
"""

import subprocess
import sys

from harness.servers import ROOT


def test_the_library_passes_its_checks(tmp_path):
    checks = ROOT / "integration-tests/apps/wheezy_web_checks.py"
    command = [sys.executable, "-W", "error", checks]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert result.returncode == 0, result.stdout + result.stderr
    assert " passed" in result.stdout
