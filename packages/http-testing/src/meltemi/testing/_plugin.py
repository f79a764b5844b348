"""The pytest plug-in. It does nothing until a test uses a client or the option is given."""

import inspect
from collections.abc import Generator
from pathlib import Path
from typing import Any
from wsgiref.types import WSGIApplication

import pytest

from ._client.client import WSGIClient
from ._client.transcript import crash_text, latest, latest_crash, request_text, response_text

_BENCHMARK_FILES = "benchmark*.py"


@pytest.fixture
def wsgi_client(wsgi_app: WSGIApplication) -> WSGIClient:
    """A new WSGIClient for the application that your own `wsgi_app` fixture returns."""
    return WSGIClient(wsgi_app)


def pytest_runtest_logstart() -> None:
    latest.clear()
    latest_crash.clear()


@pytest.hookimpl(hookwrapper=True)  # the older kind of wrapper, so that any pytest can load it
def pytest_runtest_makereport() -> Generator[None, Any, None]:
    report = (yield).get_result()
    if report.failed and latest:
        report.sections.append(("Last WSGI request", request_text(latest[0])))
        report.sections.append(("Last WSGI response", response_text(latest[0])))
    if report.failed and latest_crash:
        report.sections.append(("Last exception in the application", crash_text(latest_crash[0])))


def pytest_addoption(parser: Any) -> None:
    parser.getgroup("meltemi").addoption(
        "--wsgi-benchmarks",
        action="store_true",
        help=f"run only the tests and runTest methods that are written in {_BENCHMARK_FILES}",
    )


def pytest_configure(config: Any) -> None:
    if config.option.wsgi_benchmarks:
        config.addinivalue_line("python_files", _BENCHMARK_FILES)
        config.pluginmanager.register(_BenchmarksOnly())


class _BenchmarksOnly:
    @pytest.hookimpl(tryfirst=True)
    def pytest_pycollect_makeitem(self, obj: Any) -> None:
        # pytest passes over runTest in a class that inherits tests, as a benchmark's does.
        if isinstance(obj, type) and _is_benchmark(getattr(obj, "runTest", None)):
            obj.test_runTest = obj.runTest  # type: ignore[attr-defined]

    def pytest_collection_modifyitems(self, config: Any, items: list[Any]) -> None:
        wanted = {item: _is_benchmark(getattr(item, "function", None)) for item in items}
        config.hook.pytest_deselected(items=[item for item in items if not wanted[item]])
        items[:] = [item for item in items if wanted[item]]


def _is_benchmark(function: Any) -> bool:
    code = getattr(inspect.unwrap(function), "__code__", None)
    return code is not None and Path(code.co_filename).match(_BENCHMARK_FILES)
