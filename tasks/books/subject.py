"""The pipeline's interface to a book, whose returns come from its holdings and their prices."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import pandas as pd

import risk
from tasks.books import stored_terms
from tasks.books.benchmarks import BenchmarkBook
from tasks.books.changes import change_since_published
from tasks.books.firm import stored_holdings, with_terms
from tasks.books.forecasting import BookForecaster, valued_tables
from tasks.books.loading import BookPrices
from tasks.books.outcomes import ON_RECORD, issued_holdings, outcomes
from tasks.books.spec import BookSpec
from tasks.books.valuing import ValuationTerms, value_book
from tasks.errors import TailwatchError
from tasks.jobs.findings import Findings, Issue
from tasks.jobs.job import RunInfo
from tasks.jobs.recipes import Recipe
from tasks.jobs.scope import RunScope
from tasks.jobs.subject import States, Subject
from tasks.lake import Lake, table_key


@dataclass(frozen=True)
class BookSubject(Subject):
    """A book of holdings as the pipeline's stages use it: to value, forecast and publish.

    The returns stage builds the book, and the later stages reuse it.
    """

    spec: BookSpec
    #: The series and portfolios that its limits are relative to.
    benchmarks: Mapping[str, BenchmarkBook] = field(default_factory=dict)
    #: Its prices and the book built from them, by last day.
    built: dict[date | None, tuple[BookPrices, BookForecaster]] = field(
        default_factory=dict, compare=False, repr=False
    )

    valued_tables = (
        "holdings_revisions",
        *stored_terms.HISTORIES,
        "holdings_checks",
        "checks",
        "valuations",
        "returns",
    )
    has_positions = True

    def __getstate__(self) -> dict[str, Any]:
        """Pickle without the built book, which is faster to rebuild than to send."""
        return vars(self) | {"built": {}}

    @property
    def source_files(self) -> list[str]:
        books, tables = self.spec.leaves or [self.name], ("holdings", *stored_terms.TABLES)
        holdings = (table_key(table, name) for table in tables for name in books)
        return [*holdings, *BookPrices.files(self.spec)]

    @property
    def forecast_files(self) -> list[str]:
        return self.source_files

    def valuation_terms(self, run: RunScope, states: States, findings: Findings) -> ValuationTerms:
        return ValuationTerms.of(self.name, self.spec, run, states)

    def value(self, lake: Lake, run: RunInfo, terms: ValuationTerms) -> Findings:
        quoted = BookPrices.read(lake, self.spec)
        quoted, book, findings = value_book(lake, run, self.name, quoted, terms)
        self.built[book.days[-1].date()] = quoted, BookForecaster(book)
        return findings

    def forecaster(self, lake: Lake) -> BookForecaster:
        return self._load(lake)[1]

    def positions(self, lake: Lake) -> risk.Book:
        return self.forecaster(lake).book

    def forecaster_of(self, positions: risk.Book) -> BookForecaster:
        return BookForecaster(positions)

    @property
    def limit_files(self) -> list[str]:
        others = (key for one in self.benchmarks.values() for key in BookPrices.files(one.spec))
        return [*self.source_files, *others]

    def benchmark(
        self, lake: Lake, name: str, until: date | None
    ) -> tuple[risk.Book, float] | None:
        found = self.benchmarks.get(name)
        return (found.build(lake, until), found.gross) if found else None

    def risk_change(self, lake: Lake, as_of: date, model: str, recipe: Recipe) -> pd.DataFrame:
        quoted, book = self._load(lake)[0], self.positions(lake)
        return change_since_published(lake, self.name, book, quoted, as_of, model, recipe)

    def recompute(self, lake: Lake, window: int) -> tuple[dict[str, pd.DataFrame], BookForecaster]:
        if self.last_date is None:
            raise TailwatchError("it has no figures yet")
        return valued_tables(self.positions(lake), self.last_date), self.forecaster(lake)

    def record_files(self, lake: Lake) -> list[str]:
        return [*self.source_files, *(table_key(table, self.name) for table in ON_RECORD)]

    def outcomes(self, lake: Lake, published: pd.DataFrame, horizon: int = 1) -> pd.DataFrame:
        issued, terms = (lake.read_file(table, self.name)[0] for table in ON_RECORD)
        return outcomes(published, issued, terms, self._load(lake)[0], self.last_date, horizon)

    def to_publish(
        self, lake: Lake, published: pd.DataFrame, issues: Sequence[Issue], is_on_hold: bool
    ) -> tuple[Sequence[Issue], str]:
        book = self.positions(lake)
        basis, *_ = issued_holdings(book, self._load(lake)[0])
        is_undated = book.holdings.dates is None
        if is_on_hold and is_undated and (published["as_of"] == book.days[-1]).any():
            return [], basis  # the file has moved on to later days than the book's last
        return [one for one in issues if one.as_of == self.last_date], basis

    def finish_record(self, lake: Lake, published: pd.DataFrame, basis: str) -> Findings:
        book, (issued, _) = self.positions(lake), lake.read_file("published_holdings", self.name)

        def has_last_day(table: pd.DataFrame) -> bool:
            return bool(((table["as_of"] == book.days[-1]) & (table["basis"] == basis)).any())

        if has_last_day(published) and not has_last_day(issued):
            _, held, terms = issued_holdings(book, self._load(lake)[0])
            known, _ = lake.read_file("published_terms", self.name)
            if len(terms) and not has_last_day(known):
                lake.write("published_terms", pd.concat([known, terms]), self.name)
            lake.write("published_holdings", pd.concat([issued, held]), self.name)
        return Findings()

    def _load(self, lake: Lake) -> tuple[BookPrices, BookForecaster]:
        """Return the book's prices and its forecaster up to `last_date`, cached after first use."""
        if self.last_date not in self.built:
            quoted = with_terms(lake, self.name, BookPrices.read(lake, self.spec))
            holdings = stored_holdings(lake, self.name, quoted)
            quoted = quoted.dated_by(holdings)
            book = quoted.book(holdings, self.last_date)
            self.built[self.last_date] = quoted, BookForecaster(book)
        return self.built[self.last_date]
