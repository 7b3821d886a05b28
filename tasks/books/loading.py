"""A book from the lake's holdings, prices, rates and splits."""

import hashlib
from dataclasses import dataclass
from datetime import date
from typing import Self

import pandas as pd

import risk
from tasks.books.holdings import in_todays_shares
from tasks.books.share_counts import with_adjusted_closes
from tasks.books.spec import BookSpec
from tasks.books.subject import BookSubject
from tasks.lake import Lake, table_key


@dataclass(frozen=True)
class BookPrices:
    """What the lake has of a book's series and rates.

    Examples
    --------
    >>> from tasks.lake import StoredSeries
    >>> BookPrices.read(Lake("data_lake"), BookSpec(StoredSeries(source="book"), {})).prices
    {}
    """

    spec: BookSpec
    prices: dict[str, pd.DataFrame]
    #: Only for the series that have any.
    splits: dict[str, pd.DataFrame]

    @classmethod
    def read(cls, lake: Lake, spec: BookSpec) -> Self:
        """Prices from another source than the configured one are another instrument's."""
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
        """From rows like those of the table `holdings`."""
        return self.spec.build(in_todays_shares(holdings, self.splits), self.prices, until)


@dataclass(frozen=True)
class StoredBook:
    """Which of the lake's files make a book, and up to which day.

    Examples
    --------
    >>> from tasks.lake import StoredSeries
    >>> StoredBook("FUND", BookSpec(StoredSeries(source="book"), {}), None).needs
    ['holdings/series=FUND/data.parquet']
    """

    name: str
    spec: BookSpec
    #: A book that is held goes no further than its state's `last_date`.
    until: date | None

    @property
    def needs(self) -> list[str]:
        return [
            table_key("holdings", self.name),
            *(table_key("prices", name) for name in self.spec.stored),
            *(table_key("splits", name) for name in self.spec.series),
        ]

    def load(self, excerpt: Lake, fits: risk.FitCache) -> BookSubject:
        """No fit serves twice, since each day has scenarios of its own."""
        return self.read(excerpt)[1]

    def read(self, lake: Lake) -> tuple[BookPrices, BookSubject]:
        """Every model and stage asks for the same book, so the last few are kept by content."""
        digest = hashlib.sha256(repr(self).encode())
        for key in self.needs:
            digest.update(hashlib.sha256(lake.storage.read(key) or b"").digest())
        if (found := _loaded.get(content := digest.digest())) is None:
            quoted = BookPrices.read(lake, self.spec)
            book = quoted.book(lake.read_file("holdings", self.name)[0], self.until)
            found = _loaded[content] = quoted, BookSubject(book)
            for old in list(_loaded)[:-_KEPT]:
                _loaded.pop(old, None)
        return found


_KEPT = 2
_loaded: dict[bytes, tuple[BookPrices, BookSubject]] = {}
