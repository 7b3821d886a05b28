"""A lake that the released version wrote opens whole, and runs on."""

import io
from datetime import date

import pandas as pd
import pytest

from tasks.lake import Lake
from tasks.pipeline import run_pipeline
from tasks.settings import load_settings
from tests.flows.cli.commands import tailwatch  # noqa: F401
from tests.released.desks import (
    LAST_DAY,
    NAMES,
    NEXT_DAY,
    TABLES,
    alerts,
    assert_rows_kept,
    dated_exports,
    released_desk,
    table,
)

FIGURES = ["series", "model", "as_of", "level", "date", "var", "es", "sigma", "loss", "pit"]


@pytest.fixture(scope="module")
def before(tmp_path_factory):
    """A copy that nothing touches."""
    return released_desk(tmp_path_factory.mktemp("released"))


@pytest.fixture
def desk(tmp_path):
    return released_desk(tmp_path)


def run(desk, day):
    return run_pipeline(load_settings(desk / "tailwatch.toml"), date.fromisoformat(day))


def test_the_released_lake_has_something_of_each_kind(before):
    assert set(table(before, "revisions")["kind"]) == {"price", "forecast"}
    assert table(before, "quarantine")["close"].tolist() == [0]
    assert len(dated_exports(before)) == 10  # four days, one of them twice, as CSV and JSON
    assert "breach" in {alert["kind"] for alert in alerts(before)}


@pytest.mark.parametrize("name", TABLES)
def test_each_table_reads_whole(before, name):
    stored, read = table(before, name), Lake(before / "data_lake").read(name)
    assert len(read) == len(stored)
    for column in stored:
        assert read[column].dropna().tolist() == stored[column].dropna().tolist(), column


def test_status_shows_every_series(desk, tailwatch):  # noqa: F811
    ended = tailwatch("status", "--format", "csv")
    assert ended.status == 0, ended.err
    shown = pd.read_csv(io.StringIO(ended.out), index_col="series")
    assert list(shown.index) == NAMES
    assert set(shown["state"]) == {"ok"} and set(shown["forecast_as_of"]) == {LAST_DAY}
    assert shown["quarantined"].tolist() == [0, 1, 0]


@pytest.mark.slow
def test_verify_accepts_it_before_any_run_and_still_finds_a_wrong_forecast(desk, tailwatch):  # noqa: F811
    ended = tailwatch("verify", "--format", "csv", "--last", 3)
    assert ended.status == 0, ended.out
    found = pd.read_csv(io.StringIO(ended.out))
    assert set(found.query("result != 'ok'")["table"]) <= {"backtests"}

    lake = Lake(desk / "data_lake")
    rows, tags = lake.read_file("forecasts", "ACME", "hs")
    lake.write("forecasts", rows.assign(var=rows["var"] * 1.001), "ACME", "hs", tags)
    assert tailwatch("verify", "--series", "ACME", "--model", "hs").status == 1


@pytest.mark.slow
def test_the_report_is_rebuilt_and_keeps_what_was_exported(before, desk, tailwatch):  # noqa: F811
    ended = tailwatch("report")
    assert ended.status == 0, ended.err
    assert dated_exports(before).items() <= dated_exports(desk).items()
    old, new = (pd.read_csv(one / "data_lake/reports/exports/latest.csv") for one in (before, desk))
    assert list(new.columns[: old.shape[1]]) == list(old.columns)
    same = ["series", "model", "level", "as_of", "is_lead", "var", "es", "var_money", "run_id"]
    pd.testing.assert_frame_equal(new[same], old[same])


@pytest.mark.slow
def test_a_run_with_nothing_new_recomputes_nothing(before, desk, tailwatch):  # noqa: F811
    result = run(desk, LAST_DAY)
    assert (result.computed, result.revised, result.quarantined, result.problems) == (0, 0, 0, {})
    for name in ("prices", "returns", "forecasts", "quarantine", "revisions"):
        old = table(before, name)
        pd.testing.assert_frame_equal(table(desk, name)[old.columns], old, check_exact=True)
    assert_rows_kept(table(before, "runs"), table(desk, "runs"))
    for name in TABLES:
        assert set(table(before, name)) <= set(table(desk, name))
    ended = tailwatch("verify")
    assert ended.status == 0, ended.out


@pytest.mark.slow
def test_the_next_day_costs_a_day_and_equals_a_fresh_run(before, desk, tmp_path_factory):
    result = run(desk, NEXT_DAY)
    days, models, levels = 2, 8, 2  # yesterday's row gains its loss, and tomorrow's is new
    assert (result.computed, result.revised) == (len(NAMES) * days * models * levels, 0)
    fresh = released_desk(tmp_path_factory.mktemp("fresh"), with_lake=False)
    run(fresh, NEXT_DAY)
    pd.testing.assert_frame_equal(
        table(desk, "forecasts")[FIGURES], table(fresh, "forecasts")[FIGURES], rtol=1e-10
    )
    for name in ("prices", "returns", "backtests", "rankings", "zones"):
        pd.testing.assert_frame_equal(table(desk, name), table(fresh, name), rtol=1e-10)
    assert_rows_kept(table(before, "forecasts").dropna(subset="date"), table(desk, "forecasts"))
