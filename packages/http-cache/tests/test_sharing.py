"""The file in which the workers of one machine share the default store's versions."""

import gc
import os
import signal
import stat
import subprocess
import sys

import pytest
from wheezy.caching import CacheDependency

from harness.servers import ROOT
from harness.storage import Worker
from meltemi.cache import BoundedMemoryCache, invalidate, purge

PRELUDE = """
import os, sys
from harness.storage import Worker
from meltemi.cache import BoundedMemoryCache, invalidate
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("MELTEMI_CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "tools"))
    return tmp_path / f"meltemi-{os.geteuid()}"


def start(code):
    command = [sys.executable, "-u", "-c", PRELUDE + code]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def run(code):
    with start(code) as process:
        output = process.communicate(timeout=60)[0]
    assert process.returncode == 0
    return output.split()


def tables(folder):
    return sorted(folder.glob("*.v1"))


def test_stores_of_one_process_are_apart():
    stores = [BoundedMemoryCache() for _ in range(2)]
    workers = [Worker(store) for store in stores]
    assert [worker.get() for worker in workers] == ["1", "1"]
    invalidate(stores[0], "tag")
    assert [worker.has() for worker in workers] == [False, True]


def test_two_runs_of_one_program_are_apart():
    program = """
worker = Worker(store := BoundedMemoryCache())
print(worker.get())
if input() == "invalidate":
    invalidate(store, "tag")
print(worker.has())
"""
    with start(program) as first, start(program) as second:
        assert [first.stdout.readline(), second.stdout.readline()] == ["1\n"] * 2
        assert first.communicate("invalidate\n", 60)[0] == "False\n"
        assert second.communicate("\n", 60)[0] == "True\n"


@pytest.mark.parametrize("method", ["fork", "spawn", "forkserver"])
def test_workers_find_each_other_however_they_are_started(tmp_path, method):
    script = tmp_path / "server.py"
    script.write_text(f"""{PRELUDE}
import multiprocessing

def serve(number, step):
    stores = [BoundedMemoryCache() for _ in range(2)]
    workers = [Worker(store) for store in stores]
    for worker in workers:
        worker.get()
    step.wait()
    if number:
        invalidate(stores[1], "tag")
    step.wait()
    os.write(1, b"%d%d " % tuple(worker.has() for worker in workers))

if __name__ == "__main__":
    context = multiprocessing.get_context("{method}")
    step = context.Barrier(2, timeout=60)
    processes = [context.Process(target=serve, args=(number, step)) for number in range(2)]
    [process.start() for process in processes]
    [process.join() for process in processes]
""")
    assert subprocess.check_output([sys.executable, script], timeout=90) == b"10 10 "


def test_stores_that_requests_make_find_each_other_in_any_order():
    assert run("""
def application(environ, start_response):
    return BoundedMemoryCache()

ready, done = os.pipe()
if os.fork() == 0:
    tenants = {name: application({}, None) for name in "ba"}
    os.read(ready, 1)
    invalidate(tenants["a"], "tag")
    os._exit(0)
tenants = {name: Worker(application({}, None)) for name in "ab"}
tenants["a"].get()
os.write(done, b".")
os.wait()
print(tenants["a"].has())
""") == ["False"]


def test_another_program_joins_by_name():
    shop, blog = (Worker(BoundedMemoryCache(name=name)) for name in ("../shop é", "blog"))
    assert [shop.get(), blog.get()] == ["1", "1"]
    run("invalidate(BoundedMemoryCache(name='../shop é'), 'tag')")
    assert [shop.has(), blog.has()] == [False, True]


@pytest.mark.parametrize(
    "drop",
    [
        lambda store: purge(store, "/"),
        lambda store: CacheDependency(store).delete("tag"),
        lambda store: CacheDependency(store).delete_multi(["tag", "unused"]),
        lambda store: store.flush_all(),
    ],
)
def test_every_way_to_drop_an_entry_reaches_the_other_workers(drop):
    worker, other = Worker(BoundedMemoryCache(name="a")), BoundedMemoryCache(name="a")
    for text in "12":
        assert [worker.get(), worker.get()] == [text, text]
        drop(other)
    assert [other.get("tag") in (None, 0), other.get("unused")] == [True, None]


def test_a_tag_that_the_table_has_no_room_for_takes_its_entries_with_it():
    worker, other = Worker(BoundedMemoryCache(name="a")), BoundedMemoryCache(name="a")
    tags = [f"tag {number}" for number in range(100)]
    for tag in tags:
        worker.get(f"/{tag}", [tag])
    other._versions().add_tags(n * 0x9E3779B97F4A7C15 % 2**64 for n in range(1, 80_000))
    assert any(other.get(tag) is None for tag in tags)
    CacheDependency(other).delete_multi(tags)
    assert not any(worker.has(f"/{tag}") for tag in tags)


def test_an_entry_in_use_outlasts_any_number_of_other_invalidations():
    worker = Worker(store := BoundedMemoryCache())
    for round in range(300):
        assert worker.get() == "1"
        invalidate(store, *(f"{round} {number}" for number in range(200)))


def test_no_tick_is_lost_between_processes():
    assert run("""
