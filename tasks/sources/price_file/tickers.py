"""Matches a user's ticker to a file's spelling, and selects its rows."""

import unicodedata
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tasks.errors import SourceError
from tasks.tables import Table, listed, option, quoted
from tasks.tables.cells import Cells, Indexes, Mask
from tasks.tables.columns import Header
from tasks.tables.headers import fold, names_ticker


@dataclass(frozen=True, eq=False)
class TickerColumn:
    name: str
    tickers: list[str]
    """Each in its first spelling."""
    owners: Indexes
    """For each row, the place of its ticker; -1 above the first one."""

    @cached_property
    def _spellings(self) -> set[str]:
        return {spell(ticker) for ticker in self.tickers for spell in (fold, _unpadded)}

    def has(self, wanted: str) -> bool:
        names = (wanted, wanted.split(",")[0])
        return any(spell(n) in self._spellings for n in names for spell in (fold, _unpadded))

    def rows_of(self, wanted: str) -> Mask:
        """Mark a ticker's rows. `wanted` may list an instrument's names, with commas between."""
        is_one = "," not in wanted or _key(wanted) in map(_key, self.tickers)
        rows = np.zeros(len(self.owners), bool)
        for name in [wanted] if is_one else wanted.split(","):
            rows |= self.owners == self.tickers.index(pick(self.tickers, name.strip()))
        return rows


def ticker_column(name: str, cells: Cells) -> TickerColumn:
    # A ticker may be named only at the top of its rows, and not always in the same letter case.
    first_spelling = {_key(cell): cell for cell in reversed(cells.distinct) if cell}
    tickers = [cell for cell in cells.distinct if first_spelling.get(_key(cell)) == cell]
    place_of = {_key(ticker): place for place, ticker in enumerate(tickers)}
    places = [place_of.get(_key(cell), -1) for cell in cells.distinct]
    owners = np.array(places, np.int32)[cells.coded.codes]
    if -1 in places:
        owners = owners[np.maximum.accumulate(np.where(owners < 0, 0, np.arange(len(owners))))]
    return TickerColumn(name, tickers, owners)


def holds_tickers(table: Table, header: Header) -> bool:
    """Return whether a column holds tickers. Prices may stand under "Fund" or "Stock" too."""
    if not names_ticker(header.label):
        return False
    return not table.is_numeric(header.name) or are_codes(table.cells(header.name))


def are_codes(cells: Cells) -> bool:
    """Return whether the cells are a few words or whole numbers, each on many rows."""
    if cells.coded.count - (not cells.filled().all()) > max(1, len(cells) / 2):
        return False
    return all(map(str.isalnum, filter(None, cells.distinct)))


def pick(tickers: list[str], wanted: str | None) -> str:
    """Return the one ticker that a user means, or raise SourceError with the choices."""
    if wanted is None:
        raise SourceError(several(tickers))
    if wanted in tickers:
        return wanted
    for spelling in (_key, fold, _unpadded):
        found = [ticker for ticker in tickers if spelling(ticker) == spelling(wanted)]
        if len(found) == 1:
            return found[0]
    raise SourceError(
        f"it has no ticker {quoted(wanted)}. Choose among {listed(tickers)} with "
        f"{option('ticker', 'NAME')}"
    )


def several(names: list[str]) -> str:
    return (
        f"it holds several tickers: {listed(names)}. Choose one with {option('ticker', names[0])}"
    )


def _key(ticker: str) -> str:
    return unicodedata.normalize("NFKC", ticker).casefold()


def _unpadded(ticker: str) -> str:
    """Drop a code's leading zeros, as a spreadsheet does: 000111 becomes 111."""
    return ticker.lstrip("0") if ticker.isdigit() else fold(ticker)
