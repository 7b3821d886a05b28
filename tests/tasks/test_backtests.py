import pytest
from pandas.testing import assert_frame_equal

from risk.backtests import backtest_forecasts, compare_models
from tasks.backtests import backtest_series, warm_up
from tests.risk.backtests.samples import forecast_frame

FORECASTS = {"right": forecast_frame(400), "low": forecast_frame(400, scale=0.6)}


@pytest.fixture(scope="module")
def stage():
    return backtest_series(FORECASTS)


@pytest.mark.parametrize(("period", "last"), [("last_250", 250), ("all", None)])
def test_the_stage_stores_what_the_library_gives(stage, period, last):
    for stored, expected in [
        (stage.backtests.query("model == 'low'"), backtest_forecasts(FORECASTS["low"], last)),
        (stage.rankings, compare_models(FORECASTS, last)),
    ]:
        rows = stored[stored["period"] == period].reset_index(drop=True)
        assert_frame_equal(rows[expected.columns], expected)
        assert set(rows["days"]) == {last or 400}


def test_the_latest_zone_is_the_last_years_traffic_light(stage):
    lights = stage.backtests.query("period == 'last_250' and test == 'traffic_light'")
    latest = stage.zones.groupby(["model", "level"])["zone"].last()
    assert latest.to_dict() == lights.set_index(["model", "level"])["verdict"].to_dict()
    assert latest["low", 0.99] == "red"
    assert len(stage.zones) == 2 * 2 * 400


@pytest.mark.parametrize(
    "forecasts", [{}, {"new": forecast_frame(0)}, {"none": forecast_frame(0)[:0]}]
)
def test_without_a_realised_day_the_frames_keep_their_columns_and_types(stage, forecasts):
    empty = backtest_series(forecasts)
    for name in ("backtests", "rankings", "zones"):
        assert_frame_equal(getattr(empty, name), getattr(stage, name)[:0])


def test_one_realised_day_is_enough_for_a_backtest():
    result = backtest_series({"a": forecast_frame(1), "b": forecast_frame(1, scale=2)})
    assert set(result.backtests["days"]) == set(result.rankings["days"]) == {1}


def test_warming_up_changes_no_answer(stage):
    warm_up()
    assert_frame_equal(backtest_series(FORECASTS).rankings, stage.rankings, check_exact=True)
