"""A bucket has one writer at a time, even if the previous writer hangs or dies."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from tasks.errors import LakeBusyError
from tasks.storage import Address, StorageError, open_storage
from tasks.storage.errors import LeaseLostError
from tasks.storage.lease import Lease


@pytest.fixture
def root(s3):
    return Address(s3.new_bucket(), "lake")


@pytest.fixture
def expired(monkeypatch):
    """Any lease looks an hour old to others, while no time has passed for its holder."""
    monkeypatch.setattr(Lease, "_age", lambda self, version: 3600)


def test_of_many_that_start_at_once_one_gets_the_lake(root):
    count = 6
    start, tried = threading.Barrier(count), threading.Barrier(count)

    def enter(_):
        storage = open_storage(root)
        start.wait(60)
        try:
            with storage.lock():
                tried.wait(60)
                return True
        except LakeBusyError:
            tried.wait(60)
            return False

    with ThreadPoolExecutor(count) as pool:
        for _ in ("a new lake", "one that was released"):
            assert sum(pool.map(enter, range(count))) == 1


@pytest.mark.slow
def test_a_living_holder_keeps_the_lake_beyond_the_time_of_a_lease(root, monkeypatch):
    monkeypatch.setenv("TAILWATCH_LEASE_SECONDS", "4")
    with open_storage(root).lock(), pytest.raises(LakeBusyError, match="within 4 seconds"):
        open_storage(root).lock(wait=6).__enter__()


@pytest.mark.parametrize("step", [0, 1, 2], ids=["draft", "confirmation", "copy"])
@pytest.mark.parametrize("key", ["rewritten", "untouched", "new"])
@pytest.mark.parametrize("delayed", ["request", "reply"])
def test_a_writer_paused_at_any_step_changes_nothing_after_a_takeover(
    s3, root, expired, monkeypatch, step, key, delayed
):
    monkeypatch.setenv("TAILWATCH_LEASE_SECONDS", "3600")  # so that no renewal is counted
    old, new = open_storage(root), open_storage(root)
    paused, woken, sent = threading.Event(), threading.Event(), []

    def front(request):
        sent.append(request)
        if len(sent) != step + 1:
            return s3.answer(request)
        reply = s3.answer(request) if delayed == "reply" else None
        paused.set()
        woken.wait(60)
        return reply or s3.answer(request)

    def files():
        return {name: new.read(name) for name in open_storage(root).list()}

    with old.lock():
        old.write("rewritten", b"yesterday")
        old.write("untouched", b"yesterday")
    with old.lock(), ThreadPoolExecutor(1) as pool:
        s3.front = front
        write = pool.submit(old.write, key, b"stale")
        assert paused.wait(60)
        with new.lock():
            new.write("rewritten", b"today")
            before = files()
            woken.set()
            # A copy whose reply alone was late had been made before the takeover.
            was_made = (step, delayed) == (2, "reply")
            is_in_place = was_made and key != "rewritten"
            assert isinstance(write.exception(), type(None) if is_in_place else LeaseLostError)
            with pytest.raises(LeaseLostError, match="no longer the writer"):
                old.remove("rewritten")
            assert files() == before and before["rewritten"] == b"today"
            assert (before.get(key) == b"stale") == is_in_place


def test_an_old_holder_that_leaves_does_not_free_the_new_ones_lease(root, expired):
    old, new = open_storage(root).lock(), open_storage(root)
    old.__enter__()
    with new.lock():
        old.__exit__(None, None, None)
        new.write("file", b"today")
    assert new.read("file") == b"today"


def test_nothing_is_written_without_the_lock(root):
    with pytest.raises(StorageError, match="holder of its lock"):
        open_storage(root).write("file", b"")


def test_the_holder_asks_for_nothing_that_its_listing_tells(s3, root, monkeypatch):
    monkeypatch.setenv("TAILWATCH_LEASE_SECONDS", "3600")
    storage = open_storage(root)
    with storage.lock():
        stamp = storage.write("a/file", b"same")
        s3.requests.clear()
        assert storage.write("a/file", b"same") == stamp and storage.list("a/") == {"a/file": stamp}
        assert storage.read("a/other") is None and storage.holds("a/file", stamp)
        assert s3.requests == []
