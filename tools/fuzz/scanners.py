"""The target that holds the two forms of core's scanners equal, and equal to the general parsers.

The compiled form takes part where the accelerator is in use.
"""

import runpy
from pathlib import Path
from typing import Any
from unittest.mock import patch

from meltemi.core import _base
from meltemi.core._base import parsers, scanners

FORMS = {"pure": runpy.run_path(str(Path(_base.__file__).with_name("scanners.py")))}
if _base.COMPILED:
    FORMS["compiled"] = vars(scanners)


def read_fields(text: str, blanks: bool) -> Any:
    """Read a query as the general parser does when the scanner has declined it."""
    with patch.object(parsers, "scan_fields", lambda *_: False):
        return parsers.read_fields({}, text, "UTF-8", len(text) + 1, False, blanks, False)


def check_fields(text: str) -> set[str]:
    """Return the forms that accept the text. One that declines must have added no field."""
    accepting = set()
    for blanks in (True, False):
        expected = [*read_fields(text, blanks).items()]
        for name, form in FORMS.items():
            fields: dict[str, list[str]] = {}
            if accepted := form["scan_fields"](fields, text, blanks):
                accepting.add(name)
            assert [*fields.items()] == (expected if accepted else []), (name, text, fields)
    return accepting


def check_cookies(header: str) -> set[str]:
    """Return the forms that accept the header."""
    expected = [*parsers._any_cookies(header.encode("latin-1")).items()]
    found = {name: form["scan_cookies"](header) for name, form in FORMS.items()}
    for name, cookies in found.items():
        assert cookies is None or [*cookies.items()] == expected, (name, header, cookies)
    return {name for name, cookies in found.items() if cookies is not None}


def twins(data: bytes) -> None:
    """Both scanners read the bytes as they are, and cut to ASCII, which they decline less often."""
    for text in {data.decode("latin-1"), data.decode("ascii", "ignore")}:
        check_fields(text)
        check_cookies(text)
