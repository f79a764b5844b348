"""Requests that overlap, and pages that have expired."""

import time
from threading import Barrier, Event, current_thread

import pytest

from meltemi.cache import CacheProfile, invalidate
from meltemi.core import HTTPError, HTTPResponse, Respond, found, transform_chain

PATIENT = {"CACHE_LOCK_SECONDS": 60, "CACHE_WAIT_SECONDS": 60}
FORGIVING = CacheProfile("server", 10, stale_while_revalidate=20, stale_if_error=100)


class Gate:
    """An `edit` that holds up the first render to reach it, and then does `then` for it."""

    def __init__(self, then=None):
        self.reached, self.open, self.then = Event(), Event(), then

    def __call__(self, request, response):
        if not self.reached.is_set():
            self.reached.set()
            assert self.open.wait(30)
            return self.then and self.then(request, response)
        return None


@pytest.fixture
def sleepers(monkeypatch):
    """The threads that have paused for another's render."""
    names, sleep, main = set(), time.sleep, current_thread()

    def noted(seconds):
        if current_thread() is not main:
            names.add(current_thread().name)
        sleep(seconds)

    monkeypatch.setattr(time, "sleep", noted)
    return names


@pytest.fixture
def lead(threads):
    """Start a request, and return its future once its render is held at the gate."""

    def start(site, gate, **request):
        site.edit = gate
        gates.append(gate)
        future = threads.submit(site, **request)
        assert gate.reached.wait(30)
        return future

    gates = []
    yield start
    for gate in gates:
        gate.open.set()


def fail(request, response):
    raise RuntimeError("the database is gone")


def unavailable(request, response):
    response.status_code = 503


@pytest.mark.parametrize("start", ["cold", "expired", "invalidated"])
def test_a_stampede_on_two_workers_renders_once(
    make_site, own_store, threads, lead, sleepers, until, clock, start
):
    site, other = make_site(own_store, **PATIENT), make_site(own_store, **PATIENT)
    site.depends_on = ["k"]
    if start != "cold":
        site()
        clock.advance(60) if start == "expired" else invalidate(own_store, "k")
    leader = lead(site, gate := Gate())
    waiters = [threads.submit(worker) for worker in (site, other) * 6]
    until(lambda: len(sleepers) == 12)
    gate.open.set()
    assert {future.result().text for future in waiters} == {leader.result().text}
    assert (site.renders, other.renders) == (1 if start == "cold" else 2, 0)
    assert (site.stats.waited, other.stats.waited) == (6, 6)


def test_a_profile_on_the_reply_is_enough_once_the_url_is_known(
    make_site, threads, lead, sleepers, until, clock
):
    site = make_site(decorated=False, **PATIENT)
    site()
    clock.advance(60)
    lead(site, gate := Gate())
    waiters = [threads.submit(site) for _ in range(4)]
    until(lambda: len(sleepers) == 4)
    gate.open.set()
    assert [future.result().text for future in waiters] == ["2"] * 4


def test_ranges_of_a_cold_page_share_one_render(make_site, threads, lead, sleepers, until):
    site = make_site(**PATIENT)
    gate = Gate(lambda request, response: response.write("bcd"))
    first = lead(site, gate, headers={"Range": "bytes=0-0"})
    others = [threads.submit(site, headers={"Range": f"bytes={n}-{n}"}) for n in (1, 2, 3)]
    until(lambda: len(sleepers) == 3)
    gate.open.set()
    assert [future.result().text for future in (first, *others)] == [*"1bcd"]
    assert site.renders == 1


def test_a_members_render_does_not_set_anonymous_visitors_stampeding(
    make_site, own_store, threads, lead, sleepers, until
):
    def read(request, response):
        response.write(request.cookies.get("user", ""))

    site, member = make_site(own_store, edit=read, **PATIENT), {"Cookie": "user=asa"}
    site(headers=member)
    lead(site, gate := Gate(read))
    site.edit = read
    waiters = [threads.submit(site) for _ in range(4)]
    until(lambda: len(sleepers) == 4)
    assert site(headers=member).text == "3asa"  # without waiting
    gate.open.set()
    assert [future.result().text for future in waiters] == ["2"] * 4


def test_waiters_do_not_get_a_variant_that_is_not_theirs(make_site, threads, lead, sleepers, until):
    site = make_site(profile=CacheProfile("both", 60, http_vary="Accept"), **PATIENT)
    lead(site, gate := Gate(), headers={"Accept": "a"})
    waiters = [threads.submit(site, headers={"Accept": kind}) for kind in "abab"]
    until(lambda: len(sleepers) == 4)
    gate.open.set()
    assert [future.result().text for future in waiters] == list("1212")


@pytest.mark.parametrize("mishap", ["raises", "gives a 503", "is invalidated"])
def test_one_waiter_takes_over_from_a_leader_that(
    make_site, own_store, threads, lead, sleepers, until, mishap
):
    then = {"raises": fail, "gives a 503": unavailable}.get(mishap)
    site = make_site(own_store, **PATIENT)
    site.depends_on = ["k"]
    lead(site, gate := Gate(then or (lambda request, response: invalidate(own_store, "k"))))
    waiters = [threads.submit(site) for _ in range(6)]
    until(lambda: len(sleepers) == 6)
    gate.open.set()
    assert [future.result().text for future in waiters] == ["2"] * 6


def test_a_leader_that_never_returns_is_replaced(make_site, own_store, threads, lead):
    lead(make_site(own_store, CACHE_LOCK_SECONDS=1), Gate())
    other = make_site(own_store, **PATIENT)
    waiters = [threads.submit(other) for _ in range(6)]
    assert [future.result(20).text for future in waiters] == ["1"] * 6
    assert other.renders == 1


