"""`tailwatch run` and `backfill`, as real flows on a real Prefect server."""

import errno
import os
import socket

import pandas as pd
import pytest

from tests.desk import Desk, assert_same_lake, random_prices
from tests.flows.cli.commands import tailwatch
from tests.flows.processes import Api, until

__all__ = ["tailwatch"]

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("prefect_server")]

DAYS = random_prices().index.date


@pytest.fixture
def desk(tmp_path):
    desk = Desk(tmp_path).add("A", random_prices())
    desk.write()
    return desk


def test_a_run_prints_the_lakes_figures_and_has_a_task_for_each_series_and_model(
    desk, tailwatch, prefect_server
):
    desk.tables = '[portfolios.MIX]\nweights = { A = 0.5, "BRK/B" = 0.5 }\nposition = 1e6'
    desk.add("BRK/B", random_prices(1)).write()

    ended = tailwatch("run", "--as-of", DAYS[-1])

    assert ended.status == 0
    lines = [line.split() for line in ended.out.splitlines()]
    for name in ("A", "BRK/B", "MIX"):
        rows = desk.lake.read("forecasts", name, "hs").set_index("level")
        var, es = rows["var"][0.99].iloc[-1], rows["es"][0.975].iloc[-1]
        money = [f"{1e6 * var:,.0f}"] if name == "MIX" else []
        assert [name, str(DAYS[-1]), f"{var:.2%}", f"{es:.2%}", *money] in lines
    breaches = (rows["loss"] > rows["var"])[0.99].sum()
    assert next(line for line in lines if line[:1] == ["hs"])[-3:] == [f"({breaches}", "in", "59)"]
    report = desk.lake.reports / "index.html"
    assert lines[-1] == ["Report:", str(report)]
    assert report.exists()
    assert "Warning" not in ended.err

    api = Api(prefect_server)
    (run,) = [
        run
        for run in api.runs(name={"any_": [f"daily as of {DAYS[-1]}"]})
        if run["parameters"]["config"] == str(desk.config)
    ]
    assert run["state_type"] == "COMPLETED"
    forecasts = ("forecast {} hs", "forecast {} fhs-ewma")
    expected = {"report", "ingest A", "ingest BRK/B"} | {
        step.format(name)
        for name in ("A", "BRK/B", "MIX")
        for step in (*forecasts, "returns {}", "record {}", "backtest {}", "report {}")
    }
    until(lambda: len(api.task_names(run)) >= len(expected), "the task runs")
    assert api.task_names(run) == expected


def test_successive_runs_equal_one_backfill_and_a_repeat_changes_nothing(desk, tailwatch):
    once = Desk(desk.folder / "once").add("A", random_prices())

    for day in DAYS[[120, 121, 140]]:
        assert tailwatch("run", "--as-of", day).status == 0
    assert tailwatch("backfill", "--config", once.write(), "--end", DAYS[140]).status == 0
    assert_same_lake(desk, once)

    before = desk.files("prices", "returns", "forecasts", "backtests", "revisions")
    assert "No forecast was missing" in tailwatch("run", "--as-of", DAYS[140]).err
    assert desk.files("prices", "returns", "forecasts", "backtests", "revisions") == before


def test_a_backfill_keeps_to_its_range_series_and_model(desk, tailwatch):
    desk.add("B", random_prices(1)).run()
    before = desk.forecasts()
    desk.keys["window"] = 110
    desk.write()

    ended = tailwatch(
        "backfill", "--start", DAYS[120], "--end", DAYS[124], "--series", "B", "--model", "fhs-ewma"
    )

    assert ended.status == 0
    changed = before[before["var"] != desk.forecasts()["var"]]
    assert set(changed["date"].dt.date) == set(DAYS[120:125])
    assert set(changed["series"] + " " + changed["model"]) == {"B fhs-ewma"}
    assert "kept the 10 that changed in revisions" in ended.err
    assert "110 forecast rows outside the range were left as they are" in ended.err


