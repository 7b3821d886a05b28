"""Curves, bonds and swaps: against QuantLib, and by what must hold of them."""

import itertools

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import risk
from tests.risk.instruments.markets import (
    DAYS,
    TENORS,
    TODAY,
    book,
    desk,
    flat,
    forecast,
    prices,
    quotes,
    scenarios,
)

DAY_COUNTS = {
    "ACT/ACT": lambda schedule: ql.ActualActual(ql.ActualActual.ISMA, schedule),
    "30/360": lambda _: ql.Thirty360(ql.Thirty360.BondBasis),
    "30E/360": lambda _: ql.Thirty360(ql.Thirty360.European),
    "ACT/360": lambda _: ql.Actual360(),
    "ACT/365": lambda _: ql.Actual365Fixed(),
}


def ql_date(day):
    return ql.Date(day.day, day.month, day.year)


def ql_bond(terms):
    end, rule = ql_date(terms.maturity), (ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward)
    period = ql.Period(12 // terms.frequency, ql.Months)
    at_end = ql.Date.isEndOfMonth(end)
    schedule = ql.Schedule(ql.Date(1, 1, 2015), end, period, ql.NullCalendar(), *rule, at_end)
    day_count = DAY_COUNTS[terms.day_count](schedule)
    return ql.FixedRateBond(0, 100, schedule, [terms.coupon / 100], day_count, ql.Unadjusted)


@pytest.mark.parametrize("day", ["2019-02-28", "2019-08-15", "2019-08-30", "2019-12-31"])
def test_values_and_accrued_interest_agree_with_quantlib(day):
    ends = ["2020-02-29", "2027-02-28", "2029-08-15", "2031-08-30", "2049-08-31", "2024-04-30"]
    grid = itertools.product(ends, (1, 2, 4, 12), DAY_COUNTS)
    bonds = {f"B{k:03}": risk.Bond("USD", e, 4.5, f, c) for k, (e, f, c) in enumerate(grid)}
    years, today = np.array([0, 1, 5, 10, 20]), ql_date(pd.Timestamp(day))
    zeros = np.array([-0.5, -0.5, 1.0, 2.5, 2.0])
    curve = risk.Curve(pd.DataFrame([zeros[1:]] * len(DAYS), DAYS, years[1:]), "USD", "zero")
    fund = desk({name: (terms, 100) for name, terms in bonds.items()}, curves={"UST": curve})

    ql.Settings.instance().evaluationDate = today
    dates, rates = [today + int(365 * n) for n in (*years, 40)], [*zeros / 100, zeros[-1] / 100]
    handle = ql.YieldTermStructureHandle(ql.ZeroCurve(dates, rates, ql.Actual365Fixed()))
    theirs = [ql_bond(terms) for terms in bonds.values()]
    for bond in theirs:
        bond.setPricingEngine(ql.DiscountingBondEngine(handle))
    dirty, clean = [b.dirtyPrice() for b in theirs], [b.cleanPrice() for b in theirs]
    np.testing.assert_allclose(fund.positions(day)["value"], dirty, rtol=1e-12)
    np.testing.assert_allclose(fund.instruments(day)["price"], clean, rtol=1e-12)


@pytest.mark.parametrize(
    "terms", [risk.Bond("USD", "2031-05-15", 3), risk.Bond("USD", "2020-09-30", 0, 1)]
)
def test_yield_and_duration_agree_with_quantlib(terms):
    row = desk({"B": (terms, 100, 97.5)}).instruments().iloc[0]
    ql.Settings.instance().evaluationDate = ql_date(TODAY)
    bond = ql_bond(terms)
    rate = ql.InterestRate(row["yield"] / 100, bond.dayCounter(), ql.Compounded, terms.frequency)
    assert ql.BondFunctions.cleanPrice(bond, rate) == pytest.approx(97.5, abs=1e-8)
    assert ql.BondFunctions.duration(bond, rate, ql.Duration.Modified) == pytest.approx(
        row.duration
    )
    assert terms.clean_price(row["yield"], TODAY) == pytest.approx(97.5)


@pytest.mark.parametrize("level", [-1.5, 2.0, 15.0])
@pytest.mark.parametrize("day", DAYS[[30, 85, 200]])
def test_a_par_bond_at_a_tenor_is_worth_par(level, day):
    par = quotes(level)
    held = {
        f"{tenor}Y": (risk.Bond("USD", day + pd.DateOffset(years=tenor), par.loc[day, tenor]), 100)
        for tenor in TENORS[2:]
    }
    values = desk(held, curves={"UST": risk.Curve(par, "USD")}).positions(day)["value"]
    np.testing.assert_allclose(values, 100, atol=1e-9)


def test_neither_a_coupon_nor_the_repayment_makes_a_loss():
    bond = risk.Bond("USD", "2019-11-15", 8, 4)
    fund = desk({"B": (bond, 1e6), "INDEX": 1e-9}, curves={"UST": flat(3.0)})
    values = fund.valuations().set_index("date")["value"]
    days = np.diff(DAYS).astype("timedelta64[D]").astype(int)
    carry = values[:-1] * np.expm1(0.03 * days / 365) * (DAYS[:-1] < "2019-11-15")
    np.testing.assert_allclose(-fund.losses()[:-1], carry, atol=1e-6)
    assert values["2019-11-15":].to_numpy() == pytest.approx(1e6)
    assert "matured on 2019-11-15" in fund.notices()["message"].item()


def test_a_swap_is_the_clean_bond_less_its_notional():
    terms = ("USD", "2027-03-10", 2.75, 1)
    fund = desk({"BOND": (risk.Bond(*terms), 1e6), "SWAP": (risk.Swap(*terms), 1e6)})
    clean = fund.instruments().set_index("position")["price"]["BOND"]
    assert fund.positions()["value"][1] == pytest.approx(1e4 * clean - 1e6)
    assert fund.values.iloc[-1]["SWAP"] == 1e6
    swap = desk({"SWAP": (risk.Swap(*terms), 1e6)})
    change = swap.valuations()["value"].diff().to_numpy()[1:]
    np.testing.assert_allclose(-swap.losses()[:-1], change, atol=1e-6)


def test_a_price_is_matched_and_its_spread_then_follows_the_series():
    bond, day = risk.Bond("USD", "2026-06-01", 4, spread="IG"), DAYS[250]
    fund, series = desk({"CORP": (bond, 1e6, 96.5)}, date=day), prices()["IG"]
    then, now = fund.instruments(day).iloc[0], fund.instruments().iloc[0]
    assert then["price"] == pytest.approx(96.5, abs=1e-9)
    assert now["spread"] - then["spread"] == pytest.approx(100 * (series[TODAY] - series[day]))
    unpriced = desk({"CORP": (bond, 1e6)}).instruments()
    assert unpriced["spread"].item() == pytest.approx(100 * series[TODAY])


def test_a_value_counts_the_face_amount_on_its_date():
    rows = pd.DataFrame({"date": [DAYS[250]], "series": "B", "value": 5e5, "price": 90.0})
    fund = book(rows, {"B": risk.Bond("USD", "2030-01-15", 2)})
    assert fund.positions(DAYS[250])["value"].item() == pytest.approx(5e5)
    assert fund.positions()["quantity"].item() == fund.positions(DAYS[250])["quantity"].item()


def test_dv01_and_cs01_predict_small_shifts():
    corporate = risk.Bond("USD", "2026-06-01", 4, spread="IG")
    fund = desk({"CORP": (corporate, 1e6), "SWAP": (risk.Swap("USD", "2045-02-21", 2.4), -1e6)})
    table = risk.sensitivities(fund)
    dv01 = table.query("measure == 'dv01'").groupby("tenor")["amount"].sum()
    shifts = {
        "parallel": {"UST": 0.1},
        "one": {"UST": {"5Y": 0.1}},
        "steeper": {"UST": {"2Y": 0, 30: 0.1}},
        "credit": {"IG": 0.1},
    }
    stress = risk.stress_test(fund, {name: risk.Shock(shifts=s) for name, s in shifts.items()})
    gains = -10 * stress.totals.set_index("scenario")["loss"][list(shifts)]
    steeper = dv01 @ np.interp(dv01.index, [2, 30], [0, 1])
    cs01 = table.query("measure == 'cs01'")["amount"].item()
    np.testing.assert_allclose(gains, [dv01.sum(), dv01[5], steeper, cs01], rtol=1e-3)


def test_a_tenor_that_comes_and_goes_makes_a_long_bond_neither_jump_nor_freeze():
    par = pd.DataFrame([[2, 2, 2, 2.5, 3, 3.5, 4.5, 4.0]] * len(DAYS), DAYS, TENORS)
    par += 0.05 * (np.arange(len(DAYS)) % 2)[:, None]
    holed = par.copy()
    holed.loc[DAYS[220:240], 30] = holed.loc[DAYS[[260, 271]], 20] = np.nan
    held = {"LONG": (risk.Bond("USD", "2049-11-15", 4), 1e6)}
    whole, gaps = (
        scenarios(desk(held, curves={"UST": risk.Curve(q, "USD")})) for q in (par, holed)
    )
    # The 20-year zero rate stands in for the 30-year one, and moves a little more.
    np.testing.assert_allclose(gaps, whole, rtol=0.1)


def test_a_bond_future_follows_the_clean_price_over_the_conversion_factor():
    bond = risk.Bond("USD", "2029-02-15", 2.5)
    future = risk.Future("USD", "2020-06-19", "CTD", 1000, 0.8)
    fund = desk({"TY": (future, 3)}, instruments={"CTD": bond})
    clean = [desk({"CTD": (bond, 1)}).instruments(day)["price"].item() for day in DAYS[-2:]]
    assert fund.losses().iloc[-2] == pytest.approx(-3000 * (clean[1] - clean[0]) / 0.8)
    assert forecast(fund)["exposure"] == pytest.approx(3000 * clean[1] / 0.8)


def test_an_option_on_a_bond_future_settles_at_the_price_of_its_own_last_day():
    on = {"CTD": risk.Bond("USD", "2029-02-15", 9.0)}
    on["TY"] = risk.Future("USD", "2020-06-19", "CTD", 1000, 1.0)
    short, long = (
        risk.Option("USD", day, "TY", "call", 100, volatility=5) for day in (DAYS[-9], "2020-05-22")
    )
    price = desk({"TY": 1}, instruments=on).instruments(DAYS[-9])["price"].item()
    both = desk({"LONG": (long, 1), "SHORT": (short, 1)}, instruments=on)
    assert both.positions()["value"][1] == pytest.approx(1000 * (price - 100))
    alone = desk({"SHORT": (short, 1)}, instruments=on)
    gain = 1000 * (price - 100) - alone.positions(DAYS[-11])["value"].item()
    assert alone.losses(10).iloc[-11] == pytest.approx(-gain)


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(
    ("model", "method"), [("hs", None), ("hs", "paths"), ("blend", None), ("blend", "overlap")]
)
def test_ten_days_earn_two_weeks_of_interest_whatever_the_weekday(model, method, side):
    fund = desk({"B": (risk.Bond("USD", "2030-01-15", 0), side * 1e6)}, curves={"UST": flat(8.0)})
    ahead = {"horizon": 10, "horizon_method": method}
    rows = risk.rolling_book_forecast(fund, model, 120, 0.95, last=5, **ahead)
    np.testing.assert_allclose(rows[["var", "es"]], -side * np.expm1(0.08 * 14 / 365))


def test_a_sale_by_value_counts_the_face_amount_at_the_holdings_price():
    fund = desk({"B": (risk.Bond("USD", "2030-01-15", 2), 1e6, 60.0)})
    half = pd.DataFrame({"series": ["B"], "value": -fund.positions()["value"].item() / 2})
    assert risk.after_trades(fund, half).positions()["quantity"][0] == pytest.approx(5e5)
