"""Options: their values against QuantLib's, and what must hold of their risk."""

import itertools

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import risk
from tests.risk.instruments.markets import (
    DAYS,
    TODAY,
    WINDOW,
    book,
    desk,
    flat,
    forecast,
    option,
    prices,
    scenarios,
)
from tests.risk.instruments.test_bonds import ql_date


def quantlib(terms, spot, rate, paid):
    today, clock = ql_date(TODAY), ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = today
    q, r = (ql.YieldTermStructureHandle(ql.FlatForward(today, x, clock)) for x in (paid, rate))
    volatility = ql.BlackConstantVol(today, ql.NullCalendar(), terms.volatility / 100, clock)
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(spot)), q, r, ql.BlackVolTermStructureHandle(volatility)
    )
    payoff = ql.PlainVanillaPayoff(getattr(ql.Option, terms.right.title()), terms.strike)
    if terms.exercise == "european":
        priced = ql.VanillaOption(payoff, ql.EuropeanExercise(ql_date(terms.maturity)))
        priced.setPricingEngine(ql.AnalyticEuropeanEngine(process))
        return priced
    priced = ql.VanillaOption(payoff, ql.AmericanExercise(today, ql_date(terms.maturity)))
    precise = ql.QdFpAmericanEngine(process, ql.QdFpAmericanEngine.highPrecisionScheme())
    # That engine declines the two boundaries that come with two negative rates.
    on_grid = ql.FdBlackScholesVanillaEngine(process, 200, 400)
    priced.setPricingEngine(on_grid if max(rate, paid) < 0 else precise)
    return priced


def grid(**terms):
    cases = itertools.product(
        ("call", "put"), (70, 90, 100, 110, 130), (3, 90, 365, 730), (10, 25, 60)
    )
    return {
        f"O{k:03}": option(right, strike, days, volatility=points, multiplier=1, **terms)
        for k, (right, strike, days, points) in enumerate(cases)
    }


@pytest.mark.parametrize("underlying", ["INDEX", "FUTURE", "EUR"])
def test_european_values_agree_with_quantlib(underlying):
    options = grid(underlying=underlying)
    fund = desk(
        {name: (terms, 1) for name, terms in options.items()},
        instruments={"FUTURE": risk.Future("USD", "2023-01-01", "INDEX", 50)},
        curves={"UST": flat(4.0), "AAA": flat(-0.5, "EUR")},
        rates=pd.DataFrame({"USD": 100.0}, DAYS),
        dividend_yield={"INDEX": 0.02},
    )
    paid = {"INDEX": 0.02, "FUTURE": 0.04, "EUR": -0.005}[underlying]
    theirs = [quantlib(terms, 100, 0.04, paid).NPV() for terms in options.values()]
    np.testing.assert_allclose(fund.positions()["value"], theirs, rtol=1e-10, atol=1e-11)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rate", "paid"),
    [
        (0.05, 0),
        (0.08, 0.03),
        (0.02, 0.06),
        (0.04, 0.04),
        (0, 0.03),
        (0.001, 0),
        (-0.006, 0),
        (-0.004, -0.008),
    ],
)
def test_american_values_are_near_quantlibs_most_precise(rate, paid):
    options = grid(exercise="american")
    held = {name: (terms, 1) for name, terms in options.items()}
    fund = desk(held, curves={"UST": flat(100 * rate)}, dividend_yield={"INDEX": paid})
    theirs = np.array([quantlib(terms, 100, rate, paid).NPV() for terms in options.values()])
    allowed = np.maximum(0.01 * theirs, [0.0005 * terms.strike for terms in options.values()])
    assert (np.abs(fund.positions()["value"] - theirs) / allowed).max() <= 1


def test_greeks_agree_with_quantlib():
    terms = option("call", 105, volatility=25)
    fund = desk({"C": (terms, 3)}, curves={"UST": flat(4.0)}, dividend_yield={"INDEX": 0.02})
    ours, one = (
        risk.sensitivities(fund).groupby("measure")["amount"].sum(),
        quantlib(terms, 100, 0.04, 0.02),
    )
    theirs = [one.delta(), one.gamma(), one.vega() / 100, one.rho() / 1e4]
    np.testing.assert_allclose(ours[["delta", "gamma", "vega", "dv01"]] / 300, theirs, rtol=1e-5)
    assert ours["theta"] / 300 == pytest.approx(one.thetaPerDay(), rel=0.01)


@pytest.mark.parametrize("horizon", [1, 10])
def test_put_call_parity_holds_in_every_scenario(horizon):
    zero = risk.Bond("USD", option().maturity, 0)
    held = {"CALL": (option("call"), 1), "PUT": (option(), -1), "INDEX": -100, "ZERO": (zero, 1e4)}
    pnl = scenarios(desk(held), horizon)
    assert pnl["CALL"].std() > 10
    np.testing.assert_allclose(pnl.sum(axis=1), 0, atol=1e-8)


