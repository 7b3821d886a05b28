"""Horizons, stale prices and doubtful input through whole runs on a lake."""

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import risk
from tasks.verify import Verification
from tests.desk import FIGURES, Desk, random_prices

MIX = "[portfolios.MIX]\nweights = { A = 0.6, B = 0.4 }"
KEYS = {"horizons": [1, 5], "horizon_paths": 500, "lead_model": "fhs-ewma"}
DAYS = random_prices().index


@pytest.fixture
def desk(tmp_path):
    frozen = random_prices(1).mask((DAYS[120] < DAYS) & (DAYS[135] >= DAYS)).ffill()
    return Desk(tmp_path, MIX, **KEYS).add("A", random_prices()).add("B", frozen)


def horizons(desk):
    return desk.table("horizon_forecasts")[[*FIGURES, "horizon", "method"]]


def faults(desk, name):
    return [found for found in Verification(desk.lake).of(name) if found.result != "ok"]


@pytest.mark.slow
def test_daily_runs_a_restatement_and_a_backfill_end_where_a_fresh_run_does(desk):
    desk.run(DAYS[-3])
    desk.run(DAYS[-2])
    desk.restate("A", -4)
    desk.run()
    desk.backfill(DAYS[110], DAYS[115])
    assert_frame_equal(horizons(desk), horizons(desk.afresh()), rtol=1e-10, atol=0)
    assert set(desk.table("horizon_revisions")["reason"]) == {"loss restated", "returns changed"}
    assert faults(desk, "MIX") == faults(desk, "B") == []

    ours = horizons(desk).query("series == 'A'").reset_index(drop=True)
    theirs = risk.rolling_forecast(
        risk.log_returns(desk.prices["A"]), "fhs-ewma", 100, horizon=5, paths=500
    )
    assert_frame_equal(ours[theirs.columns], theirs, check_dtype=False)


@pytest.mark.slow
def test_a_portfolio_names_its_frozen_member_at_every_horizon(desk):
    desk.run()
    rows = pd.concat([desk.forecasts(), horizons(desk)])
    for name, words in (("B", "stale prices:"), ("MIX", "stale prices of B:")):
        own = rows[rows["series"] == name]
        assert list(own["status"].str.contains(words)) == list(own["as_of"] >= DAYS[130])


@pytest.mark.slow
def test_verify_finds_a_changed_figure_and_a_missing_day(desk):
    desk.run(series=["A"])
    rows, _ = desk.lake.read_file("horizon_forecasts", "A")
    rows.loc[7, "es"] *= 1.001
    desk.lake.write("horizon_forecasts", rows.drop(index=[20, 21]), "A")
    (found,) = faults(desk, "A")
    assert (found.table, found.differing) == ("horizon_forecasts", 3)


@pytest.mark.slow
def test_horizons_touch_no_other_forecast_when_they_come_or_go(tmp_path):
    desk = Desk(tmp_path).add("A", random_prices())
    desk.run()
    before = desk.files("forecasts", "backtests", "zones")
    assert not desk.files("horizon_forecasts")
    desk.keys["horizons"] = [10]
    count = desk.run().computed
    assert count == len(horizons(desk)) == 120
    assert desk.run().computed == 0
    del desk.keys["horizons"]
    desk.run()
    assert not desk.files("horizon_forecasts")
    assert len(desk.table("horizon_revisions")) == count
    assert desk.files("forecasts", "backtests", "zones") == before


@pytest.mark.slow
def test_a_file_of_gross_returns_gets_a_notice(tmp_path):
    desk = Desk(tmp_path, models=["hs"]).add("A", 1 + random_prices().pct_change().dropna())
    desk.run()
    assert "look like gross returns" in desk.lake.states()["A"].notices["gross_returns"]
