"""Read the configured books' files before a run, to learn which market data they need."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import pandas as pd

import risk
from tasks.books.benchmarks import BenchmarkBook
from tasks.books.finding_terms import match_with_terms
from tasks.books.instruments import market_data
from tasks.books.spec import BookSpec, check_members
from tasks.errors import DamagedFileError, TailwatchError
from tasks.lake import Lake, RunSettings, StoredSeries
from tasks.settings import Settings
from tasks.sources.holdings_file import HoldingsFile, read_holdings
from tasks.sources.holdings_file.matching import Matched
from tasks.sources.holdings_file.names import SeriesNames
from tasks.sources.instruments_file import read_instruments
from tasks.sources.origin import source_name
from tasks.sources.rate_options import RateSettings
from tasks.tables.options import ReadOptions

#: The terms that name market data.
_LINKS = ("name", "type", "currency", "curve", "spread", "underlying", "volatility")


@dataclass(frozen=True)
class Books:
    #: The settings with the books, and with their rates among the series.
    described: RunSettings
    #: Each book's file, or why it cannot be used.
    holdings: dict[str, Matched | TailwatchError]
    rates: dict[str, RateSettings]

    def rates_of(self, names: Iterable[str]) -> list[str]:
        """List the exchange rates and curves that a run fetches for the books among `names`."""
        specs = _specs(names, self.described)
        return [name for spec in specs for name in (*spec.rates.values(), *spec.curves)]


def read_books(settings: Settings, described: RunSettings, lake: Lake) -> Books:
    holdings: dict[str, Matched | TailwatchError] = {}
    books, read = {}, cache(read_instruments)
    for name, one in settings.books.items():
        if one.holdings is None:
            continue
        names = _once_held(lake, name, described)
        try:
            file, known = read_holdings(one.holdings, one), SeriesNames.of(settings.series)
            holdings[name] = held = match_with_terms(
                file,
                known,
                one.currency,
                instrument_files(settings, name, read),
                one.unpriced,
                one.proxy,
                stored=(stored := lake.read_file("terms", name)[0]),
                earlier=_earlier(lake, name, file) if len(stored) else (),
            )
            terms = held.file.terms
            members = set(held.names) - set(terms["name"])
            check_members(sorted(members), described.series, one.holdings.name)
            names.update(members, market_data(terms, described.series))
        except TailwatchError as error:
            holdings[name] = error
        books[name] = StoredSeries(
            source=f"Book from {one.holdings.name}",
            holds=tuple(sorted(names)),
            **one.model_dump(
                include={"currency", "calendar", "proxy", "horizons", "stressed_period"}
            ),
            pnl=one.pnl and one.pnl.name,
        )
    books = {name: _described(name, settings, described, books, lake) for name in settings.books}
    fx = settings.fx
    described = described.model_copy(
        update={
            "books": books,
            "fx_base": fx and fx.base,
            "scenarios": {
                name: one.model_dump(mode="json", exclude_none=True)
                for name, one in settings.scenarios.items()
            },
        }
    )
    codes = sorted({code for spec in _specs(books, described) for code in spec.currencies})
    rates = {fx.series_name(code): fx.series(code) for code in codes} if fx else {}
    series = described.series | {
        name: StoredSeries(source=source_name(one), price="close", forecast=False)
        for name, one in rates.items()
    }
    return Books(described.model_copy(update={"series": series}), holdings, rates)


def _described(
    name: str,
    settings: Settings,
    described: RunSettings,
    leaves: Mapping[str, StoredSeries],
    lake: Lake,
) -> StoredSeries:
    """Return a book's settings as the lake stores them, merging those of any sub-books."""
    if name in leaves:
        return leaves[name]
    one = settings.books[name]
    children = [_described(child, settings, described, leaves, lake) for child in one.books]
    former = _once_held(lake, name, described)
    shared = {child.calendar for child in children}
    return StoredSeries(
        source=f"Book of {', '.join(one.books)}",
        holds=tuple(sorted({*former, *(held for child in children for held in child.holds)})),
        calendar=one.calendar or (shared.pop() if len(shared) == 1 else None),
        pnl=one.pnl and one.pnl.name,
        **one.model_dump(include={"currency", "proxy", "horizons", "books", "stressed_period"}),
    )


def _specs(names: Iterable[str], described: RunSettings) -> Iterator[BookSpec]:
    """Yield the `BookSpec` (settings and data needed) of each named book and of its benchmarks."""
    for name in filter(described.books.__contains__, names):
        yield BookSpec.of(name, described)
        yield from (one.spec for one in BenchmarkBook.all_of(name, described).values())


def instrument_files(
    settings: Settings, book: str, read: Callable[..., pd.DataFrame] = read_instruments
) -> dict[str, pd.DataFrame]:
    """Read the files that define a book's bonds and derivatives, and return them by file name.

    The book's own file comes before the file that all books share.
    """
    own, files = settings.books[book], {}
    for path in dict.fromkeys(filter(None, [own.instruments, settings.instruments])):
        name = path.name if path.name not in files else f"the other {path.name}"
        files[name] = read(path, ReadOptions(date_order=own.date_order, decimal=own.decimal))
    return files


def _earlier(lake: Lake, name: str, file: HoldingsFile) -> list[str]:
    """List the names in the stored holdings that are dated before the file's first date."""
    rows = lake.read("holdings", name, columns=["date", "position"])
    return list(rows["position"][rows["date"] < file.rows["date"].min()].unique())


def _once_held(lake: Lake, name: str, described: RunSettings) -> set[str]:
    """List the series, curves and currencies needed to value a book's past holdings."""
    names: set[str] = set()
    for table in ("holdings", "published_holdings"):
        with suppress(DamagedFileError):  # which fails the book when its turn comes
            names.update(lake.read(table, name, columns=["position"])["position"].unique())
    for table in ("terms", "published_terms"):
        with suppress(DamagedFileError):
            if len(terms := lake.read(table, name, columns=_LINKS)):
                names |= market_data(terms.drop_duplicates(), described.series)
    return {one for one in names if one in described.series or risk.is_currency(one)}