import time
time.time = lambda: 0
storage = Worker(store := BoundedMemoryCache()).storage
children = [pid for _ in range(3) if (pid := os.fork()) or
            os._exit(any(invalidate(store, "tag") for _ in range(3000)))]
[os.waitpid(pid, 0) for pid in children]
print(storage.read_clock())
""") == ["9000"]


def test_the_file_is_small_fixed_and_private(folder):
    worker = Worker(store := BoundedMemoryCache())
    [table] = tables(folder)
    size = table.stat().st_size
    worker.get()
    invalidate(store, *map(str, range(5000)))
    assert table.stat().st_size == size < 2**20
    assert [stat.S_IMODE(path.stat().st_mode) for path in (folder, table)] == [0o700, 0o600]


def test_files_do_not_pile_up(folder):
    kept, dropped = Worker(BoundedMemoryCache()), Worker(BoundedMemoryCache())
    with start("worker = Worker(BoundedMemoryCache()); print(); input()") as killed:
        killed.stdout.readline()
        killed.send_signal(signal.SIGKILL)
    assert len(tables(folder)) == 3
    del dropped
    gc.collect()
    run("worker = Worker(BoundedMemoryCache())")
    assert len(tables(folder)) == 1
    assert kept.get() == kept.get()


def test_a_store_for_data_alone_makes_no_file(folder):
    assert BoundedMemoryCache().set("session", 1)
    assert not folder.exists()


def test_a_worker_follows_a_file_that_was_removed(folder):
    old = Worker(store := BoundedMemoryCache(name="a"))
    old.get()
    for path in folder.iterdir():
        path.unlink()
    folder.rmdir()
    new = Worker(BoundedMemoryCache(name="a"))
    new.get()
    invalidate(store, "tag")
    assert [old.has(), new.has()] == [False, False]


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can become another user")
def test_a_worker_that_gave_up_root_still_invalidates():
    assert run("""
worker = Worker(store := BoundedMemoryCache())
worker.get()
if os.fork() == 0:
    os.setuid(65534)
    invalidate(store, "tag")
    sys.exit()
print(os.wait()[1], worker.has())
""") == ["0", "False"]


@pytest.mark.parametrize(
    "fault", ["no folder", "linked folder", "open folder", "their folder", "link", "hard link"]
)
def test_without_a_safe_file_it_warns_once_and_works_alone(folder, tmp_path, fault):
    elsewhere = tmp_path / "elsewhere"
    elsewhere.mkdir(0o700)
    (elsewhere / "precious").touch(0o600)
    if fault == "no folder":
        folder.touch()
    elif fault == "linked folder":
        folder.symlink_to(elsewhere)
    else:
        folder.mkdir(0o700)
    if fault == "open folder":
        folder.chmod(0o777)
    elif fault == "their folder":
        if os.geteuid() != 0:
            pytest.skip("only root can give a folder away")
        os.chown(folder, 65534, 65534)
    elif fault in ("link", "hard link"):
        table = folder / f"{BoundedMemoryCache(name='a')._id}.v1"
        (table.symlink_to if fault == "link" else table.hardlink_to)(elsewhere / "precious")

    assert run("""
import logging
logging.basicConfig(stream=sys.stdout, format="%(levelname)s")
for _ in range(2):
    worker = Worker(store := BoundedMemoryCache(name="a"))
    print(worker.get(), worker.get(), invalidate(store, "tag"), worker.get())
""") == ["WARNING", *["1", "1", "None", "2"] * 2]
    assert [(path.name, path.stat().st_size) for path in elsewhere.iterdir()] == [("precious", 0)]
