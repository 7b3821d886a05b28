"""A backfill recomputes its range of days, and nothing outside it."""

import pandas as pd
import pytest

from tasks.errors import SettingsError
from tests.desk import assert_same_lake, random_prices


def spoil(desk, model="hs"):
    rows, _ = desk.lake.read_file("forecasts", "A", model)
    desk.lake.write("forecasts", rows.assign(var=rows["var"] / 2), "A", model)


def test_a_first_backfill_forecasts_the_range_and_takes_no_later_price(desk, days):
    desk.backfill(days[120], days[130])

    forecasts = desk.forecasts()
    assert list(forecasts["date"].dropna().unique()) == list(days[120:131])
    assert forecasts["as_of"].max() == desk.table("prices")["date"].max() == days[130]
    desk.run()
    assert_same_lake(desk, desk.afresh())


def test_a_backfill_recomputes_its_range_and_changes_nothing_outside(desk, days):
    desk.run()
    right = desk.table("forecasts")
    spoil(desk)
    spoiled, prices = desk.table("forecasts"), desk.files("prices", "returns")

    result = desk.backfill(days[120], days[130])

    now = desk.table("forecasts")
    inside = now["date"].between(days[120], days[130])
    pd.testing.assert_series_equal(now["var"][inside], right["var"][inside])
    pd.testing.assert_frame_equal(now[~inside], spoiled[~inside])
    assert desk.files("prices", "returns") == prices
    assert result.revised == 22
    assert set(desk.revisions("forecast")["reason"]) == {"recomputed"}


def test_new_settings_stay_within_the_range_until_a_run(desk, days):
    desk.run()
    before = desk.table("forecasts")
    desk.keys |= {"window": 110, "levels": [0.95, 0.99]}

    result = desk.backfill(days[120], days[130])

    now = desk.table("forecasts")
    outside = [rows[~rows["date"].between(days[120], days[130])] for rows in (now, before)]
    pd.testing.assert_frame_equal(*(rows.reset_index(drop=True) for rows in outside))
    assert result.left_out_of_date == len(outside[0])
    desk.run()
    assert_same_lake(desk, desk.afresh())


def test_a_backfill_keeps_to_the_series_and_models_named(desk):
    desk.add("B", random_prices(1)).backfill(series=["B"], models=["hs"])
    assert set(map(tuple, desk.forecasts(["series", "model"]).to_numpy())) == {("B", "hs")}


def test_forecasts_that_come_out_the_same_are_not_rewritten(desk):
    desk.run()
    before = desk.files("forecasts", "backtests", "revisions")
    assert desk.backfill().computed == 240
    assert desk.files("forecasts", "backtests", "revisions") == before


@pytest.mark.parametrize("filled", [False, True])
def test_a_stopped_backfill_resumes_without_redoing_finished_work(desk, jobs, filled):
    desk.add("B", random_prices(1))
    if filled:
        desk.run()

    def stop(call):
        if call.name == "B" and call.model:
            raise KeyboardInterrupt

    jobs.before = stop
    with pytest.raises(KeyboardInterrupt):
        desk.backfill()
    jobs.before = None

    assert desk.backfill().computed == 240
    assert_same_lake(desk, desk.afresh())
    assert desk.backfill().computed == 480  # once it has finished, it starts over


def test_a_range_without_a_day_to_forecast_is_refused(desk, days):
    desk.run()
    before = desk.files()
    with pytest.raises(SettingsError, match="is before the start"):
        desk.backfill(days[130], days[120])
    with pytest.raises(SettingsError, match=f"only those after {days[100]:%Y-%m-%d}"):
        desk.backfill(days[10], days[20])
    assert desk.files() == before
