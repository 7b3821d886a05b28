"""A small example book, built from the sample prices in the `arch` package."""

from importlib import import_module

import pandas as pd

from risk.books.building import book
from risk.books.valuation import Book

_HOLDINGS = [
    ("2016-01-04", "SP500", 3000, "Equities"),
    ("2016-01-04", "NASDAQ", -400, "Equities"),
    ("2016-01-04", "WTI", 20_000, "Commodities"),
    ("2016-01-04", "USD", 1_000_000, "Cash"),
    ("2018-12-28", "SP500", 3500, "Equities"),
    ("2018-12-28", "NASDAQ", -400, "Equities"),
    ("2018-12-28", "WTI", 20_000, "Commodities"),
]


def example_book() -> Book:
    """A dollar book to the end of 2018: long the S&P 500 and crude oil, and short the Nasdaq.

    Examples
    --------
    >>> import risk
    >>> risk.example_book()
    <Book of 4 members in USD, to 2018-12-28>
    """
    columns = {"SP500": "Close", "NASDAQ": "Close", "WTI": "DCOILWTICO"}
    prices = {
        name: import_module(f"arch.data.{name.lower()}").load()[column]
        for name, column in columns.items()
    }
    holdings = pd.DataFrame(_HOLDINGS, columns=["date", "series", "quantity", "group"])
    return book(holdings, prices, "USD", until="2018-12-28")
