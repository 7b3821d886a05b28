"""Finds the instruments in a table of prices, and the rows or columns of each."""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pyarrow.compute as pc

from tasks.errors import SourceError
from tasks.sources.options import SeriesSettings
from tasks.sources.price_file.tickers import (
    TickerColumn,
    are_codes,
    holds_tickers,
    pick,
    several,
    ticker_column,
)
from tasks.tables import Table
from tasks.tables.cells import Cells
from tasks.tables.columns import Header, counts_rows
from tasks.tables.headers import fold, meaning, names_date
from tasks.tables.numbers import is_missing, looks_like_number

MAY_BE_TICKER = re.compile(r"(?!LAST|CLOSE|PRICE|PRC|PX)[A-Z]{1,5}")

_CLOSES = ("close", "last", "adj_close")
_FIELD_COLUMNS = ("field", "variable", "attribute", "price", "type", "item", "measure")
_MOST_TICKERS = 100_000
_ROW_NUMBERS = ("", "unnamed0", "index", "id", "no", "nr", "row", "x")


@dataclass(frozen=True, eq=False)
class Instruments:
    """Splits a table by instrument, caching what all its series need."""

    table: Table
    _by_price: dict[str, "Instruments"] = field(default_factory=dict)

    def names(self) -> list[str]:
        priced = self._of_price("close")
        if columns := priced._varying_columns:
            return list(columns[0].tickers)
        headers, groups = priced._value_columns, priced._groups
        # One "Benchmark close" among funds does not make the others its fields.
        if any(header.group for header in headers) or len(groups) > len(headers) / 2:
            return list(dict.fromkeys(groups.values()))
        # LOW, OPEN and NAV are tickers too, where they stand among others.
        known = [h for h in headers if meaning(h.label).field and not meaning(h.label).qualifier]
        has_price = any(is_plain_price(header.label) for header in headers)
        are_tickers = all(MAY_BE_TICKER.fullmatch(h.label) for h in known)
        if has_price and not (are_tickers and len(known) < len(headers) / 2):
            return [ticker for column in priced._ticker_columns[:1] for ticker in column.tickers]
        if priced._ticker_columns and priced._ticker_columns[0].tickers:
            return list(priced._ticker_columns[0].tickers)
        return [header.name for header in headers]

    def part_of(self, settings: SeriesSettings) -> Table:
        priced = self._of_price(settings.price)
        try:
            if column := priced._column_with(settings.ticker):
                return priced._rows_of(column, settings.ticker)
            return priced._columns_of(settings)
        except SourceError as error:
            raise self.table.error(str(error)) from None

    def _of_price(self, price: str) -> "Instruments":
        if not self.table.find(*_FIELD_COLUMNS) or self._repeats < len(self.table.dates) / 4:
            return self
        if price not in self._by_price:
            rows = _rows_of_price(self.table, price)
            self._by_price[price] = self if rows is self.table else Instruments(rows)
        return self._by_price[price]

    @cached_property
    def _repeats(self) -> int:
        """Count the rows that have the date of an earlier one."""
        return len(self.table.dates) - len(pc.unique(self.table.dates.view(np.int64)))

    @cached_property
    def _ticker_columns(self) -> list[TickerColumn]:
        table = self.table
        names = [header.name for header in table.headers if holds_tickers(table, header)]
        columns = [ticker_column(name, table.cells(name)) for name in names]
        is_told = any(len(column.tickers) > 1 for column in columns)
        others = [name for name in table.names if name not in names and not names_date(name)]
        others = [name for name in others if not (is_told and table.is_numeric(name))]
        if others and self._repeats > len(table.dates) / 10:
            columns += [
                ticker_column(name, cells)
                for name in others
                if not (meaning(name).field and table.is_numeric(name))
                if self._tells_rows_apart(name, cells := table.cells(name))
            ]
        return columns

    @cached_property
    def _varying_columns(self) -> list[TickerColumn]:
        varying = [column for column in self._ticker_columns if len(column.tickers) > 1]
        # CRSP's number stays with a share through every change of its ticker and its name.
        lasting = self.table.find("permno")
        if lasting and self.table.cells(lasting[0]).coded.count == 1:
            return []
        return varying

    def _tells_rows_apart(self, name: str, cells: Cells) -> bool:
        """Return whether a column acts as a ticker, by telling apart rows with the same date."""
        if self.table.is_numeric(name):
            sample = filter(None, cells.tolist(0, 200))
            if not all(c.isdigit() and len(c) > 3 for c in sample):
                return False
            if not are_codes(cells):
                return False
        elif cells.coded.count > len(cells) / 2:
            return False
        pairs = (
            self.table.dates.astype("datetime64[D]").view(np.int64) * len(cells) + cells.coded.codes
        )
        pairs.sort()
        return bool(np.sum(pairs[1:] == pairs[:-1]) < self._repeats / 10)

    def _column_with(self, wanted: str | None) -> TickerColumn | None:
        """Return the column of tickers to select rows by, or None if there is none."""
        if not wanted:
            return next(iter(self._varying_columns), None)
        for column in self._ticker_columns:
            if column.has(wanted):
                return column
        is_header = wanted in self.table.names or self.table.find(wanted) or self._groups
        if not (is_header or self._varying_columns):
            # One instrument, or one after another, under a header that says nothing.
            for name in self.table.names[:20]:
                cells = self.table.cells(name)
                is_code = not self.table.is_numeric(name) or are_codes(cells)
                if is_code and not meaning(name).field and cells.coded.count < _MOST_TICKERS:
                    column = ticker_column(name, cells)
                    if column.has(wanted):
                        return column
        return next(iter(self._varying_columns or self._ticker_columns), None)

    def _rows_of(self, column: TickerColumn, wanted: str | None) -> Table:
        if wanted is None:
            renamed = "; if one instrument was renamed, give all its names, with commas between"
            raise SourceError(several(column.tickers) + ("" if self._repeats else renamed))
        table = self.table.select(column.rows_of(wanted))
        return replace(table, headers=[h for h in table.headers if h.name != column.name])

    @cached_property
    def _groups(self) -> dict[str, str]:
        """Map each column to its ticker, where a second header row or its name gives one."""
        headers = self.table.headers
        groups = {header.name: header.group for header in headers if header.group}
        if groups or any(is_plain_price(header.label) for header in headers):
            return groups
        meanings = {header.name: meaning(header.label) for header in headers}
        priced = {m.qualifier for m in meanings.values() if m.field in _CLOSES} - {""}
        written = {m.qualifier: _as_written(m.qualifier, name) for name, m in meanings.items()}
        return {name: written[m.qualifier] for name, m in meanings.items() if m.qualifier in priced}

    @cached_property
    def _value_columns(self) -> list[Header]:
        """Return the columns that may be prices, even damaged ones so that they fail visibly."""
        table = self.table

        def has_values(header: Header) -> bool:
            if table.is_numeric(header.name):
                return not is_bookkeeping(table, header)
            cells = [cell for cell in table.cells(header.name).distinct if not is_missing(cell)]
            return bool(header.label) and (not cells or any(map(looks_like_number, cells[:200])))

        return list(filter(has_values, table.headers))

    def _columns_of(self, settings: SeriesSettings) -> Table:
        table, wanted, groups = self.table, settings.ticker, self._groups
        tickers = list(dict.fromkeys(groups.values()))
        if tickers and wanted and fold(wanted) not in map(fold, tickers) and table.find(wanted):
            tickers = []
        if tickers and (wanted or (len(tickers) > 1 and not settings.price_column)):
            ticker = pick(tickers, wanted)
            return replace(
                table, headers=[h for h in table.headers if groups.get(h.name) == ticker]
            )
        if wanted:
            name = wanted
            if wanted not in table.names:
                name = pick([header.name for header in self._value_columns], wanted)
            # A column named after its ticker holds prices, even if that is LOW or OPEN.
            only = table.headers[table.names.index(name)]
            return replace(table, headers=[replace(only, label=settings.price)])
        return table


