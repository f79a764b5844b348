from collections import Counter

import pytest
from wheezy.caching import MemoryCache, NullCache
from wheezy.caching.patterns import Cached

from meltemi.cache import BoundedMemoryCache, CacheProfile, invalidate, purge
from meltemi.core import HTTPResponse, StreamingResponse, transform_chain


def by_path(request, response):
    response.cache_dependency.append(request.path[1:])


@pytest.mark.parametrize("decorated", [True, False])
def test_invalidate_drops_the_pages_that_name_the_key_on_every_worker(make_site, store, decorated):
    site, other = (make_site(store, edit=by_path, decorated=decorated) for _ in range(2))
    site.depends_on = other.depends_on = ["all"]
    assert site.texts("/a", "/b", "/a", "/b") == list("1212")
    other.texts("/a", "/a")
    renders = other.renders
    invalidate(store, "a", "unused")
    other("/a")
    assert other.renders == renders + 1
    assert site("/b").text == "2"
    invalidate(store, "all")
    assert site.texts("/a", "/b", "/a", "/b") == list("3434")


@pytest.mark.parametrize("order", [1, -1])
def test_any_text_is_a_key_of_its_own(make_site, store, order):
    keys = ["user", "user1", "user11", "user2", "a b\n", "é" * 300, "", "7"][::order]
    site = make_site(store, edit=lambda q, r: r.cache_dependency.append(keys[int(q.path[1:])]))
    targets = [f"/{n}" for n in range(len(keys))]
    before = site.texts(*targets)
    for key in keys:
        invalidate(store, key)
        after = site.texts(*targets)
        assert [k for k, old, new in zip(keys, before, after, strict=True) if old != new] == [key]
        before = after


def test_a_key_is_usable_although_hundreds_of_others_extend_it(make_site):
    site = make_site(edit=by_path)
    site.texts(*(f"/user{n}" for n in range(1, 300)))
    assert site.twice("/user") == ["300", "300"]


def test_invalidate_reaches_every_namespace(make_site, store):
    sites = [make_site(store, CacheProfile("server", 60, namespace=n), by_path) for n in "ab"]
    assert [site.twice("/k") for site in sites] == [["1", "1"]] * 2
    invalidate(store, "k")
    assert [site.twice("/k") for site in sites] == [["2", "2"]] * 2


@pytest.mark.parametrize("namespace", [None, "a"])
def test_wheezy_cachings_dependency_drops_pages_and_data_alike(make_site, store, namespace):
    cached = Cached(store, time=60, namespace=namespace)
    site = make_site(store, CacheProfile("server", 60, namespace=namespace), by_path)
    for first in (1, 3, 5):
        cached.set("datum", "old", "goods:7:")
        assert site.texts(*["/goods:7:", "/goods:8:"] * 2) == [str(first), str(first + 1)] * 2
        cached.dependency.delete("goods:7:")
        assert cached.get("datum") is None
        assert site("/goods:8:").text == str(first + 1)
        cached.dependency.delete_multi(["goods:8:"])


def test_a_deleted_dependency_is_not_revived_by_its_next_page(make_site, store):
    site = make_site(store)
    site.depends_on = ["goods:"]
    site("/a")
    Cached(store).dependency.delete("goods:")
    assert site.texts("/b", "/a") == ["2", "3"]


@pytest.mark.parametrize("decorated", [True, False])
@pytest.mark.parametrize("drop", [lambda s: invalidate(s, "k"), lambda s: purge(s, "/k")])
def test_a_render_that_an_invalidation_overtook_is_not_kept(make_site, store, drop, decorated):
    site = make_site(store, edit=lambda request, response: drop(store), decorated=decorated)
    site.depends_on = ["k"]
    assert site.twice("/k") == ["1", "2"]
    assert site.stats.reasons == {"invalidated-meanwhile": 2}
    site.edit = None
    assert site.twice("/k") == ["3", "3"]


def test_a_stream_that_an_invalidation_overtook_is_not_kept(make_site):
    def stream(request, response):
        def chunks():
            yield "old"
            invalidate(site.store, "k")

        response = StreamingResponse(chunks())
        response.cache_dependency.append("k")
        return response

    site = make_site(edit=stream)
    site()
    site.edit = None
    assert site().text == "2"


def test_what_middleware_read_before_an_invalidation_is_not_kept(make_site, store):
    def load(request, following):
        request.price = prices[-1]
        if request.price == "old":
            prices.append("new")
            invalidate(store, "k")
        return following(request)

    prices = ["first"]
    site = make_site(store, None, lambda q, r: r.write(q.price), behind=[lambda options: load])
    site.depends_on = ["k"]
    site()
    prices.append("old")
    invalidate(store, "k")
    assert site.twice() == ["2old", "3new"]


def test_invalidating_other_keys_does_not_spoil_a_render(make_site, store):
    site = make_site(store, edit=lambda q, r: [invalidate(store, k) for k in "xyz"] and None)
    site.depends_on = ["k"]
    assert site.twice() == ["1", "1"]


