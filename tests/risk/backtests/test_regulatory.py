import numpy as np
import pandas as pd
import pytest

from risk.backtests import backtest, backtest_forecasts, daily_zones
from tests.risk.backtests.samples import forecast_frame, normal_forecasts, with_breaches

CUMULATIVE = [8.11, 28.58, 54.32, 75.81, 89.22, 95.88, 98.63, 99.60, 99.89, 99.97, 99.99, 100]
PLUS = [0, 0, 0, 0, 0, 0.40, 0.50, 0.65, 0.75, 0.85, 1, 1]
MULTIPLIERS = [1.5, 1.5, 1.5, 1.5, 1.5, 1.70, 1.76, 1.83, 1.88, 1.92, 2, 2]
ZONES = 5 * ["green"] + 5 * ["yellow"] + 2 * ["red"]


@pytest.mark.parametrize("count", range(12))
def test_zones_and_multipliers_follow_the_basel_tables(count):
    result = with_breaches(250, range(count))
    assert round(100 * result["traffic_light"].statistic, 2) == CUMULATIVE[count]
    assert result["basel_plus_factor"].statistic == PLUS[count]
    assert result["frtb_multiplier"].statistic == MULTIPLIERS[count]
    for test in ("traffic_light", "basel_plus_factor", "frtb_multiplier"):
        assert result[test].verdict == ZONES[count]


@pytest.mark.parametrize(("level", "limit"), [(0.99, 12), (0.975, 30)])
def test_a_desk_fails_just_above_the_frtb_limits(level, limit):
    assert with_breaches(250, range(limit), level)["frtb_desk"].verdict == "pass"
    assert with_breaches(250, range(limit + 1), level)["frtb_desk"].verdict == "fail"


def test_a_desk_that_fails_at_one_level_fails_at_both():
    frame = forecast_frame(250, scale=3)
    frame.loc[frame.index[frame["level"] == 0.99][:13], "var"] = np.nan
    desk = backtest_forecasts(frame).query("test == 'frtb_desk'")
    assert desk["statistic"].tolist() == [0, 13]
    assert desk["verdict"].tolist() == ["fail", "fail"]


def test_only_the_last_250_days_count():
    result = with_breaches(400, [*range(150), *range(150, 155)])
    assert result["basel_plus_factor"].statistic == 0.40
    assert result["frtb_desk"].statistic == 5


def test_a_missing_figure_is_a_breach_for_the_frtb_alone():
    loss, var = np.zeros(250), np.ones(250)
    loss[:4], loss[10], var[20:22] = 2, np.nan, np.nan
    result = backtest(loss, var)
    assert (result.days, result.missing, result.breaches) == (247, 3, 4)
    assert (result["frtb_multiplier"].statistic, result["frtb_desk"].statistic) == (1.83, 7)
    assert result["basel_plus_factor"].statistic == 0
    assert "not counting 3 missing days" in result["basel_plus_factor"].detail


@pytest.mark.parametrize(("days", "level"), [(249, 0.99), (250, 0.95)])
def test_regulatory_rules_apply_only_where_they_are_defined(days, level):
    result = with_breaches(days, [], level)
    for test in ("basel_plus_factor", "frtb_multiplier", "frtb_desk"):
        assert result[test].verdict == "not applicable"


def test_each_days_zone_is_that_of_its_trailing_year():
    figures = normal_forecasts(900, 0.99, scale=0.8)
    dates = pd.bdate_range("2020-01-01", periods=900)
    loss, var = pd.Series(figures["loss"], dates), pd.Series(figures["var"], dates)
    var.iloc[400:403] = np.nan
    zones = daily_zones(loss, var)
    assert zones["date"].tolist() == dates.tolist()
    assert set(zones["zone"]) == {"green", "yellow", "red"}
    for end in (1, 30, 250, 251, 402, 500, 652, 653, 900):
        year = backtest(loss.iloc[:end].tail(250), var.iloc[:end].tail(250))
        expected = [year.days, year.breaches, year["traffic_light"].verdict]
        assert zones.iloc[end - 1, 1:].tolist() == expected
