"""Each test runs pytest on a small project, which finds the plug-in by its entry point."""

import subprocess
import sys

import pytest

VIEWS = r"""
import gzip, unittest, pytest
from meltemi.testing import BenchmarkMixin, WSGIClient

def application(environ, start_response):
    if environ["PATH_INFO"] == "/crash":
        raise RuntimeError
    start_response("403 Forbidden", [("Content-Encoding", "gzip")])
    return [gzip.compress(b"go away\x1b[2J" + b"x" * 5000)]

@pytest.fixture
def wsgi_app():
    return application

class ViewsTestCase(unittest.TestCase):
    def setUp(self):
        self.client = WSGIClient(application)

    def test_home(self):
        assert self.client.get("/") == 403
"""


@pytest.fixture
def run(tmp_path):
    def run(*arguments, **modules):
        for name, source in modules.items():
            (tmp_path / f"{name}.py").write_text(source)
        (tmp_path / "pytest.ini").write_text("[pytest]\nfilterwarnings = error")
        command = [sys.executable, "-m", "pytest", "-p", "no:hypothesispytest", *arguments]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout

    return run


def test_a_failure_shows_the_last_request_and_response_of_that_test(run):
    tests = """
def test_a(wsgi_client):
    wsgi_client.get("/earlier")
    assert wsgi_client.post("/in", params={"user": "ann"}) == 200

def test_b():
    WSGIClient(application).get("/crash")

def test_c():
    assert False
"""
    output = run("--tb=short", test_views=VIEWS + tests)
    _, first, second, third = output.partition("short test summary")[0].split("_ test_")
    assert "POST http://localhost:8080/in\n" in first
    assert "Content-Length: 8\n\nuser=ann\n" in first
    assert "403 Forbidden\nContent-Encoding: gzip\n\ngo away\\x1b[2Jxxx" in first
    assert "(1011 more characters)" in first
    assert "/earlier" not in first
    assert "GET http://localhost:8080/crash" in second
    assert "the application failed" in second
    assert "WSGI" not in third
    assert "3 failed, 1 passed" in output


def test_a_failure_shows_the_traceback_behind_a_500_of_that_test(run):
    tests = """
from meltemi.testing import WSGIClient

def application(environ, start_response):
    try:
        status = str(200 // len(environ["QUERY_STRING"]))
    except ZeroDivisionError as error:
        environ["meltemi.exception"], status = error, "500"
    start_response(status + " Status", [])
    return []

def test_a():
    client = WSGIClient(application)
    client.post("/save")
    assert client.get("/?a") == 404

def test_b():
    assert WSGIClient(application).get("/?a") == 404
"""
    _, first, second = run("--tb=short", test_views=tests).split("_ test_")
    assert "POST http://localhost:8080/save gave 500 Status\n\nTraceback" in first
    assert "status = str(200 // len(" in first
    assert "ZeroDivisionError" not in second


def test_a_project_that_does_not_use_it_is_left_alone(run):
    output = run(test_plain="def test_it(): pass", benchmark_it="raise SystemExit")
    assert "meltemi-http-testing" in output
    assert " 1 passed in " in output


def test_the_option_runs_the_benchmarks_alone(run):
    benchmark = """
from test_views import BenchmarkMixin, ViewsTestCase

class BenchmarkTestCase(ViewsTestCase, BenchmarkMixin):
    def runTest(self):
        self.benchmark([self.test_home], 10).report("views")
"""
    output = run("--wsgi-benchmarks", "-s", test_views=VIEWS, benchmark_views=benchmark)
    assert output.count("views: 1 x 10\nbaseline throughput change target\n") == 1
    assert "1 passed, 3 deselected" in output
