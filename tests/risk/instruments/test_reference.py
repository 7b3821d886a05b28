"""A book of every instrument on real markets, against figures that QuantLib priced."""

import exchange_calendars
import numpy as np
import pandas as pd
import pytest

import risk
from tests.reference import shared_path


def market(*parts):
    return pd.read_csv(shared_path("markets", *parts), index_col=0, parse_dates=True).sort_index()


def reference(name):
    return pd.read_csv(shared_path("reference", "instruments", name))


@pytest.fixture(scope="module")
def make():
    instruments = {
        name: risk.INSTRUMENTS[row["type"]](**row.drop("type").dropna())
        for name, row in reference("instruments.csv").set_index("name").iterrows()
    }
    prices = {"SPX": market("options", "SPX.csv").iloc[:, 0]}
    prices |= {"VIX": market("volatility", "VIX.csv")["CLOSE"]}
    prices |= {"IG": market("rates", "IG-spread.csv")["value"]}
    options = {
        "quoted_in": {"SPX": "USD"},
        "rates": market("eurofxref-hist.csv")[["USD"]],
        "per": "EUR",
        "instruments": instruments,
        "curves": {
            "UST": risk.Curve(market("rates", "treasury-par.csv"), "USD"),
            "AAA": risk.Curve(market("rates", "ecb-aaa-spot.csv"), "EUR", "zero"),
        },
        "kinds": {"VIX": "volatility", "IG": "rate"},
        "volatility": {"SPX": "VIX"},
        "dividend_yield": {"SPX": 0.019},
        "days": exchange_calendars.get_calendar("XNYS", "2014-01-02", "2020-12-31").sessions,
    }
    return lambda holdings: risk.book(holdings, prices, "USD", **options)


def test_the_books_var_es_and_loss_agree_with_quantlib(make):
    theirs, book = reference("hs.csv"), make(reference("holdings.csv"))
    ours = risk.rolling_book_forecast(book, "hs", levels=0.99, as_of=theirs["as_of"])
    np.testing.assert_allclose(ours[["var_money", "es_money"]], theirs[["var", "es"]], rtol=0.005)
    assert ((ours["loss_money"] - theirs["loss"]).abs() <= 0.005 * theirs["var"]).all()
    assert (ours["status"] == "ok").all()


def test_each_positions_value_var_and_loss_agree_with_quantlib(make):
    holdings = reference("holdings.csv")
    for row in reference("hs_positions.csv").itertuples():
        book = make(holdings.assign(quantity=holdings.quantity * (holdings.series == row.position)))
        ours = risk.book_forecast(book, "hs", levels=0.99, as_of=row.as_of).iloc[0]
        value = book.positions(row.as_of)["value"].item()
        assert value == pytest.approx(row.value, abs=0.0005 * ours["exposure"])
        assert ours["var_money"] == pytest.approx(row.standalone_var, rel=0.005)
        assert ours["loss_money"] == pytest.approx(row.loss, abs=0.005 * row.standalone_var)