def test_a_failed_and_a_held_series_end_in_status_1_after_the_others_are_published(desk, tailwatch):
    jumping = random_prices(1)
    jumping.iloc[150:] *= 10
    desk.add("HELD", jumping).add("GONE", random_prices(2)).write()
    (desk.folder / desk.series["GONE"]["file"]).unlink()

    ended = tailwatch("run", "--as-of", DAYS[-1])

    assert ended.status == 1
    assert f"\nHELD is held at {DAYS[149]}" in ended.err
    assert f"accept_moves = [{DAYS[150]}]" in ended.err
    assert ended.err.count("GONE (failed): ") == 1
    assert "Traceback" not in ended.err
    assert f"{DAYS[-1]}" in ended.out
    assert "Report: " in ended.out


def contents(desk):
    return {path: content for path, (content, _) in desk.files().items()}


MISTAKES = [
    ({"levels": [99]}, ["run"], "write 0.99 for 99%"),
    ({"models": ["fhs-garhc"]}, ["run"], "fhs-garch"),
    ({"windw": 100}, ["run"], "did you mean 'window'"),
    ({"window": 500}, ["run"], "lower `window`"),
    ({"window": 500}, ["backfill"], "lower `window`"),
    ({}, ["run", "--series", "Z"], "has no series 'Z'"),
    ({}, ["run", "--as-of", "03/04/2021"], "write it as in 2020-03-16"),
    ({}, ["run", "--config", "absent.toml"], "tailwatch init"),
    ({}, ["backfill", "--model", "age"], "has no model 'age'"),
    ({}, ["backfill", "--start", "2021-07-01", "--end", "2021-06-01"], "is before the start"),
]


def test_bad_input_gets_one_message_and_leaves_the_lake_unchanged(desk, tailwatch):
    assert tailwatch("run", "--as-of", DAYS[-3]).status == 0
    before, sound = contents(desk), desk.keys

    for keys, arguments, message in MISTAKES:
        desk.keys = sound | keys
        desk.write()

        ended = tailwatch(*arguments)

        assert (ended.status, ended.out) == (2, ""), message
        assert ended.err.count("Error: ") == ended.err.count(message) == 1, ended.err
        assert contents(desk) == before, message


def test_a_second_run_is_told_that_the_lake_is_busy(desk, tailwatch):
    with desk.lake.lock():
        ended = tailwatch("run")
    assert ended.status == 2
    assert f"Another run is writing to the lake {desk.lake.root}" in ended.err
    assert desk.files() == {}


def test_a_full_disk_is_named_and_the_next_run_completes(desk, tailwatch, monkeypatch):
    desk.run(pd.Timestamp(DAYS[-3]))
    room, fsync = iter(range(4)), os.fsync

    def fsync_until_full(descriptor):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")
        fsync(descriptor)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync_until_full)
        ended = tailwatch("run")

    assert ended.status == 2
    assert f"Error: Cannot write {desk.lake.root}" in ended.err
    assert "the disk is full" in ended.err
    assert not list(desk.lake.root.rglob("*.tmp"))
    assert tailwatch("run").status == 0
    assert_same_lake(desk, desk.afresh())


def test_a_damaged_forecast_file_is_named_and_rebuilt_once_deleted(desk, tailwatch):
    desk.run()
    expected, path = desk.forecasts(), desk.lake.path("forecasts", "A", "hs")
    path.write_bytes(b"torn")

    for command in ("run", "status", "verify"):
        ended = tailwatch(command)
        assert ended.status == 1
        assert f"{path} is damaged" in ended.out + ended.err

    path.unlink()
    assert tailwatch("run").status == 0
    pd.testing.assert_frame_equal(desk.forecasts(), expected)


def test_a_server_that_does_not_answer_is_named(desk, tailwatch, monkeypatch):
    from prefect.settings import PREFECT_API_URL, temporary_settings

    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"http://127.0.0.1:{silent.getsockname()[1]}/api"
        monkeypatch.setenv("PREFECT_API_URL", address)
        with temporary_settings({PREFECT_API_URL: address}):
            ended = tailwatch("run")

    assert ended.status == 2
    assert f"The Prefect server at {address} does not answer" in ended.err
    assert not desk.lake.root.exists()
