import os

import pytest

from meltemi.router import Application


@pytest.fixture
def app(monkeypatch):
    for name in [name for name in os.environ if name.startswith(("poor_", "app_"))]:
        monkeypatch.delenv(name)
    return Application("test")