def test_a_covered_call_has_the_risk_of_a_short_put_but_for_carry():
    curves = {"curves": {"UST": flat(3.0)}}
    covered = scenarios(desk({"CALL": (option("call"), -1), "INDEX": 100}, **curves)).sum(axis=1)
    gap = covered - scenarios(desk({"PUT": (option(), -1)}, **curves))["PUT"]
    np.testing.assert_allclose(gap, 1e4 * 0.03 / 365, rtol=0.02)


@pytest.mark.parametrize("model", ["hs", "blend"])
@pytest.mark.parametrize(
    ("horizon", "method"), [(1, None), (20, None), (20, "sqrt"), (20, "overlap")]
)
def test_a_long_option_never_loses_more_than_its_value(model, horizon, method):
    fund = desk({"CALL": (option("call", 102, days=4), 5), "USD": -100})
    value, row = (
        fund.positions()["value"][0],
        forecast(fund, model, horizon=horizon, horizon_method=method),
    )
    assert 0 < row["var_money"] <= row["es_money"] <= value * (1 + 1e-12)
    if horizon == 1:
        parts = risk.contributions(fund, model, WINDOW, 0.95)
        assert parts["es"].sum() == pytest.approx(row["es_money"])
        assert parts["standalone_es"].max() <= value * (1 + 1e-12)


def test_a_put_that_expires_tomorrow_hedges_only_until_then():
    hedge = {"INDEX": 100, "PUT": (option(days=1), 1)}
    alone, hedged = (forecast(desk(h), horizon=10)["var_money"] for h in ({"INDEX": 100}, hedge))
    assert hedged > 0.7 * alone


def test_an_expired_option_is_cash_at_its_last_intrinsic_value():
    terms = option("call", 50, days=-21)
    fund, close = desk({"CALL": (terms, 2), "INDEX": 1e-9}), prices()["INDEX"][str(terms.maturity)]
    assert fund.positions()["value"][0] == pytest.approx(200 * (close - 50))
    values = fund.valuations()["value"]
    np.testing.assert_allclose(-fund.losses()[:-1], values.diff()[1:], atol=1e-7)


def test_a_matched_volatility_follows_its_series_to_the_power_of_beta():
    day, series = DAYS[280], prices()["VOL"]
    fund = desk({"PUT": (option(), 1, 9.0)}, date=day, volatility_beta={"INDEX": 0.5})
    then, now = fund.instruments(day).iloc[0], fund.instruments().iloc[0]
    assert then["price"] == pytest.approx(9.0, abs=1e-9)
    assert now.volatility / then.volatility == pytest.approx((series[TODAY] / series[day]) ** 0.5)


def test_a_split_changes_nothing():
    rows = pd.DataFrame({"date": [DAYS[270]], "series": "PUT", "quantity": 3, "price": 9.0})
    adjusted = prices().assign(INDEX=lambda frame: frame["INDEX"] / 4)
    split = book(rows, {"PUT": option()}, adjusted, splits={"INDEX": pd.Series([4.0], [DAYS[290]])})
    ours, plain = (
        risk.rolling_book_forecast(each, "hs", WINDOW, 0.95)
        for each in (split, book(rows, {"PUT": option()}))
    )
    pd.testing.assert_frame_equal(ours, plain, rtol=1e-9)
    assert (split.instruments()["strike"].item(), split.positions()["quantity"].item()) == (25, 12)


def test_the_grid_revalues_all_that_rests_on_an_underlying():
    fund = desk({"PUT": (option(), 1), "INDEX": 50})
    grid = risk.pnl_grid(fund).set_index(["move", "volatility_move"])["pnl"]
    closes = prices()
    closes.loc[TODAY, ["INDEX", "VOL"]] += [-10, 5]
    after = desk({"PUT": (option(), 1), "INDEX": 50}, closes)
    change = after.positions()["value"].sum() - fund.positions()["value"].sum()
    assert (grid[0, 0], grid[-0.1, 5]) == pytest.approx((0, change))


def test_a_hedge_that_is_not_held_can_be_priced_and_its_price_sets_only_its_cash():
    fund, new = desk({"INDEX": 1000}), {"instruments": {"PUT": option()}}
    trade = pd.DataFrame({"series": ["PUT"], "quantity": 10, "price": 7.0})
    change = risk.what_if(fund, trade, "hs", WINDOW, 0.95, **new)
    hedged = forecast(desk({"INDEX": 1000, "PUT": (option(), 10)}))
    assert change["after"].tolist() == pytest.approx([hedged["var_money"], hedged["es_money"]])
    cash = risk.after_trades(fund, trade, **new).positions().set_index("position")["value"]["USD"]
    assert cash == pytest.approx(-7000)
