"""Daily runs of single series: new days, refusals, failures and damaged files."""

import numpy as np
import pandas as pd
import pytest

import risk
from tasks.backtests import stage as backtest
from tasks.errors import LakeError, SettingsError
from tests.desk import Desk, assert_same_lake, random_prices

STORED = ("prices", "returns", "forecasts", "backtests", "rankings", "zones", "checks", "warnings")


def test_the_lake_holds_what_the_library_computes(desk, days):
    result = desk.run(days[-1])

    returns = risk.log_returns(desk.prices["A"])
    for model in ("hs", "fhs-ewma"):
        expected = risk.rolling_forecast(returns, model, window=100)
        stored = desk.lake.read("forecasts", "A", model)
        pd.testing.assert_frame_equal(stored[expected.columns], expected, check_dtype=False)
        assert set(stored["run_id"]) == {result.record.run_id}
    assert result.computed == 2 * 2 * 60
    assert desk.lake.states()["A"].state == "ok"
    assert set(desk.table("backtests")["period"]) == {"last_250", "all"}
    assert desk.table("checks")["success"].all()


@pytest.mark.slow
def test_successive_runs_equal_one_backfill_across_a_refit(tmp_path):
    prices = random_prices(days=300)
    monthly = '[custom_models.monthly]\nbase = "fhs-garch"\nrefit = "monthly"\ndraws = 500'
    keys = {"window": 250, "models": ["age", "monthly", "garch-t", "blend"], "start": "2022-01-25"}
    daily = Desk(tmp_path / "daily", monthly, **keys).add("A", prices)
    once = Desk(tmp_path / "once", monthly, **keys).add("A", prices)

    for day in ("2022-01-27", "2022-01-28", "2022-01-30", "2022-01-31", "2022-02-01", "2022-02-09"):
        assert daily.run(pd.Timestamp(day)).revised == 0
    once.backfill(end=pd.Timestamp("2022-02-09"))

    assert_same_lake(daily, once)
    assert daily.forecasts()["date"].min() == pd.Timestamp("2022-01-25")


@pytest.mark.parametrize("memo", ["kept", "lost", "damaged"])
def test_a_repeated_run_touches_no_table_with_or_without_the_memo(desk, memo):
    first = desk.run()
    before = desk.files(*STORED, "published")
    if memo != "kept":
        (desk.lake.root / "memo.json").write_text("{}" if memo == "lost" else '{"A": {"ingest": 1')

    result = desk.run()

    assert (result.computed, result.revised) == (0, 0)
    assert result.record.states["A"].message == first.record.states["A"].message
    assert desk.files(*STORED, "published") == before
    assert len(desk.table("runs")) == 2


def test_a_new_day_completes_yesterdays_forecast_and_adds_one(desk, days):
    first = desk.run(days[-2]).record.run_id
    published = desk.lake.read("forecasts", "A", "hs").tail(2)
    second = desk.run()

    rows = desk.lake.read("forecasts", "A", "hs").tail(4)
    assert second.computed == 2 * 2 * 2
    assert list(rows["run_id"]) == [first, first, second.record.run_id, second.record.run_id]
    assert list(rows["var"][:2]) == list(published["var"])
    assert list(rows["date"][:2]) == [days[-1]] * 2
    assert rows["pit"][:2].notna().all()
    assert desk.lake.read("revisions").empty


def test_a_run_as_of_a_past_day_drops_nothing(desk, days):
    desk.run()
    before = desk.files(*STORED)

    desk.run(days[120])

    assert desk.files(*STORED) == before


def test_a_window_longer_than_the_data_is_refused_and_changes_nothing(desk, days):
    desk.add("B", random_prices(1)).run(days[-5])
    before = desk.files()
    desk.keys["window"] = 500

    with pytest.raises(SettingsError, match=r"window of 500 .* the 159 there are: lower `window`"):
        desk.run()

    assert desk.files() == before


def test_a_start_after_the_data_is_refused(desk):
    desk.keys["start"] = "2030-01-01"
    with pytest.raises(SettingsError, match="set an earlier `start`"):
        desk.run()
    assert desk.files() == {}


def test_a_window_too_short_for_a_model_is_refused(desk):
    desk.keys |= {"window": 3, "models": ["hs", "garch-t"]}
    with pytest.raises(SettingsError, match="garch-t"):
        desk.run()
    assert desk.files() == {}


def test_a_short_series_among_sound_ones_keeps_its_prices_and_says_so(desk, days):
    desk.add("YOUNG", random_prices(1, days=30))

    for series in (None, ["YOUNG"]):
        result = desk.run(days[-1], series)
        assert not result.problems
        assert [state.state for state in result.record.states.values()] == ["ok", "short"]
    assert "longer than the 29" in result.record.states["YOUNG"].message
    assert len(desk.lake.read("prices", "YOUNG")) == 30


