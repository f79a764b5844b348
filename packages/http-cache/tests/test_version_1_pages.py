"""Serving what workers of version 1 have stored."""

import json
from pathlib import Path

import pytest

from meltemi.cache import CacheProfile, invalidate, purge

# All that such a worker wrote for `/?q=1` and one variant of `/varied`. Never write it anew.
RECORDS = json.loads(Path(__file__).with_name("version_1_store.json").read_text())
VARIANT = {"Accept-Language": "el", "Accept-Encoding": "br, gzip"}


@pytest.fixture
def store(remote_store, clock):
    store = remote_store
    for key, value in RECORDS.items():
        store.set(key, value["bytes"].encode("latin-1") if isinstance(value, dict) else value)
    clock.now = 1700000010
    return store


@pytest.fixture
def site(make_site, store):
    return make_site(store, CacheProfile("server", 60, vary_query="q"))


def test_a_request_that_brings_nothing_beyond_the_key_gets_the_page(site):
    assert [*site.twice("/?q=1"), site("/varied", headers=VARIANT).text] == ["old"] * 3
    assert (site.renders, site.stats.hits) == (0, 3)


@pytest.mark.parametrize(
    ("target", "headers"),
    [
        ("/?q=2", {}),
        ("/?q=1&sort=price", {}),
        ("/?q=1", {"Cookie": "currency=usd"}),
        ("/?q=1", {"X-Org": "acme"}),
        ("/varied", {**VARIANT, "Accept-Language": "en"}),
    ],
)
def test_any_other_is_rendered(site, target, headers):
    assert site(target, headers=headers).text == "1"


@pytest.mark.parametrize("end", ["invalidate", "purge", "expire"])
def test_it_ends_as_any_page_does(site, store, clock, end):
    assert site("/?q=1").text == "old"
    if end == "expire":
        clock.advance(51)
    else:
        invalidate(store, "k") if end == "invalidate" else purge(store, "/")
    assert site.twice("/?q=1") == ["1", "1"]


def test_newer_entries_are_out_of_reach_of_those_workers(site, store):
    pages = [key for key in RECORDS if key.startswith("meltemi:page:")]
    store.delete_multi(pages)
    assert [*site.twice("/?q=1"), site("/varied", headers=VARIANT).text] == ["1", "1", "2"]
    assert (len(pages), store.get_multi(pages)) == (3, {})
