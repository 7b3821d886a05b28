import sys

import pytest

from tasks.lake import Lake
from tasks.report import staging
from tasks.report.staging import staged_report
from tests.tasks.report.lakes import contents

OLD = {"index.html": b"old", "series/A.html": b"old A", "series/B.html": b"B", "exports/1": b"1"}
NEW = {"index.html": b"new", "series/A.html": b"new A", "series/C.html": b"C", "exports/2": b"2"}
AFTER = NEW | {"exports/1": b"1"}


def publish(folder, files):
    with staged_report(Lake(folder.parent)) as draft:
        for name, content in files.items():
            draft.write(name, content)
        draft.commit(pruned=["series"])


def states_while_publishing(folder):
    """The folder after each call into the system: all that a reader, or a kill, can find."""
    states = []

    def look(frame, event, function):
        if event == "c_return" and function.__module__ == "posix":
            states.append(contents(folder))

    sys.setprofile(look)
    try:
        publish(folder, NEW)
    finally:
        sys.setprofile(None)
    return states


@pytest.fixture
def folder(tmp_path):
    publish(tmp_path / "reports", OLD)
    return tmp_path / "reports"


def test_a_reader_finds_the_old_report_or_the_new_one(folder, tmp_path):
    for name in "ab":
        (tmp_path / name).mkdir()
    if not staging.exchange(tmp_path / "a", tmp_path / "b"):
        pytest.skip("this file system cannot swap two folders")
    identity = folder.stat().st_ino

    states = states_while_publishing(folder)

    assert (states[0], states[-1]) == (OLD, AFTER)
    assert all(state in (OLD, AFTER) for state in states)
    assert folder.stat().st_ino == identity


def test_without_a_swap_each_file_is_whole_and_the_overview_comes_last(folder, monkeypatch):
    monkeypatch.setattr(staging, "exchange", lambda first, second: False)

    states = states_while_publishing(folder)

    assert states[-1] == AFTER
    for state in states:
        assert state.items() <= OLD.items() | NEW.items()
        assert state["index.html"] == b"old" or NEW.items() <= state.items()


def test_a_fault_while_building_leaves_the_report_as_it_was(folder):
    with pytest.raises(OSError, match="full"), staged_report(Lake(folder.parent)) as draft:
        draft.write("index.html", "half")
        raise OSError("the disk is full")

    assert contents(folder) == OLD
    assert list(contents(folder.parent / ".publishing")) in ([], ["lock"])
