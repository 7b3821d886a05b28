"""A lake of format 2, with books, a split, horizons and limits, opens whole and runs on."""

import io
from datetime import date

import pandas as pd
import pytest

from tasks.lake import Lake
from tasks.pipeline import run_pipeline
from tasks.settings import load_settings
from tests.flows.cli.commands import tailwatch  # noqa: F401
from tests.released.desks import (
    FUND,
    LAST_DAY,
    NEXT_DAY,
    assert_rows_kept,
    dated_exports,
    released_desk,
    table,
)

HISTORY = [
    *("prices", "returns", "splits", "holdings", "valuations", "published", "published_holdings"),
    *("revisions", "holdings_revisions", "horizon_revisions", "published_revisions", "runs"),
]
FIGURES = [
    *("forecasts", "horizon_forecasts", "limits"),
    *("contributions", "risk_changes", "stress", "stress_totals"),
]
#: Their last day is redone: contributions are derivatives now, and stressed VaR has its own year.
CORRECTED = ("contributions", "stress", "stress_totals")
TABLES = [*HISTORY, *FIGURES, "backtests", "rankings", "zones", "checks", "warnings"]


@pytest.fixture(scope="module")
def before(tmp_path_factory):
    """A copy that nothing touches."""
    return released_desk(tmp_path_factory.mktemp("released"), source=FUND)


@pytest.fixture
def fund(tmp_path):
    return released_desk(tmp_path, source=FUND)


def run(folder, day):
    return run_pipeline(load_settings(folder / "tailwatch.toml"), date.fromisoformat(day))


def test_the_released_lake_has_something_of_each_kind(before):
    stored = {path.parent.name for path in (before / "data_lake").glob("*/series=*")}
    assert stored == set(TABLES)
    assert "holdings or prices changed" in set(table(before, "revisions")["reason"])
    assert table(before, "published")["as_of"].nunique() == 4
    assert set(table(before, "horizon_forecasts")["horizon"]) == {10}
    assert {"kept", "passed"} <= set(table(before, "limits")["state"])


@pytest.mark.parametrize("name", TABLES)
def test_each_table_reads_whole(before, name):
    stored, read = table(before, name), Lake(before / "data_lake").read(name)
    assert len(read) == len(stored)
    for column in stored:
        assert read[column].dropna().tolist() == stored[column].dropna().tolist(), column


def test_status_shows_every_series_and_book(fund, tailwatch):  # noqa: F811
    ended = tailwatch("status", "--format", "csv")
    assert ended.status == 0, ended.err
    shown = pd.read_csv(io.StringIO(ended.out), index_col="series")
    assert set(shown["state"]) == {"ok"}
    assert set(shown["forecast_as_of"][["ACME", "FUND", "UNDATED"]]) == {LAST_DAY}


@pytest.mark.slow
def test_before_any_run_it_is_verified_and_its_report_is_rebuilt(before, fund, tailwatch):  # noqa: F811
    for command in ("verify", "report"):
        ended = tailwatch(command)
        assert ended.status == 0, ended.out + ended.err
    assert dated_exports(before).items() <= dated_exports(fund).items()
    old, new = (pd.read_csv(one / "data_lake/reports/exports/latest.csv") for one in (before, fund))
    assert list(new.columns[: old.shape[1]]) == list(old.columns)
    same = ["series", "model", "level", "as_of", "is_lead", "var", "es", "var_money", "run_id"]
    pd.testing.assert_frame_equal(new[same], old[same])


@pytest.mark.slow
def test_a_run_with_nothing_new_changes_no_figure(before, fund, tailwatch):  # noqa: F811
    result = run(fund, LAST_DAY)
    assert (result.revised, result.quarantined, result.problems) == (0, 0, {})
    for name in HISTORY:
        assert_rows_kept(table(before, name), table(fund, name))
    for name in FIGURES:
        old = table(before, name).select_dtypes(exclude="str")
        new = table(fund, name)[old.columns]
        if name in CORRECTED:
            old, new = (
                rows[rows["as_of"] < LAST_DAY].reset_index(drop=True) for rows in (old, new)
            )
        pd.testing.assert_frame_equal(new, old, rtol=1e-10, obj=name)
    old, new = (
        table(one, "contributions").groupby(["series", "as_of", "level"])[["var", "es"]].sum()
        for one in (before, fund)
    )
    pd.testing.assert_frame_equal(new, old, rtol=1e-10)
    ended = tailwatch("verify")
    assert ended.status == 0, ended.out


@pytest.mark.slow
def test_the_next_day_keeps_the_record_and_equals_a_fresh_run(before, fund, tmp_path_factory):
    result = run(fund, NEXT_DAY)
    assert (result.revised, result.problems) == (0, {})
    old, new = table(before, "published"), table(fund, "published")
    assert_rows_kept(old.dropna(subset="date"), new)
    assert_rows_kept(old[["series", "model", "level", "as_of", "var", "es", "run_id"]], new)
    assert new["loss"].isna().tolist() == (new["as_of"] == NEXT_DAY).tolist()

    fresh = released_desk(tmp_path_factory.mktemp("fresh"), with_lake=False, source=FUND)
    run(fresh, NEXT_DAY)
    for name in ("forecasts", "horizon_forecasts", "valuations"):
        # A fresh lake first sees the undated holdings after the split, so they are other shares.
        ours, theirs = (table(one, name).query("series != 'UNDATED'") for one in (fund, fresh))
        ours, theirs = (one.select_dtypes(exclude="str") for one in (ours, theirs))
        pd.testing.assert_frame_equal(ours, theirs, rtol=1e-10, obj=name)
