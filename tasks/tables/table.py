"""Reads a table from a text file, a workbook or Parquet, as people save them.

What the file leaves ambiguous is refused, with the name of the option that settles it.
"""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import numpy.typing as npt

from tasks.errors import SourceError
from tasks.storage import Location, locate
from tasks.tables.cells import Cells
from tasks.tables.columns import Header, unique_headers
from tasks.tables.date_cells import looks_like_date
from tasks.tables.dates import read_dates, same_days, spelled_out
from tasks.tables.formats import read_grid
from tasks.tables.grid import Grid, cell_at
from tasks.tables.headers import fold
from tasks.tables.layout import Layout, find_layout
from tasks.tables.messages import about, listed, option, quoted
from tasks.tables.numbers import (
    Floats,
    holds_numbers,
    is_missing,
    looks_like_number,
    proven_marks,
    read_numbers,
)
from tasks.tables.options import ReadOptions

_SAMPLE_ROWS = 50_000


@dataclass(frozen=True, eq=False)
class Table:
    """A file's dated rows, in the file's order and with its duplicates."""

    path: Location
    dates: npt.NDArray[np.datetime64]
    headers: list[Header]
    """Of every column but the dates."""
    notes: list[str]
    """What the user should know about the reading."""
    date_name: str
    _other_dates: dict[str, str]
    _date_is_given: bool
    _rows: Grid
    _places: dict[str, int]
    _decimal: str | None
    _point_by_custom: bool
    _sample: Grid
    """Of the whole file, whatever rows and columns have been chosen since."""
    _in_table: list[int]
    """The places of all columns but unnamed notes beside the table, which are typed by hand."""
    _numeric: dict[str, bool] = field(default_factory=dict, init=False)

    @cached_property
    def names(self) -> list[str]:
        return [header.name for header in self.headers]

    @cached_property
    def lines(self) -> list[int]:
        """Return each row's line in the file."""
        return list(self._rows.lines.tolist())

    @property
    def rows(self) -> Grid:
        return self._rows

    def find(self, *names: str) -> list[str]:
        """Return the columns with any of these names, ignoring case, accents and punctuation."""
        wanted = {fold(name) for name in names}
        return [header.name for header in self.headers if fold(header.label) in wanted]

    def column(self, name: str) -> str:
        """Return the one column that a user means by `name`."""
        if name in self._places:
            return name
        found = [known for known in self.names if fold(known) == fold(name)] or self.find(name)
        if len(found) != 1:
            problem = "several columns are" if found else "no column is"
            raise self.error(f"{problem} called {quoted(name)}: it has {listed(self.names)}")
        return found[0]

    def cells(self, name: str) -> Cells:
        return self._rows.column(self._places[name])

    def text(self, name: str) -> list[str]:
        return self.cells(name).tolist()

    def is_numeric(self, name: str) -> bool:
        """Return whether most of the column's values are numbers."""
        if name not in self._numeric:
            spread = self._rows.take(slice(None, None, 1 + len(self._rows) // _SAMPLE_ROWS))
            cells = spread.column(self._places[name])
            self._numeric[name] = holds_numbers(cells if cells.filled().any() else self.cells(name))
        return self._numeric[name]

    def numbers(self, name: str, *, lenient: bool = False) -> Floats:
        """Return a column as numbers, NaN where empty: "1.5%" is 0.015, and "(12)" is -12.

        A cell that is no number raises SourceError, or is NaN too if `lenient`.
        """
        with about(self.path):
            return read_numbers(
                self.cells(name),
                self._rows.lines,
                name,
                self._decimal,
                lambda: self._mark_for(name),
                lenient=lenient,
            )

    def select(self, mask: npt.ArrayLike) -> Self:
        """Return the table with only the rows where `mask` is true."""
        rows = np.flatnonzero(np.asarray(mask, dtype=bool))
        return replace(self, dates=self.dates[rows], _rows=self._rows.take(rows))

    def check_dates_of(self, name: str) -> list[str]:
        """Check that a column belongs to the table's date column, and not to a second one.

        If it may not, raise an error, or return a warning if the user chose the date column.
        """
        if (other := self._other_dates.get(name)) is None:
            return []
        problem = (
            f"{quoted(name)} follows the dates in {quoted(other)}, which differ from those in "
            f"{quoted(self.date_name)}"
        )
        if self._date_is_given:
            return [f"{problem}: check that its rows line up with the latter"]
        raise self.error(
            f"{problem}. Line the rows up by day, or say which dates count with "
            f"{option('date_column', 'NAME')}"
        )

    def error(self, problem: str) -> SourceError:
        guessed = self._rows.guessed_encoding
        if guessed and not problem.isascii():
            problem += f". It was read as {guessed}: if names look garbled, give "
            problem += option("encoding", "NAME")
        return SourceError(f"{self.path.name}: {problem}")

    def _mark_for(self, name: str) -> str | None:
        """Infer an ambiguous column's decimal mark from its neighbours, or the whole file."""
        near = [self._places[other] for other in self.names[:20]]
        marks = _marks_in(self._rows.take(slice(2000)), [p for p in near if p in self._in_table])
        marks = marks or _marks_in(self._sample, self._in_table[:200])
        if len(marks) == 1:
            return marks.pop()
        all_pointed = all("." in cell or is_missing(cell) for cell in self.cells(name).distinct)
        return "." if not marks and self._point_by_custom and all_pointed else None


def read_table(
    path: Location | str,
    options: ReadOptions | None = None,
    data: bytes | None = None,
    *,
    of_text: bool = False,
) -> Table:
    """Read a file with one column of dates, or raise SourceError with the cause and the mend.

    `data` is the file's bytes, if they have been read already. With `of_text`, its rows need no
    numbers.
    """
    path, options = locate(path), options or ReadOptions()
    return table_in(read_grid(path, options, data), path, options, of_text=of_text)


def table_in(grid: Grid, path: Location, options: ReadOptions, *, of_text: bool = False) -> Table:
    with about(path):
        layout = find_layout(grid, options.date_column, of_text=of_text)
    return _laid_out(layout, path, options)


def table_under(labels: list[str], rows: Grid, path: Location, options: ReadOptions) -> Table:
    """Return the table of these rows under this header. No column is taken for its dates."""
    headers = unique_headers(labels, [], [labels], len(labels))
    return _laid_out(Layout(headers, -1, rows.column(0).coded, rows, []), path, options)


def _laid_out(layout: Layout, path: Location, options: ReadOptions) -> Table:
    with about(path):
        rows, is_dated = layout.rows, layout.date_column >= 0
        if is_dated:
            dates = read_dates(layout.dates, rows.lines, options)
        else:
            dates = np.full(len(rows), "NaT", dtype="datetime64[us]")
        places = {
            header: place
            for place, header in enumerate(layout.headers)
            if place != layout.date_column and (header.label or rows.is_filled(place).any())
        }
        other_dates = _other_dates(layout) if is_dated else {}
    # Those who write dates with points also write thousands with them.
    point_by_custom = rows.bare_commas and not (
        is_dated and re.match(r"\d+\.", layout.dates.distinct[0])
    )
    return Table(
        path,
        dates,
        list(places),
        layout.notes,
        layout.headers[layout.date_column].name if is_dated else "",
        other_dates,
        options.date_column is not None,
        rows,
        {header.name: place for header, place in places.items()},
        options.decimal,
        point_by_custom,
        rows.take(slice(None, None, max(1, len(rows) // 40))),
        [p for header, p in places.items() if header.label or rows.is_filled(p).mean() > 0.5],
    )


def _marks_in(rows: Grid, places: list[int]) -> set[str]:
    columns = map(rows.column, places)
    return {mark for cells in columns if holds_numbers(cells) for mark in proven_marks(cells)}


def _other_dates(layout: Layout) -> dict[str, str]:
    """In a table with several date columns, map each data column to its own date column.

    Only the columns that follow a date column other than the chosen one are listed.
    """
    top, found = layout.rows.rows(0, 50), {}
    # Dates with no numbers between them head the same block.
    block: list[Header] = []
    is_ours = has_numbers = False
    for place, header in enumerate(layout.headers):
        sample = {cell_at(row, place) for row in top} - {""}
        is_chosen = place == layout.date_column
        if is_chosen or (len(sample) > 1 and all(map(looks_like_date, sample))):
            if has_numbers:
                block, is_ours, has_numbers = [], False, False
            block.append(header)
            is_ours = (
                is_ours
                or is_chosen
                or same_days(spelled_out(layout.rows.column(place), counted=False), layout.dates)
            )
        elif any(map(looks_like_number, sample)):
            has_numbers = True
            if block and not is_ours:
                found[header.name] = block[0].name
    return found
