"""Cache-Status and the counters."""

import re
from pathlib import Path

import pytest

from harness.calls import app_of, call
from harness.servers import ROOT
from meltemi.cache import (
    BoundedMemoryCache,
    CacheProfile,
    CacheStats,
    http_cache_middleware_factory,
    invalidate,
)
from meltemi.cache._engine import reasons
from meltemi.core import HTTPResponse


def test_the_header_is_off_by_default(make_site):
    site = make_site()
    assert [site()["Cache-Status"], site()["Cache-Status"]] == [None, None]


def test_the_header_and_the_counters_tell_a_pages_life(make_site, store, clock):
    def status(**request):
        return site(**request)["Cache-Status"].removeprefix("Meltemi; ")

    profile = CacheProfile("both", 60, http_vary="Accept", stale_if_error=60)
    site = make_site(store, profile, CACHE_STATUS=True)
    site.depends_on = ["k"]
    assert site()["Cache-Status"] == "Meltemi; fwd=uri-miss; stored"
    clock.advance(10)
    assert status() == "hit; ttl=50"
    assert status(headers={"Accept": "a"}) == "fwd=vary-miss; stored"
    assert status(method="PUT") == "fwd=method; detail=method"
    assert status(headers={"Authorization": "a"}) == "fwd=bypass; detail=authorization"
    invalidate(store, "k")
    assert status() == "fwd=miss; stored; detail=invalidated"
    clock.advance(65)
    site.edit = lambda request, response: setattr(response, "status_code", 500)
    assert status() == "fwd=stale; ttl=-5; detail=stale-error"
    site.edit = lambda request, response: response.set_header("Set-Cookie", "a=1")
    assert status() == "fwd=stale; detail=set-cookie"
    details = ["method", "authorization", "invalidated", "stale-error", "set-cookie"]
    assert site.stats == CacheStats(
        hits=2, stale=1, misses=4, stored=3, bypassed=2, reasons=dict.fromkeys(details, 1)
    )


def test_every_hit_is_counted(make_site):
    site = make_site()
    site.texts(*["/"] * 5)
    assert site.stats == CacheStats(hits=4, misses=1, stored=1)


def test_a_handler_without_a_profile_is_passed_by():
    app = app_of(lambda request: HTTPResponse(), http_cache_middleware_factory, CACHE_STATUS=True)
    assert call(app)["Cache-Status"] == "Meltemi; fwd=bypass; detail=no-profile"
    assert isinstance(app.options["http_cache"], BoundedMemoryCache)
    assert call(app_of(lambda request: None, http_cache_middleware_factory)).code == 404


def test_a_store_that_will_not_keep_a_guard_is_not_taken_for_an_invalidation(make_site):
    class Choosy(BoundedMemoryCache):
        def add(self, key, *args):
            return key.startswith("meltemi:") and super().add(key, *args)

    site = make_site(Choosy())
    site.depends_on = ["k"]
    assert site.twice() == ["1", "2"]
    assert site.stats.reasons == {"store-refused": 2}


@pytest.mark.parametrize(
    "option", ["CACHE_LOCK_SECONDS", "CACHE_WAIT_SECONDS", "CACHE_MAX_PAGE_SIZE"]
)
def test_a_bad_option_is_named_at_start_up(make_site, option):
    with pytest.raises(ValueError, match=option.removeprefix("CACHE_").lower()):
        make_site(**{option: "5"})


def test_the_manual_explains_every_detail():
    details = re.findall(r'= "([a-z-]+)"', Path(reasons.__file__).read_text())
    manual = (ROOT / "docs" / "reference" / "cache.md").read_text(encoding="utf-8")
    assert len(details) > 20
    assert [detail for detail in details if f"| `{detail}` |" not in manual] == []
