"""A lake in a bucket ends with the figures of a local one, whatever happens on the way."""

import io
import itertools
import os
import signal
import threading

import duckdb
import pandas as pd
import pytest
from pyarrow.fs import S3FileSystem

from tasks.lake import Lake
from tasks.storage import StorageError, client, read_file, write_file
from tests.flows.processes import PATIENCE
from tests.flows.team.lakes import assert_same_figures, desk_in_bucket, figures
from tests.flows.team.runs import BUSY, FENCED, run_day, start
from tests.released.desks import NEXT_DAY, released_desk
from tests.s3_server import KEY, SECRET, error

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("bucket")]


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    desk = released_desk(tmp_path_factory.mktemp("local"))
    run_day(desk / "tailwatch.toml", NEXT_DAY)
    return desk / "data_lake"


@pytest.fixture
def place(s3):
    return f"s3://{s3.new_bucket()}"


@pytest.fixture
def config(place, tmp_path):
    return desk_in_bucket(tmp_path, place)


def ended(child):
    child.join(PATIENCE)
    return child.exitcode


def stop_at(s3, key, sign, config):
    """Start a run, and signal it as its write of such a key is on the way. Gives that request."""
    held, arrived, started = [], threading.Event(), threading.Event()

    def front(request):
        if not (request.is_copy and key in request.key) or arrived.is_set():
            return s3.answer(request)
        started.wait(PATIENCE)
        os.kill(child.pid, sign)
        held.append(request)
        arrived.set()
        return None

    s3.front = front
    child = start(config, NEXT_DAY)
    started.set()
    assert arrived.wait(PATIENCE)
    return child, held[0]


def test_figures_are_right_despite_503s_and_time_outs(s3, place, config, local, monkeypatch):
    monkeypatch.setenv("TAILWATCH_REQUEST_SECONDS", "2")
    numbers, over = itertools.count(1), threading.Event()

    def front(request):
        number = next(numbers)
        if number % 7 == 0:
            return error(503, "SlowDown")
        reply = s3.answer(request)
        if number % 60 == 0:
            over.wait(PATIENCE)
        return reply

    s3.front = front
    try:
        run_day(config, NEXT_DAY)
    finally:
        s3.front = s3.answer
        over.set()
    assert next(numbers) > 180
    assert_same_figures(figures(f"{place}/lake"), figures(local))


def test_other_readers_find_the_same_layout(s3, place, config, local, tmp_path):
    run_day(config, NEXT_DAY)
    columns = ["series", "model", "as_of", "level", "var", "es"]
    # Given only an address, Arrow would ask Amazon for the bucket's region.
    store = S3FileSystem(
        access_key=KEY, secret_key=SECRET, region="us-east-1", endpoint_override=s3.url
    )
    folder = f"{place.removeprefix('s3://')}/lake/forecasts"
    read = pd.read_parquet(folder, filesystem=store, columns=columns)
    pd.testing.assert_frame_equal(read, pd.read_parquet(local / "forecasts", columns=columns))
    # DuckDB would download its extension for S3, so it gets the objects as they are named.
    for key, content in s3.objects(place.removeprefix("s3://")).items():
        write_file(tmp_path / key, content)
    query = "select series, model, sum(var::decimal(18, 12)) from '{}/forecasts/**/*.parquet'"
    sums = [
        duckdb.sql(f"{query.format(root)} group by all order by all")
        for root in (tmp_path / "lake", local)
    ]
    assert sums[0].fetchall() == sums[1].fetchall()


def test_figures_are_right_after_killed_runs(s3, place, config, local, monkeypatch):
    monkeypatch.setenv("TAILWATCH_LEASE_SECONDS", "3")
    for key in ("published/", "returns/", "forecasts/", "last_run.json", "exports/latest.json"):
        child, _ = stop_at(s3, key, signal.SIGKILL, config)
        assert ended(child) == -signal.SIGKILL
    run_day(config, NEXT_DAY, wait=PATIENCE)
    assert_same_figures(figures(f"{place}/lake"), figures(local))
    assert not [key for key in s3.objects(place.removeprefix("s3://")) if ".scratch" in key]


def test_of_two_runs_started_at_once_only_one_writes(s3, place, config, local):
    both = threading.Barrier(2)

    def front(request):
        if request.key.endswith(".lease") and request.method == "PUT":
            both.wait(PATIENCE)  # each has found the lake free
            s3.front = s3.answer
        return s3.answer(request)

    s3.front = front
    children = [start(config, NEXT_DAY, wait=0) for _ in range(2)]
    assert sorted(map(ended, children)) == [0, BUSY]
    assert_same_figures(figures(f"{place}/lake"), figures(local))


def test_a_paused_run_that_wakes_overwrites_nothing(s3, place, config, local, monkeypatch):
    monkeypatch.setenv("TAILWATCH_LEASE_SECONDS", "3")
    file = f"{place}/prices/acme.csv"
    sound = read_file(file)
    prices = pd.read_csv(io.BytesIO(sound), index_col="date")
    prices.loc[NEXT_DAY, "close"] += 0.25
    write_file(file, prices.to_csv().encode())
    child, late = stop_at(s3, "prices/series=ACME", signal.SIGSTOP, config)
    try:
        write_file(file, sound)
        run_day(config, NEXT_DAY, wait=PATIENCE)
        stamps = Lake(f"{place}/lake").storage.list()
        assert s3.answer(late)[0] == 404
    finally:
        os.kill(child.pid, signal.SIGCONT)
    assert ended(child) == FENCED
    assert Lake(f"{place}/lake").storage.list() == stamps
    assert_same_figures(figures(f"{place}/lake"), figures(local))


@pytest.mark.parametrize("table", ["forecasts", "zones"])
def test_a_store_that_fails_ends_the_run_and_publishes_no_gap(
    s3, place, config, table, monkeypatch
):
    monkeypatch.setattr(client, "PATIENCE_SECONDS", 0.1)
    lake = Lake(f"{place}/lake")
    report, failing = lake.storage.list("reports/"), f"{table}/series=ACME"
    s3.front = lambda one: error(503, "SlowDown") if failing in one.key else s3.answer(one)
    with pytest.raises(StorageError, match="keeps answering 503"):
        run_day(config, NEXT_DAY)
    assert lake.storage.list("reports/") == report
