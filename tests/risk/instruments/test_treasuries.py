"""Bond prices, durations and scenarios against real Treasury auctions and the fund TLT."""

import numpy as np
import pandas as pd
import pytest

import risk
from benchmarks.bond_accuracy import read_curve
from risk.books.moves import window_moves
from risk.books.revaluation import book_pnl
from tests.reference import shared_path

DAY = pd.Timestamp("2023-10-27")


def test_each_auctions_price_follows_from_its_yield():
    auctions = pd.read_csv(shared_path("markets", "bonds", "auctions-2022-2024.csv"))
    terms = auctions[["Maturity Date", "coupon_inferred", "high_yield", "Issue Date"]]
    prices = [
        risk.Bond("USD", maturity, coupon).clean_price(high_yield, issued)
        for maturity, coupon, high_yield, issued in terms.itertuples(index=False)
    ]
    assert len(prices) == 220
    np.testing.assert_allclose(prices, auctions["Price per $100"], rtol=0, atol=0.02)


@pytest.fixture(scope="module")
def stated():
    return pd.read_csv(shared_path("markets", "bonds", "TLT-2023-10-27.csv")).rename("T{}".format)


@pytest.fixture(scope="module")
def tlt(stated):
    quotes = read_curve(shared_path("markets", "rates", "treasury-par.csv"))["2022":]
    holdings = {"series": stated.index, "quantity": stated["face"], "price": stated["price"]}
    return risk.book(
        pd.DataFrame(holdings).assign(date=DAY),
        {},
        "USD",
        instruments={b.Index: risk.Bond("USD", b.maturity, b.coupon) for b in stated.itertuples()},
        curves={"UST": risk.Curve(quotes, "USD", "par")},
        days=quotes.index,
        until=DAY,
    )


def test_tlt_has_its_stated_market_value(tlt, stated):
    assert tlt.valuations()["value"].item() == pytest.approx(stated["market_value"].sum(), rel=1e-4)


def test_each_of_tlts_bonds_has_its_stated_duration(tlt, stated):
    durations = tlt.instruments().set_index("position")["duration"][stated.index]
    np.testing.assert_allclose(durations, stated["modified_duration"], rtol=0.01)


def test_tlts_scenarios_follow_its_real_returns_of_the_year_before(tlt):
    path = shared_path("markets", "bonds", "TLT-nav.csv")
    fund = pd.read_csv(path, index_col=0, na_values="--")
    fund = fund.set_axis(pd.to_datetime(fund.index, format="%b %d, %Y")).sort_index()
    nav, paid = fund["NAV per Share"], fund["Ex-Dividends"].fillna(0)
    real = (nav + paid) / nav.shift() - 1
    days = tlt.days[tlt.days > DAY - pd.DateOffset(years=1)]
    (pnl,) = book_pnl(tlt.on_day(tlt.place(DAY)), window_moves(len(days)))
    both = pd.DataFrame({"ours": pd.Series(pnl, days), "real": real}).dropna()
    assert len(both) > 245
    assert both["ours"].corr(both["real"]) >= 0.95
