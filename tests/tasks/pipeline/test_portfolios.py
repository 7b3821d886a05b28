"""Portfolios of fixed weights in a run: their returns, and what they inherit from members."""

import numpy as np
import pandas as pd
import pytest

import risk
from tests.desk import Desk, assert_same_lake, random_prices

MIX = "[portfolios.MIX]\nweights = {{ US = {}, DE = {} }}\nposition = 1e6\n"
US_HOLIDAYS = pd.to_datetime(["2021-01-18", "2021-02-15", "2021-04-02", "2021-05-31", "2021-07-05"])
DE_HOLIDAYS = pd.to_datetime(["2021-04-02", "2021-04-05", "2021-05-24"])


@pytest.fixture
def desk(tmp_path):
    desk = Desk(tmp_path, MIX.format(0.4, 0.6), models=["hs"])
    desk.add("US", random_prices(1).drop(US_HOLIDAYS), calendar="XNYS")
    return desk.add("DE", random_prices(2).drop(DE_HOLIDAYS), calendar="XETR")


def common_prices(desk):
    return pd.DataFrame(desk.prices).dropna()


def test_no_move_is_lost_across_different_holidays(desk):
    state = desk.run(desk.prices["US"].index[-1]).record.states["MIX"]

    prices, stored = common_prices(desk), desk.lake.read("returns", "MIX")
    expected = np.log(prices).diff().iloc[1:] @ [0.4, 0.6]
    assert len(stored) == 160 - 7 - 1
    assert list(stored["date"]) == list(expected.index)
    np.testing.assert_allclose(stored["log_return"], expected, atol=1e-15)
    assert not stored["spans_gap"].any()
    np.testing.assert_allclose(
        desk.lake.read("forecasts", "MIX")["var"], risk.rolling_forecast(expected, "hs", 100)["var"]
    )
    assert (state.state, state.is_portfolio, state.position) == ("ok", True, 1e6)
    assert "MIX" in desk.lake.series("backtests")


def test_exact_returns_are_the_log_of_the_portfolios_growth(desk):
    desk.tables += "exact = true"
    desk.run()
    growth = (common_prices(desk) / common_prices(desk).shift()).iloc[1:] @ [0.4, 0.6]
    np.testing.assert_allclose(
        desk.lake.read("returns", "MIX")["log_return"], np.log(growth), atol=1e-14
    )


def test_a_members_missing_day_is_marked(desk):
    desk.add("DE", desk.prices["DE"].drop(pd.Timestamp("2021-05-28"))).run()
    returns = desk.lake.read("returns", "MIX")
    assert list(returns[returns["spans_gap"]]["date"]) == [pd.Timestamp("2021-06-01")]


def test_daily_runs_over_a_holiday_equal_one_run(desk):
    for day in pd.to_datetime(["2021-07-02", "2021-07-05", "2021-07-06"]):
        assert desk.run(day).revised == 0
    desk.run()
    assert_same_lake(desk, desk.afresh())


def test_changed_weights_and_a_restated_member_reach_the_portfolio(desk):
    desk.run()
    desk.tables = MIX.format(-0.5, 1.0)
    desk.restate("US", 140)
    desk.run()
    assert_same_lake(desk, desk.afresh())
    assert set(desk.revisions("forecast")["series"]) == {"US", "MIX"}


def test_a_member_on_hold_puts_the_portfolio_on_hold(desk):
    prices = desk.prices["US"].copy()
    prices.iloc[-5:] *= 100
    problems = desk.add("US", prices).run().problems

    assert {name: state.state for name, state in problems.items()} == {"US": "held", "MIX": "held"}
    assert "member US is held" in problems["MIX"].message
    assert desk.lake.read("forecasts", "MIX")["as_of"].max() == prices.index[-6]


def test_a_failed_member_is_never_left_out_of_the_portfolio(desk):
    (desk.folder / desk.series["DE"]["file"]).unlink()
    problems = desk.run().problems
    assert "member DE has no prices" in problems["MIX"].message
    assert desk.lake.series("forecasts") == ["US"]


def test_a_portfolio_runs_alone_on_its_members_stored_prices(desk):
    desk.run(series=["US", "DE"])
    assert not desk.run(series=["MIX"]).problems
    assert_same_lake(desk, desk.afresh())


@pytest.mark.filterwarnings("ignore::risk.LeverageWarning")
def test_weights_in_percent_are_pointed_out(desk):
    desk.tables = MIX.format(40, 60)
    assert "sum to 100" in desk.run().record.states["MIX"].message


@pytest.mark.filterwarnings("ignore::risk.LeverageWarning")
def test_long_and_short_weights_do_not_hide_leverage(desk):
    desk.tables = MIX.format(50, -50)
    assert "sum to 100, so it is leveraged" in desk.run().record.states["MIX"].message


@pytest.mark.parametrize("calendar", ["XETR", None])
@pytest.mark.parametrize(
    ("kept", "state", "words"),
    [
        (lambda p: p.drop(p.index[20:40]), "gaps", "member DE has no price on the 20 "),
        (lambda p: p[p.index.day_of_week == 4], "gaps", "member DE has no price on"),
        (
            lambda p: p[p.index.day_of_week != 2][p.index[0] :: 2],
            "gaps",
            "member DE has no price on",
        ),
        (lambda p: p[:-4], "stale", "member DE ends on 2021-08-09, 4 "),
    ],
    ids=["missing", "weekly", "twice a week", "lagging"],
)
def test_a_member_that_costs_the_portfolio_days_is_named(desk, calendar, kept, state, words):
    last = desk.prices["US"].index[-1]
    desk.keys["window"] = 20
    desk.add("DE", kept(desk.prices["DE"]), calendar=calendar)
    found = desk.run(last).record.states["MIX"]
    assert found.state == state or calendar
    assert found.state != "ok" and words in found.message


def test_ordinary_holidays_are_no_gaps_without_a_calendar_either(desk):
    for keys in desk.series.values():
        del keys["calendar"]
    assert desk.run(desk.prices["US"].index[-1]).record.states["MIX"].message is None


@pytest.mark.parametrize(("other_is_open", "state"), [(True, "stale"), (False, "ok")])
def test_a_lag_from_thursday_to_monday_is_told_from_easter(desk, other_is_open, state):
    thursday, friday, monday = pd.to_datetime(["2021-08-05", "2021-08-06", "2021-08-09"])
    desk.add("DE", desk.prices["DE"][:thursday], calendar=None)
    desk.add("US", desk.prices["US"].drop([] if other_is_open else friday), calendar=None)
    assert desk.run(monday).record.states["MIX"].state == state
