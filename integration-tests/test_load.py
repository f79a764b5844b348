"""Short runs of the soak and of the limits, and proof that their checks can fail."""

import re
import sys
from contextlib import closing
from http.client import HTTPConnection
from itertools import islice
from pathlib import Path

import pytest

from harness.servers import HOST, wsgi_server
from load.excesses import excesses
from load.gauges import Reading, cap_memory, still_growing
from load.limits import limits
from load.soak import soak

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the gauges read /proc")
APPS = [Path(__file__).parent / "apps"]


def test_the_shop_comes_through_a_short_soak_on_two_workers():
    assert soak(3000, workers=2) == []


def test_the_soak_catches_leaks():
    faults = soak(1000, app="faulty:leaky", path=APPS)
    gauges = [fault.partition(" did not level off")[0] for fault in faults]
    assert gauges == ["memory", "open files", "temporary files"]


@pytest.mark.parametrize(
    ("app", "fault"),
    [
        ("mixed_up", "/account/ .* meant for"),
        ("sharing_cookies", "Set-Cookie meant for another client"),
        ("stale", "stale price"),
        ("failing_unseen", "The shop failed: .* for POST /manage/30/price"),
    ],
)
def test_the_soak_catches_a_wrong_reply(app, fault):
    [found] = soak(5000, app=f"faulty:{app}", path=APPS)
    assert re.search(fault, found)


def test_a_gauge_may_fill_and_spike_but_not_climb():
    def faults(memory):
        return list(still_growing([Reading(value, 9, 0) for value in memory]))

    assert faults([10, 40, 70, 70, 70, 70, 200, 71]) == []
    assert faults(range(10, 90, 10)) == ["memory did not level off: from 40 to 70"]


def test_each_limit_holds_when_it_is_passed_tenfold():
    assert limits(excesses(), seconds=60) == []


@pytest.mark.parametrize(
    ("app", "seconds", "fault"),
    [
        ("greedy", 60, "the status is 500, not 413. MemoryError"),
        ("slow", 0.2, "timed out"),
        ("curt", 60, "'MAX_CONTENT_LENGTH' is missing"),
    ],
)
def test_the_limits_catch_a_poor_refusal(app, seconds, fault):
    [found] = limits(islice(excesses(), 1), seconds=seconds, app=f"faulty:{app}", path=APPS)
    assert fault in found


def downloaded(server, headers):
    with closing(HTTPConnection(HOST, server.port, timeout=60)) as connection:
        connection.request("GET", "/file?name=sparse", headers=headers)
        with connection.getresponse() as reply:
            return sum(map(len, iter(lambda: reply.read(1 << 20), b"")))


def test_a_gibibyte_is_downloaded_from_a_server_that_may_grow_by_under_20_mib(tmp_path):
    with (tmp_path / "sparse").open("wb") as file:
        file.truncate(1 << 30)
    env = {"FOLDER": str(tmp_path)}
    with wsgi_server("gunicorn", "conformance:app", path=APPS, env=env) as server:
        server.fetch()
        cap_memory(server, 19)
        assert downloaded(server, {}) == 1 << 30
        assert downloaded(server, {"Range": "bytes=1-"}) == (1 << 30) - 1
