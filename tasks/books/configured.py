"""What a run must know of its books before it starts: the holdings say which rates it needs."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass

import risk
from tasks.books.benchmarks import BenchmarkBook
from tasks.books.spec import BookSpec, check_members
from tasks.errors import DamagedFileError, TailwatchError
from tasks.lake import Lake, RunSettings, StoredSeries
from tasks.settings import Settings
from tasks.sources.holdings_file import read_holdings
from tasks.sources.holdings_file.matching import Matched, match
from tasks.sources.holdings_file.names import SeriesNames
from tasks.sources.origin import source_name
from tasks.sources.rate_options import RateSettings


@dataclass(frozen=True)
class Books:
    #: The settings with the books, and with their rates among the series.
    described: RunSettings
    #: Each book's file, or why it cannot be used.
    holdings: dict[str, Matched | TailwatchError]
    rates: dict[str, RateSettings]

    def rates_of(self, names: Iterable[str]) -> list[str]:
        """A run that covers a book fetches its rates, which no schedule could name."""
        return [rate for spec in _specs(names, self.described) for rate in spec.rates.values()]


def read_books(settings: Settings, described: RunSettings, lake: Lake) -> Books:
    holdings: dict[str, Matched | TailwatchError] = {}
    books = {}
    for name, one in settings.books.items():
        if one.holdings is None:
            continue
        names = _once_held(lake, name)
        try:
            file, known = read_holdings(one.holdings, one), SeriesNames.of(settings.series)
            holdings[name] = held = match(file, known, one.currency, one.unpriced, one.proxy)
            check_members(held.names, described.series, one.holdings.name)
            names.update(held.names)
        except TailwatchError as error:
            holdings[name] = error
        books[name] = StoredSeries(
            source=f"Book from {one.holdings.name}",
            holds=tuple(sorted(n for n in names if n in described.series or risk.is_currency(n))),
            **one.model_dump(include={"currency", "calendar", "proxy", "horizons"}),
            pnl=one.pnl and one.pnl.name,
        )
    books = {name: _described(name, settings, books, lake) for name in settings.books}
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
    name: str, settings: Settings, leaves: Mapping[str, StoredSeries], lake: Lake
) -> StoredSeries:
    """Describe a book. A book of books holds what its children do, and may have their calendar."""
    if name in leaves:
        return leaves[name]
    one = settings.books[name]
    children = [_described(child, settings, leaves, lake) for child in one.books]
    former = (n for n in _once_held(lake, name) if n in settings.series or risk.is_currency(n))
    shared = {child.calendar for child in children}
    return StoredSeries(
        source=f"Book of {', '.join(one.books)}",
        holds=tuple(sorted({*former, *(held for child in children for held in child.holds)})),
        calendar=one.calendar or (shared.pop() if len(shared) == 1 else None),
        pnl=one.pnl and one.pnl.name,
        **one.model_dump(include={"currency", "proxy", "horizons", "books"}),
    )


def _specs(names: Iterable[str], described: RunSettings) -> Iterator[BookSpec]:
    """Yield the spec of each book among `names`, and those of its benchmarks."""
    for name in filter(described.books.__contains__, names):
        yield BookSpec.of(name, described)
        yield from (one.spec for one in BenchmarkBook.all_of(name, described).values())


def _once_held(lake: Lake, name: str) -> set[str]:
    """The lake may have days that the file has no longer, and the record other holdings."""
    names: set[str] = set()
    for table in ("holdings", "published_holdings"):
        with suppress(DamagedFileError):  # which fails the book when its turn comes
            names.update(lake.read(table, name, columns=["position"])["position"].unique())
    return names
