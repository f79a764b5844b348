import re

import wheezy.core.benchmark

from meltemi.testing import BenchmarkMixin, PageMixin, WSGIClient


class SignInPage(PageMixin):
    def __init__(self, client):
        self.client = client

    def form(self):
        return self.client.form_by(id="in")


FORM = "<form></form><form id=in method=post action=/in><input name=button {}><button name=b>"


def test_a_page_submits_its_form_and_returns_the_errors(page, site):
    site.serve("/in", FORM.format("class=error"))
    sign_in = SignInPage(page(FORM.format("")))
    assert sign_in.submit(button="x") == ["button"]
    assert site.last["body"] == b"button=x"
    assert sign_in.ajax_submit("b") == 200
    assert site.last["body"] == b"button=&b="
    site.redirect("/in", "/")
    assert sign_in.submit() == []


def test_a_benchmark_counts_only_the_time_in_the_application(monkeypatch, capsys):
    clock = [0.0]
    monkeypatch.setattr(wheezy.core.benchmark, "default_timer", lambda: clock[0])

    def application(environ, start_response):
        start_response("200 OK", [])
        clock[0] += float(environ["QUERY_STRING"])  # while the body streams
        yield b""

    class Case(BenchmarkMixin):
        client = WSGIClient(application)

        def slow(self):
            self.client.get("/?0.5")

        def quick(self):
            clock[0] += 100
            self.client.get("/?0.25")

    case = Case()
    case.benchmark([case.slow, case.quick], 20).report("site", baselines={"quick": 1.6})
    assert re.sub(" +", " ", capsys.readouterr().out).splitlines() == [
        "site: 2 x 20",
        "baseline throughput change target",
        " 100.0% 2rps +0.0% slow",
        " 200.0% 4rps +25.0% quick",
    ]