def is_plain_price(label: str) -> bool:
    found = meaning(label)
    return found.field in _CLOSES and not found.qualifier


def is_bookkeeping(table: Table, header: Header) -> bool:
    """Return whether a column is row numbers, codes, times, percentages or side notes."""
    cells, label = table.cells(header.name), header.label
    if names_date(label):  # DAY and DT are tickers too, but times and days are whole numbers.
        return (
            not label.isupper() or len(label) > 3 or not cells.matching(r".*[.,]\d*[1-9].*").any()
        )
    if holds_tickers(table, header) or any("%" in cell for cell in cells.tolist(0, 20)):
        return True
    if len(table.headers) < 2 or fold(label) not in _ROW_NUMBERS:
        return False
    is_side_note = not label and any(h.label for h in table.headers) and cells.filled().mean() < 0.5
    return bool(is_side_note) or (len(cells) > 2 and counts_rows(cells))


def _as_written(qualifier: str, name: str) -> str:
    """Recover a ticker's spelling from its header: BRK-B from "brkb" and "BRK-B.Close"."""
    found = re.search(r"\^?" + r"[\W_]*".join(map(re.escape, qualifier)), name, re.IGNORECASE)
    return found[0] if found else qualifier


def _rows_of_price(table: Table, price: str) -> Table:
    """Keep only the rows of the wanted price type, if a column labels rows as open, close, etc."""
    for name in table.find(*_FIELD_COLUMNS):
        if table.is_numeric(name):
            continue
        cells = table.cells(name)
        for kind in ("close", "last") if price == "close" else (price,):
            names = {c for c in cells.distinct if meaning(c).field == kind}
            if len(names) == 1:
                table = table.select(cells.coded.where(names.__contains__))
                values = [n for n in table.names if table.is_numeric(n) and not meaning(n).field]
                headers = [
                    replace(header, label=price) if header.name in values else header
                    for header in table.headers
                    if header.name != name
                ]
                return replace(table, headers=headers)
    return table