def test_waiting_is_bounded(make_site, lead):
    site = make_site(CACHE_LOCK_SECONDS=60, CACHE_WAIT_SECONDS=0.05)
    leader = lead(site, Gate())
    assert [site().text, site.stats.waited, leader.done()] == ["2", 1, False]


def test_requests_stop_queueing_when_render_after_render_fails(make_site, threads):
    running, most = [], []

    def slow_failure(request, response):
        running.append(1)
        most.append(len(running))
        time.sleep(0.15)
        running.pop()
        response.status_code = 503

    site = make_site(edit=slow_failure, **PATIENT)
    assert {future.result().code for future in [threads.submit(site) for _ in range(16)]} == {503}
    assert max(most) > 1


@pytest.mark.parametrize(
    "request_",
    [
        {"method": "POST"},
        {"headers": {"Authorization": "a"}},
        {"target": "/another"},
    ],
)
def test_a_request_that_cannot_use_the_render_never_waits(make_site, lead, request_):
    site = make_site(**PATIENT)
    lead(site, Gate())
    assert [site(**request_).text, site.stats.waited] == ["2", 0]


def refuse(request, response):
    raise HTTPError(404)


@pytest.mark.parametrize(
    "edit",
    [
        lambda request, response: response.set_header("Set-Cookie", "a=1"),
        lambda request, response: request.mark_personal(),
        lambda request, response: found("/elsewhere"),
        refuse,
    ],
)
@pytest.mark.parametrize("method", ["GET", "HEAD"])
def test_a_page_that_proved_uncacheable_is_rendered_side_by_side(
    make_site, own_store, threads, edit, method
):
    site = make_site(own_store, edit=edit, **PATIENT)
    code = site(method=method).code
    together = Barrier(4, timeout=20)
    site.edit = lambda request, response: (together.wait(), edit(request, response))[1]
    for _ in range(2):
        futures = [threads.submit(site, method=method) for _ in range(4)]
        assert [future.result().code for future in futures] == [code] * 4
    assert site.stats.waited == 0


def test_a_page_that_is_cacheable_again_is_waited_for_again(
    make_site, threads, lead, sleepers, until, clock
):
    site = make_site(None, CacheProfile("server", 5), refuse, **PATIENT)
    site()
    site.edit = None
    assert site.twice() == ["2", "2"]
    clock.advance(5)
    lead(site, gate := Gate())
    waiter = threads.submit(site)
    until(lambda: sleepers)
    gate.open.set()
    assert waiter.result().text == "3"


def test_one_request_revalidates_while_the_others_get_the_old_page(
    make_site, own_store, lead, clock
):
    site, other = (make_site(own_store, FORGIVING, **PATIENT) for _ in range(2))
    site()
    clock.advance(29)
    leader = lead(site, gate := Gate())
    assert [(reply.text, reply["Age"]) for reply in (site(), other())] == [("1", "29")] * 2
    gate.open.set()
    assert [leader.result().text, site().text, other().text] == ["2", "2", "2"]
    assert (site.stats.stale, site.stats.waited) == (1, 0)


@pytest.mark.parametrize("why", ["too old", "invalidated"])
def test_there_is_no_old_page_for_the_others_once_it_is(make_site, lead, clock, why):
    site = make_site(profile=FORGIVING, CACHE_WAIT_SECONDS=0.01)
    site.depends_on = ["k"]
    site()
    clock.advance(30 if why == "too old" else 11)
    if why == "invalidated":
        invalidate(site.store, "k")
    lead(site, Gate())
    assert site().text == "3"


@pytest.mark.parametrize("failure", [fail, unavailable])
def test_an_old_page_stands_in_for_a_failure_for_a_while(make_site, store, clock, failure, caplog):
    site = make_site(store, FORGIVING)
    site()
    site.edit = failure
    clock.advance(109)
    assert [(reply.code, reply.text) for reply in (site(), site())] == [(200, "1")] * 2
    assert ("the database is gone" in caplog.text) == (failure is fail)
    clock.advance(1)
    site.edit = unavailable
    assert site().code == 503


@pytest.mark.parametrize("during_render", [False, True])
def test_an_invalidated_page_never_stands_in_for_a_failure(make_site, store, clock, during_render):
    site = make_site(store, FORGIVING)
    site.depends_on = ["k"]
    site()
    clock.advance(11)
    site.edit = unavailable
    if during_render:
        site.edit = lambda *args: invalidate(store, "k") or unavailable(*args)
    else:
        invalidate(store, "k")
    assert site().code == 503


@pytest.mark.parametrize(("error", "code"), [(HTTPError(404), 404), (Respond(HTTPResponse()), 200)])
def test_an_answer_is_not_a_failure(make_site, clock, error, code):
    def answer(request, response):
        raise error

    site = make_site(profile=FORGIVING, decorated=False)
    site()
    clock.advance(11)
    site.edit = answer
    assert [site().code, site.stats.stale] == [code, 0]


def test_a_page_that_stands_in_for_an_exception_is_not_transformed_again(make_site, clock):
    def sign(request, response):
        response.write("!")
        return response

    site = make_site(profile=FORGIVING, behind=[lambda options: transform_chain(sign)])
    assert site().text == "1!"
    clock.advance(50)
    site.edit = lambda request, response: 1 / 0
    assert site().text == "1!"


@pytest.mark.parametrize("raised", [True, False])
def test_a_page_that_has_gone_does_not_come_back_as_a_stale_one(make_site, store, clock, raised):
    def answer(status):
        def edit(request, response):
            if raised:
                raise HTTPError(status)
            response.status_code = status

        site.edit = edit
        return site().code

    site = make_site(store, CacheProfile("server", 5, stale_if_error=60))
    site()
    clock.advance(6)
    assert [answer(503), answer(404), answer(503)] == [200, 404, 503]
