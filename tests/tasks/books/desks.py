"""A desk with a euro book of the invented market."""

import pandas as pd

from tests.desk import Desk
from tests.risk.books import markets

BOOK = """
[fx]
file = "rates.csv"
per = "EUR"

[books.FUND]
holdings = "holdings.csv"
currency = "EUR"
"""
FIGURES = ["model", "as_of", "date", "level", "var", "es", "loss", "pit", "status", "exposure"]


class BookDesk(Desk):
    def __init__(self, folder, tables="", prices=None, **keys):
        super().__init__(folder, BOOK + tables, **{"window": markets.WINDOW, **keys})
        for name, closes in (markets.prices() if prices is None else prices).items():
            self.add(name, closes.dropna(), currency=markets.QUOTED_IN[name], forecast=False)
        self.hold(markets.holdings())
        markets.rates().to_csv(folder / "rates.csv", index_label="date")

    def hold(self, rows):
        rows.to_csv(self.folder / "holdings.csv", index=False)

    def read(self, table):
        return self.lake.read(table, "FUND")

    def figures(self):
        return self.read("forecasts")[FIGURES]

    @property
    def state(self):
        return self.lake.states()["FUND"]


def assert_same(one, other):
    pd.testing.assert_frame_equal(one, other, rtol=1e-10, atol=1e-12)