def test_an_invalidation_is_not_lost_under_thousands_of_later_ones(make_site):
    def busy(request, response):
        for key in ["k", *map(str, range(3000))]:
            invalidate(site.store, key)

    site = make_site(edit=busy)
    site.depends_on = ["k"]
    assert site.twice() == ["1", "2"]


class Watched(BoundedMemoryCache):
    """Notes each operation, and each key that is written."""

    def __init__(self):
        super().__init__()
        self.calls, self.keys = Counter(), set()

    def get(self, key, namespace=None):
        self.calls["read"] += 1
        return super().get(key, namespace)

    def _put(self, place, item):
        self.calls["write"] += 1
        self.keys.add(place)
        return super()._put(place, item)

    def _drop(self, place):
        self.calls["drop"] += 1
        super()._drop(place)


@pytest.mark.parametrize("during_render", [False, True])
def test_no_evicted_record_revives_a_page(make_site, during_render):
    def scene(lose):
        def change(*_):
            invalidate(store, "k")
            lose(store)

        store = Watched()
        site = make_site(store, edit=change if during_render else None)
        site.depends_on = ["k"]
        site()
        site.edit = None
        if not during_render:
            change()
        assert site().text == "2"
        return len(store.keys)

    def evict(chosen):
        def lose(store):
            keys = sorted(key for key in store.keys if "page" not in key)
            store.delete_multi(key for n, key in enumerate(keys) if chosen >> n & 1)

        return lose

    for chosen in range(2 ** scene(evict(0))):
        scene(evict(chosen))


def test_the_cost_of_invalidating_does_not_grow_with_the_pages(make_site):
    def cost(pages):
        site = make_site(Watched())
        site.depends_on = ["k"]
        site.texts(*(f"/{n}" for n in range(pages)))
        site.store.calls.clear()
        invalidate(site.store, "k")
        calls = dict(site.store.calls)
        assert site("/0").text == str(pages + 1)
        return calls

    assert cost(1) == cost(500) == {"write": 3}


def test_purge_drops_every_variant_of_a_url_and_nothing_else(make_site, store):
    site = make_site(store, CacheProfile("both", 60, vary_query="*", http_vary="Accept"))
    mounted = {"SCRIPT_NAME": "/shop"}
    requests = [
        {"target": "/shop/crêpe"},
        {"target": "/crêpe?a=1", "environ": mounted},
        {"target": "/shop/crêpe", "headers": {"Accept": "text/plain"}},
        {"target": "/shop/crêpe", "headers": {"Host": "other.test"}},
        {"target": "/shop/crêpe/more"},
    ]

    def texts():
        return [int(site(**request).text) for request in requests]

    assert texts() == texts() == [1, 2, 3, 4, 5]
    purge(store, "https://LOCALHOST:443/shop/cr%C3%AApe?b=2")
    assert texts() == [6, 7, 8, 4, 5]
    purge(store, "/shop/crêpe")
    assert texts() == [9, 10, 11, 12, 5]


def test_mistaken_arguments_are_named():
    with pytest.raises(TypeError, match="'price' is not a store"):
        invalidate("price")
    with pytest.raises(TypeError, match="is text, not 7"):
        invalidate(BoundedMemoryCache(), 7)
    with pytest.raises(ValueError, match="'shop/a'"):
        purge(BoundedMemoryCache(), "shop/a")


def test_a_null_cache_switches_caching_off(make_site):
    site = make_site(NullCache(), CacheProfile("both", 60))
    invalidate(site.store, "k")
    assert site.twice() == ["1", "2"]
    assert site()["Cache-Control"] == "private, max-age=60"


def test_a_store_needs_four_methods_only(make_site):
    class Small:
        def __init__(self, inner):
            self.set, self.set_multi, self.incr = inner.set, inner.set_multi, inner.incr
            self.get = lambda key, namespace: inner.get(key, namespace)

    site = make_site(Small(MemoryCache()), edit=by_path)
    assert site.twice("/k") == ["1", "1"]
    invalidate(site.store, "k")
    assert [*site.twice("/k"), site.stats.waited] == ["2", "2", 0]


def test_a_dependency_assigned_as_text_is_one_key(make_site):
    site = make_site(edit=lambda request, response: setattr(response, "cache_dependency", "prices"))
    assert site.twice() == ["1", "1"]
    invalidate(site.store, "prices")
    assert site.twice() == ["2", "2"]


def test_a_transform_that_makes_a_new_response_keeps_the_dependencies(make_site):
    def rebuild(request, response):
        new = HTTPResponse()
        new.buffer, new.cache_profile = response.buffer, response.cache_profile
        return new

    site = make_site(behind=[lambda options: transform_chain(rebuild)])
    site.depends_on = ["prices"]
    assert site.twice() == ["1", "1"]
    invalidate(site.store, "prices")
    assert site.twice() == ["2", "2"]