def test_exactly_one_window_gives_tomorrows_forecast(desk, days):
    desk.run(days[100])
    assert desk.forecasts()["date"].isna().all()
    assert len(desk.forecasts()) == 4
    assert desk.lake.read("backtests").empty


def test_a_failed_source_stops_no_other_series(desk):
    desk.add("B", random_prices(1))
    (desk.folder / desk.series["A"]["file"]).unlink()

    result = desk.run()

    assert list(result.problems) == ["A"]
    assert "prices-0.csv" in result.problems["A"].message
    assert set(desk.forecasts()["series"]) == {"B"}


def test_stored_prices_get_their_forecasts_while_the_source_is_down(desk):
    desk.run()
    (desk.folder / desk.series["A"]["file"]).unlink()
    desk.keys["models"] = ["hs", "age"]

    assert desk.run().problems["A"].state == "failed"
    assert len(desk.lake.read("forecasts", "A", "age")) == 120


def test_an_unforeseen_fault_stops_no_other_series(desk, monkeypatch):
    desk.add("B", random_prices(1))
    sound = backtest.backtest_stored

    def fragile(lake, name, *arguments):
        if name == "A":
            raise ZeroDivisionError("by zero")
        return sound(lake, name, *arguments)

    with monkeypatch.context() as patch:
        patch.setattr(backtest, "backtest_stored", fragile)
        result = desk.run()

    assert result.problems["A"].message == "unexpected ZeroDivisionError: by zero"
    assert desk.lake.series("backtests") == ["B"]
    assert not desk.run().problems
    assert desk.lake.series("backtests") == ["A", "B"]


def test_a_series_stays_on_hold_until_the_move_is_accepted(desk, days):
    prices = desk.prices["A"].copy()
    prices.iloc[150:] *= 10
    desk.add("A", prices)

    state = desk.run().problems["A"]
    assert (state.state, state.last_date) == ("held", days[149].date())
    assert desk.backfill(days[110], days[120]).problems["A"].message == state.message

    desk.series["A"]["accept_moves"] = [str(days[150].date())]
    assert not desk.run().problems
    assert desk.forecasts()["as_of"].max() == days[-1]


def test_a_rejected_row_is_quarantined_once(desk, days):
    desk.restate("A", 120, factor=0)
    first = desk.run().record.run_id
    desk.run()

    quarantined = desk.table("quarantine")
    assert list(zip(quarantined["date"], quarantined["run_id"], strict=True)) == [
        (days[120], first)
    ]
    assert np.isfinite(desk.forecasts()["var"]).all()


def test_a_run_of_some_series_keeps_the_states_of_the_others(desk):
    desk.add("B", random_prices(1)).add("C", random_prices(2))
    first = desk.run(series=["B"]).record
    second = desk.run(series=["A"]).record

    assert second.covered == ("A",)
    assert second.states["B"] == first.states["B"]
    assert "not run yet" in second.states["C"].message
    with pytest.raises(SettingsError, match="no series 'b': did you mean 'B'"):
        desk.run(series=["b"])


def test_a_name_that_differs_from_a_stored_one_only_in_case_is_refused(desk):
    desk.run()
    desk.series = {"a": desk.series["A"]}
    with pytest.raises(LakeError, match="only in case"):
        desk.run()


def test_the_run_record_holds_no_secret_and_no_path(desk):
    desk.tables = '[alerts]\nwebhook = "http://127.0.0.1:9/s3cret"'
    desk.run()
    record = (desk.lake.root / "last_run.json").read_text()
    assert "prices-0.csv" in record
    assert "s3cret" not in record
    assert str(desk.folder) not in record


@pytest.mark.parametrize("table", ["returns", "backtests", "zones", "checks"])
def test_a_damaged_derived_table_is_rebuilt(desk, table):
    desk.run()
    expected = desk.table(table).drop(columns="run_id", errors="ignore")
    desk.lake.path(table, "A").write_bytes(b"torn")

    assert not desk.run().problems
    pd.testing.assert_frame_equal(desk.table(table)[expected.columns], expected)


@pytest.mark.parametrize("table", ["quarantine", "revisions", "runs", "published"])
def test_a_damaged_history_fails_its_series_and_is_not_overwritten(desk, table):
    desk.run()
    path = desk.lake.path(table, "A")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(b"torn")

    assert f"{path} is damaged" in desk.run().problems["A"].message
    assert path.read_bytes() == b"torn"


@pytest.mark.parametrize("place", [("prices", "A"), ("forecasts", "A", "hs")])
def test_a_damaged_record_is_named_and_left_until_it_is_deleted(desk, place):
    desk.add("B", random_prices(1)).run()
    expected, path = desk.forecasts(), desk.lake.path(*place)
    path.write_bytes(path.read_bytes()[:100])

    result = desk.run()
    assert list(result.problems) == ["A"]
    assert f"{path} is damaged" in result.problems["A"].message
    assert path.stat().st_size == 100

    path.unlink()
    assert not desk.run().problems
    pd.testing.assert_frame_equal(desk.forecasts(), expected)
