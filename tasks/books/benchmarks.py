"""Represent a series or a portfolio as a book, so that it can be another book's benchmark.

A series' own VaR is a loss in log returns and in its own currency. A book's is neither.
"""

from dataclasses import dataclass
from datetime import date
from typing import Self

import pandas as pd

import risk
from tasks.books.loading import BookPrices
from tasks.books.spec import BookSpec
from tasks.lake import Lake, RunSettings


@dataclass(frozen=True)
class BenchmarkBook:
    """A benchmark's weights, valued in the currency and on the days of the book that it is for."""

    spec: BookSpec
    weights: dict[str, float]

    @classmethod
    def all_of(cls, name: str, settings: RunSettings) -> dict[str, Self]:
        """Return the benchmarks of a book's limits. A series without a currency has the book's."""
        book, found = settings.books[name], {}
        named = {
            one.settings.get("benchmark") for one in settings.limits.values() if one.of == name
        }
        for benchmark in sorted(filter(None, named - settings.books.keys())):
            weights = settings.origin(benchmark).weights or {benchmark: 1.0}
            weights = {member: weight for member, weight in weights.items() if weight}
            series = settings.series | {
                member: settings.series[member].model_copy(update={"currency": book.currency})
                for member in weights
                if not risk.is_currency(settings.series[member].currency or "")
            }
            holder = book.model_copy(update={"holds": tuple(weights), "proxy": None, "books": ()})
            alone = {"series": series, "books": {name: holder}, "scenarios": {}}
            found[benchmark] = cls(BookSpec.of(name, settings.model_copy(update=alone)), weights)
        return found

    @property
    def gross(self) -> float:
        """The benchmark's gross exposure for each unit of net value."""
        return sum(map(abs, self.weights.values()))

    def build(self, lake: Lake, until: date | None) -> risk.Book:
        """Build the benchmark as a book. A portfolio is rebalanced to its weights at each close."""
        quoted = BookPrices.read(lake, self.spec)
        units = pd.DataFrame({"series": list(self.weights), "quantity": 1.0})
        book = self.spec.build(units, quoted.prices, until)
        if list(self.weights.values()) == [1.0]:
            return book
        worth = book.values[(book.values > 0).all(axis="columns")]
        quantities = (pd.Series(self.weights) / worth).rename_axis(index="date", columns="series")
        rows = quantities.melt(value_name="quantity", ignore_index=False).reset_index()
        return self.spec.build(rows, quoted.prices, until)
