"""A day that a curve lacks is named, unless its market was closed."""

import pandas as pd
import pytest

import risk
from tasks.explain.late_prices import late_notice


@pytest.mark.parametrize(
    ("lacking", "is_named"), [("2018-12-04", True), ("2018-12-05", False), ("2018-11-22", False)]
)
def test_only_a_day_on_which_the_market_was_open_is_named(lacking, is_named):
    days = pd.bdate_range("2018-11-01", "2018-12-14").drop(lacking)
    curve = risk.Curve(pd.DataFrame({"1Y": 2.5, "10Y": 3.0}, days), "USD")
    bond = {"NOTE": risk.Bond("USD", "2025-11-15", 2.25)}
    book = risk.book({"NOTE": 1e6}, None, "USD", instruments=bond, curves={"UST": curve})
    assert (lacking in late_notice(book)) == is_named
