"""Books whose markets close at different times."""

import numpy as np
import pandas as pd
import pytest

import risk
from tests.reference import closes, markets_file

DAYS = pd.bdate_range("2015-01-01", periods=1001)


def two_markets(early=0.7):
    """EAST learns this share of the world's variance a day after WEST and TWIN."""
    night, day, *own = np.random.default_rng(0).normal(0, 0.01, (5, len(DAYS)))
    night, day = night * (1 - early) ** 0.5, day * early**0.5
    moves = {"WEST": night + day, "TWIN": night + day, "EAST": night + np.roll(day, 1)}
    return 100 * (1 + pd.DataFrame(moves, DAYS) + 0.4 * np.array(own).T).cumprod()


def book_of(prices, options=None, **values):
    rows = pd.DataFrame({"series": list(values), "value": list(values.values())})
    return risk.book(rows, prices, **options or {})


def widening(book, model="ewma-normal", as_of=None):
    """Return the ten-day volatility over that of independent days of the same scenarios."""
    ours = risk.book_forecast(book, model, levels=0.99, horizon=10, paths=500, as_of=as_of)
    day = ours["as_of"][0]
    values = book.values.loc[day]
    window = (book.returns[:day] @ values)[-1000:] / values.abs().sum()
    plain = risk.window_forecasts([window], model, 0.99, as_of=[day], horizon=10, paths=500)
    return ours["sigma"][0] / plain["sigma"][0]


@pytest.mark.parametrize("side", [1, -1])
def test_ten_days_have_the_variance_of_the_lagged_market(side):
    one_day, lagged = 2 * 1.16 + 2 * side * 0.3, 2 * side * 0.7 * 9 / 10
    found = widening(book_of(two_markets(), WEST=1, EAST=side))
    assert found**2 == pytest.approx(1 + lagged / one_day, abs=0.1)  # two standard errors


def test_one_market_keeps_its_figures():
    assert widening(book_of(two_markets(), WEST=1, TWIN=-1)) == pytest.approx(1, rel=1e-9)
    calendars = {"trading_days": {"WEST": DAYS, "EAST": DAYS}}
    assert widening(book_of(two_markets(), calendars, WEST=1, EAST=1)) == pytest.approx(1, rel=1e-9)


def test_a_small_lag_counts_only_between_markets_with_different_holidays():
    prices = two_markets(early=0.11)
    assert widening(book_of(prices, WEST=1, EAST=-1)) == pytest.approx(1, rel=1e-9)
    prices.loc[DAYS[5::100], "WEST"] = prices.loc[DAYS[50::100], "EAST"] = np.nan
    assert widening(book_of(prices, WEST=1, EAST=-1)) < 0.95


def test_a_backfill_and_a_trade_allow_for_the_same_lag():
    book, how = book_of(two_markets(), WEST=1, EAST=1), {"horizon": 10, "paths": 500}
    rolling = risk.rolling_book_forecast(book, "blend", 500, 0.99, last=3, **how)
    traded = risk.what_if(book, {"TWIN": 0}, "blend", 500, 0.99, as_of=DAYS[-2], **how)
    assert traded["before"][0] == pytest.approx(rolling["var_money"].iloc[-2], rel=1e-10)


def shocked(book, name, **options):
    stress = risk.stress_test(book, {"own": risk.Shock({name: -0.2})}, **options)
    return stress.positions.query("scenario == 'own'").set_index("position")["loss"]


def test_a_shock_reaches_a_market_that_closes_earlier_in_full():
    prices = two_markets()
    losses, returns = shocked(book_of(prices, EAST=1, TWIN=1), "WEST"), prices.pct_change()
    assert losses["EAST"] == pytest.approx(0.2 / 1.16, rel=0.15)
    daily = returns["TWIN"].cov(returns["WEST"]) / returns["WEST"].var()
    assert losses["TWIN"] == pytest.approx(0.2 * daily)


def test_a_shock_to_the_sp500_moves_the_nikkei_by_its_ten_day_beta():
    prices = pd.DataFrame({name: closes(name) for name in ("SP500", "NIK225")})
    loss = shocked(book_of(prices, NIK225=1), "SP500", as_of="2018-12-28")["NIK225"]
    assert 0.15 < loss < 0.22


@pytest.mark.parametrize("day", ["2004-06-01", "2009-03-09", "2020-06-01"])
def test_thirty_stocks_of_one_market_keep_their_figures(day):
    prices = markets_file("us30.csv")
    book = book_of(prices, **dict.fromkeys(prices, 1))
    assert widening(book, as_of=day) == pytest.approx(1, rel=1e-9)
