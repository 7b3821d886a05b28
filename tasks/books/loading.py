"""Read a book's prices, rates and splits from the lake, and build the book from them."""

from dataclasses import dataclass
from datetime import date
from typing import Self

import pandas as pd

import risk
from tasks.books.holdings import in_todays_shares
from tasks.books.share_counts import with_adjusted_closes
from tasks.books.spec import BookSpec
from tasks.lake import Lake, table_key


@dataclass(frozen=True)
class BookPrices:
    """The stored prices and splits of a book's series, and its exchange rates."""

    spec: BookSpec
    prices: dict[str, pd.DataFrame]
    #: Only for the series that have any.
    splits: dict[str, pd.DataFrame]

    @staticmethod
    def files(spec: BookSpec) -> list[str]:
        """List the keys of the files that `read` reads."""
        return [
            *(table_key("prices", name) for name in spec.stored),
            *(table_key("splits", name) for name in spec.series),
        ]

    @classmethod
    def read(cls, lake: Lake, spec: BookSpec) -> Self:
        """Read them, leaving out prices from another source than the configured one."""
        prices, splits = {}, {}
        for name in spec.stored:
            bars, tags = lake.read_file("prices", name)
            is_other = name in spec.series and tags.get("source") != spec.series[name].source
            prices[name] = bars[:0] if is_other else bars
            if name in spec.series and lake.storage.read(table_key("splits", name)):
                splits[name] = lake.read_file("splits", name)[0]
        return cls(spec, *with_adjusted_closes(spec.series, prices, splits))

    @property
    def last_closes(self) -> dict[str, pd.Timestamp]:
        return {name: bars["date"].iloc[-1] for name, bars in self.prices.items() if len(bars)}

    def book(self, holdings: pd.DataFrame, until: date | None = None) -> risk.Book:
        """Build the book from rows like those of the table `holdings`."""
        return self.spec.build(in_todays_shares(holdings, self.splits), self.prices, until)
