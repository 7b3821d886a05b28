import errno
import os
import subprocess
import sys
import threading

import duckdb
import numpy as np
import pandas as pd
import pytest

from tasks.errors import DamagedFileError, LakeBusyError, LakeError
from tasks.lake import Lake
from tasks.lake.schemas import SCHEMAS
from tasks.settings.names import check_name


def returns(days=3, value=0.01):
    dates = pd.bdate_range("2020-01-01", periods=days)
    return pd.DataFrame({"date": dates, "log_return": value, "spans_gap": False})


@pytest.fixture
def lake(tmp_path):
    return Lake(tmp_path / "lake")


@pytest.mark.parametrize(
    "name",
    [
        "^GDAXI",
        "BRK/B",
        "0700.HK",
        "../up",
        "a=b",
        "a%2Fb",
        "日経 225",
        "=<b>x",
        "A.",
        "NA",
        "NaN",
        "_x",
        "x*",
    ],
)
def test_an_accepted_name_stays_in_the_lake_and_comes_back_from_every_reader(lake, name):
    check_name(name)
    lake.write("returns", returns(), name)

    folder = lake.root / "returns"
    assert lake.path("returns", name).resolve().parents[1] == folder.resolve()
    assert lake.series("returns") == [name]
    assert set(pd.read_parquet(folder)["series"]) == set(lake.read("returns")["series"]) == {name}
    assert duckdb.sql(f"select distinct series from '{folder}/**/*.parquet'").fetchall() == [
        (name,)
    ]


@pytest.mark.parametrize(
    "name", ["0700", "-1", "0x1F", "inf", "2020-01-01", "..", ".", "", " A", "A\n", "日" * 40]
)
def test_names_that_are_unsafe_in_the_lake_are_refused(name):
    with pytest.raises(ValueError, match="the name"):
        check_name(name)


@pytest.mark.parametrize("table", SCHEMAS)
def test_an_absent_table_is_empty_with_its_columns_and_creates_nothing(lake, table):
    frame = lake.read(table)
    assert frame.empty
    assert {*SCHEMAS[table].names, "series"} <= set(frame.columns)
    assert not lake.root.exists()


def test_a_reader_sees_whole_files_while_a_writer_replaces_them(lake):
    versions = [returns(2000, 0.01), returns(500, 0.02)]
    lake.write("returns", versions[0], "A")
    stop, seen = threading.Event(), []

    def write():
        while not stop.is_set():
            for version in versions:
                lake.write("returns", version, "A")

    writer = threading.Thread(target=write)
    writer.start()
    try:
        while len(seen) < 60 or (len(set(seen)) < 2 and len(seen) < 5000):
            frame = pd.read_parquet(lake.root / "returns")
            seen.append((len(frame), *set(frame["log_return"])))
    finally:
        stop.set()
        writer.join()
    assert set(seen) == {(2000, 0.01), (500, 0.02)}


def test_a_full_disk_names_the_file_and_keeps_the_old_one(lake, monkeypatch):
    lake.write("returns", returns(3), "A")

    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(LakeError, match=r"series=A.data.parquet: the disk is full"):
        lake.write("returns", returns(5), "A")
    assert len(lake.read("returns")) == 3
    assert not list(lake.root.rglob("*.tmp"))


def test_a_flipped_bit_is_never_read_as_another_number(lake):
    frame = returns(500, np.random.default_rng(0).normal(size=500))
    lake.write("returns", frame, "A")
    path = lake.path("returns", "A")
    sound, expected, noticed = path.read_bytes(), lake.read("returns"), 0
    for place in range(0, len(sound), 41):
        path.write_bytes(sound[:place] + bytes([sound[place] ^ 4]) + sound[place + 1 :])
        try:
            pd.testing.assert_frame_equal(lake.read("returns"), expected, check_exact=True)
        except DamagedFileError as error:
            assert "series=A" in str(error)
            noticed += 1
    assert noticed > 100


def test_a_newer_format_is_refused(lake):
    lake.write("returns", returns(), "A")
    assert lake.read_json("lake.json") == {"format": 2}
    lake.write_json("lake.json", {"format": 3})
    with pytest.raises(LakeError, match="Upgrade Tailwatch"):
        Lake(lake.root)


def test_a_second_writer_stops_or_waits(lake):
    order = []

    def second():
        with Lake(lake.root).lock(wait=None, on_wait=waiting.set):
            order.append("second")

    waiting, thread = threading.Event(), threading.Thread(target=second)
    with lake.lock():
        with pytest.raises(LakeBusyError, match="Another run"), Lake(lake.root).lock():
            pass
        thread.start()
        assert waiting.wait(30)
        order.append("first")
    thread.join()
    assert order == ["first", "second"]


@pytest.mark.slow
def test_a_dead_runs_lock_blocks_nobody(lake):
    hold = "import sys, tasks.lake\n"
    hold += "with tasks.lake.Lake(sys.argv[1]).lock(): print(flush=True); input()"
    command = [sys.executable, "-c", hold, lake.root]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        with pytest.raises(LakeBusyError), lake.lock():
            pass
        holder.kill()
    with lake.lock():
        lake.write("returns", returns(), "A")
