"""Every released name and parameter is still there, and the check of that can fail."""

import sys
from importlib import import_module, invalidate_caches

import pytest

import api

RELEASED = """
LIMIT = 10

def send(to, text="", *rest, retries=1, **options): ...

class Base:
    def close(self, force=False): ...

class Boat(Base):
    crew: int
    def __init__(self, name): self.name = name
    def __len__(self): return 1
    @property
    def speed(self): return 7
    @classmethod
    def build(cls, plan): ...
"""


@pytest.fixture
def breaks_after(tmp_path, monkeypatch):
    """Return what is reported once some texts in a released module have been replaced."""
    monkeypatch.syspath_prepend(tmp_path)

    def module(name, source):
        (tmp_path / f"{name}.py").write_text(source)
        invalidate_caches()
        return import_module(name)

    def breaks_after(*replacements):
        lines, source = [*api.describe([module("meltemi_old", RELEASED)])], RELEASED
        for old, new in replacements:
            assert old in source
            source = source.replace(old, new)
        module("meltemi_new", source)
        found = api.breaks(line.replace("meltemi_old", "meltemi_new") for line in lines)
        return [text.removeprefix("meltemi_new:") for text in found]

    yield breaks_after
    del sys.modules["meltemi_old"], sys.modules["meltemi_new"]


def test_nothing_released_is_gone():
    lines = api.LISTING.read_text("utf-8").splitlines()
    assert "meltemi.http.response:HTTPResponse(content_type=..., encoding=...)" in lines
    assert [*api.breaks(lines)] == []


@pytest.mark.parametrize(
    ("old", "new", "report"),
    [
        ("LIMIT", "_LIMIT", "LIMIT is gone"),
        ("class Boat", "class Ship", "Boat is gone"),
        ("Boat(Base)", "Boat", "Boat.close is gone"),
        ("self.name =", "self._name =", "Boat.name is gone"),
        ("crew: int", "", "Boat.crew is gone"),
        ("def speed", "def knots", "Boat.speed is gone"),
        ("__len__", "__abs__", "Boat.__len__ is gone"),
        ("self, force=False", "self", "Boat.close no longer takes force"),
        ("cls, plan", "cls, plan, /", "Boat.build no longer takes plan"),
        ("self, name)", "self, name, flag)", "Boat now requires flag"),
        ("retries=1", "retries", "send now requires retries"),
        ('text=""', 'copy=None, text=""', "send has moved text"),
        (", **options", "", "send no longer takes **options"),
        ("def send(", "send = 3\ndef _send(", "send can no longer be called"),
    ],
)
def test_a_removal_is_reported(breaks_after, old, new, report):
    assert report in breaks_after((old, new))


def test_a_missing_module_is_reported():
    assert [*api.breaks(["meltemi.http.absent:name"])] == ["meltemi.http.absent:name is gone"]


def test_members_may_move_and_parameters_may_be_added(breaks_after):
    assert not breaks_after(
        ("class Base:", "class Base(list):\n    __slots__ = ('name', 'crew')"),
        ("    crew: int\n", ""),
        ("    def __len__(self): return 1\n", ""),  # a compiled base class has it
        ("self.name = name", "pass"),
        ("force=False", "force=False, timeout=None"),
        ("cls, plan", "cls, plan=None"),
    )
