"""A book in four currencies, against figures that were computed independently."""

import pandas as pd
import pytest

import risk
from tests.reference import shared_path

QUOTED_IN = {"AAPL": "USD", "JPM": "USD", "TLT": "USD"}
QUOTED_IN |= {"Allianz": "EUR", "Nestle": "CHF", "BP": "GBX"}


def table(*parts, **options):
    return pd.read_csv(shared_path(*parts), parse_dates=[0], **options)


@pytest.fixture(scope="module")
def book():
    prices = {n: table("markets", "series", f"{n}.csv", index_col=0)["close"] for n in QUOTED_IN}
    rates = table("markets", "eurofxref-hist.csv", index_col=0)
    holdings = table("reference", "book", "holdings.csv")
    return risk.book(holdings, prices, "EUR", quoted_in=QUOTED_IN, rates=rates)


def test_book_forecasts_agree_with_the_reference(book):
    expected = table("reference", "book", "hs.csv")
    ours = risk.rolling_book_forecast(book, "hs", as_of=expected["as_of"])
    for theirs in ("exposure", "var", "es", "loss"):
        column = ours.get(f"{theirs}_money", ours[theirs])
        assert column.to_numpy() == pytest.approx(expected[theirs], rel=0, abs=1e-3)


def test_contributions_agree_with_the_reference(book):
    expected = table("reference", "book", "hs_contributions.csv")
    ours = risk.contributions(book, "hs", as_of="2020-03-10")
    assert list(ours["position"]) == list(expected["position"])
    for column in ("value", "var", "es"):
        assert ours[column].to_numpy() == pytest.approx(expected[column], rel=0, abs=1e-3)
