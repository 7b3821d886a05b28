"""Read a book's prices, rates, curves and splits from the lake, and build the book from them."""

from dataclasses import dataclass, field, replace
from datetime import date
from typing import Self

import pandas as pd

import risk
from tasks.books.holdings import in_todays_shares
from tasks.books.instruments import contracts, later_splits, underlying_series
from tasks.books.share_counts import with_adjusted_closes
from tasks.books.spec import BookSpec
from tasks.books.undated_splits import date_splits
from tasks.lake import Lake, table_key
from tasks.lake.schemas import SCHEMAS


@dataclass(frozen=True)
class BookPrices:
    """The stored prices and splits of a book's series, and its exchange rates."""

    spec: BookSpec
    prices: dict[str, pd.DataFrame]
    #: Only for the series that have any.
    splits: dict[str, pd.DataFrame]
    rescalings: dict[str, pd.DataFrame] = field(default_factory=dict)
    #: Its bonds and derivatives, as rows of the table `terms`.
    terms: pd.DataFrame = field(default_factory=lambda: SCHEMAS["terms"].empty_table().to_pandas())

    @staticmethod
    def files(spec: BookSpec) -> list[str]:
        """List the paths of the lake's files that hold a book's prices, splits and rates."""
        return [
            *(table_key(_table(spec, name), name) for name in spec.stored),
            *(table_key(table, name) for table in ("splits", "rescalings") for name in spec.series),
        ]

    @classmethod
    def read(cls, lake: Lake, spec: BookSpec) -> Self:
        """Read a book's prices, splits and rates, without prices from an unconfigured source."""
        prices, splits, rescalings = {}, {}, {}
        for name in spec.stored:
            bars, tags = lake.read_file(_table(spec, name), name, columns=_columns(spec, name))
            is_other = name in spec.series and tags.get("source") != spec.series[name].source
            prices[name] = bars[:0] if is_other else bars
            if name in spec.series and lake.has("splits", name):
                splits[name] = lake.read_file("splits", name)[0]
            if name in spec.series and lake.has("rescalings", name):
                rescalings[name] = lake.read_file("rescalings", name)[0]
        return cls(spec, *with_adjusted_closes(spec.series, prices, splits), rescalings=rescalings)

    def dated_by(self, holdings: pd.DataFrame) -> Self:
        """Return these prices with each undated split on the day that a book's holdings suggest."""
        return replace(self, splits=date_splits(self.splits, self.rescalings, holdings).splits)

    @property
    def position_splits(self) -> dict[str, pd.DataFrame]:
        """The stock splits of each series, also listed under each option or future on it."""
        written = underlying_series(self.terms).items() if self.splits else ()
        return self.splits | {name: self.splits[on] for name, on in written if on in self.splits}

    @property
    def dividends(self) -> dict[str, pd.DataFrame]:
        """The `date` and `ratio` of the dividends by which a source has lowered its past closes."""
        return {name: rows[rows["kind"] == "dividend"] for name, rows in self.rescalings.items()}

    @property
    def last_closes(self) -> dict[str, pd.Timestamp]:
        return {name: bars["date"].iloc[-1] for name, bars in self.prices.items() if len(bars)}

    def book(self, holdings: pd.DataFrame, until: date | None = None) -> risk.Book:
        """Build the book from rows like those of the table `holdings`, which may have prices."""
        splits = self.position_splits
        if "price" in holdings:
            ratios = later_splits(splits, holdings["position"], holdings["priced_on"])
            holdings = holdings.assign(price=holdings["price"] / ratios)
        rows, instruments = in_todays_shares(holdings, splits), contracts(self.terms, splits)
        return self.spec.build(rows, self.prices, until, instruments)


def _columns(spec: BookSpec, name: str) -> list[str] | None:
    """Return the columns that a book needs of a series, or None for all."""
    one = spec.series.get(name)
    needs_all = one is not None and (one.kind == "curve" or one.price == "adj_close")
    return None if needs_all else ["date", "close", "adj_close"]


def _table(spec: BookSpec, name: str) -> str:
    return spec.series[name].table if name in spec.series else "prices"
