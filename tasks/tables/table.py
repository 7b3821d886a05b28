"""The forgiving reader: a dated table from a CSV, TSV, xlsx or Parquet file, as people save them.

It reads what the file proves and refuses the rest, naming the option that settles the doubt.
"""

import re
from dataclasses import dataclass, replace
from itertools import compress
from typing import Self

import numpy as np
import numpy.typing as npt

from tasks.errors import SourceError
from tasks.settings.series import ReadOptions
from tasks.storage import Location, locate
from tasks.tables.columns import Header
from tasks.tables.dates import looks_like_date, read_dates, same_days
from tasks.tables.formats import read_bytes, read_grid
from tasks.tables.headers import fold
from tasks.tables.layout import Layout, find_layout
from tasks.tables.messages import about, listed, option, quoted
from tasks.tables.numbers import is_missing, looks_like_number, proven_marks, read_numbers
from tasks.tables.text import Grid


@dataclass(frozen=True)
class Table:
    """A file's dated rows, in the file's order and with its duplicates."""

    path: Location
    dates: npt.NDArray[np.datetime64]
    lines: list[int]
    headers: list[Header]
    """Of every column but the dates."""
    notes: list[str]
    """What the user should know about the reading."""
    date_name: str
    _other_dates: dict[str, str]
    _date_is_given: bool
    _cells: dict[str, list[str]]
    _decimal: str | None
    _point_by_custom: bool

    @property
    def names(self) -> list[str]:
        return [header.name for header in self.headers]

    def find(self, *names: str) -> list[str]:
        """The columns with any of these names, whatever their case, accents and punctuation."""
        wanted = {fold(name) for name in names}
        return [header.name for header in self.headers if fold(header.label) in wanted]

    def column(self, name: str) -> str:
        """The one column that a user means by `name`."""
        if name in self._cells:
            return name
        found = [known for known in self.names if fold(known) == fold(name)] or self.find(name)
        if len(found) != 1:
            problem = "several columns are" if found else "no column is"
            raise self.error(f"{problem} called {quoted(name)}: it has {listed(self.names)}")
        return found[0]

    def text(self, name: str) -> list[str]:
        return self._cells[name]

    def is_numeric(self, name: str) -> bool:
        """Does the column hold values, most of them numbers?"""
        cells = [cell for cell in self._cells[name] if not is_missing(cell)]
        sample = cells[:: max(1, len(cells) // 50)]
        return sum(map(looks_like_number, sample)) > len(sample) / 2

    def numbers(self, name: str) -> npt.NDArray[np.float64]:
        """A column's values, NaN where it has none. "1.5%" is 0.015, and "(12)" is -12."""
        with about(self.path):
            return read_numbers(
                self._cells[name], self.lines, name, self._decimal, lambda: self._mark_for(name)
            )

    def select(self, mask: npt.ArrayLike) -> Self:
        """The rows where `mask` is true."""
        keep = np.asarray(mask, dtype=bool)
        flags = keep.tolist()
        return replace(
            self,
            dates=self.dates[keep],
            lines=list(compress(self.lines, flags)),
            _cells={name: list(compress(cells, flags)) for name, cells in self._cells.items()},
        )

    def check_dates_of(self, name: str) -> list[str]:
        """Refuse a column that may go with other dates; or note it, if the user chose the dates."""
        if (other := self._other_dates.get(name)) is None:
            return []
        doubt = (
            f"{quoted(name)} follows the dates in {quoted(other)}, which differ from those in "
            f"{quoted(self.date_name)}"
        )
        if self._date_is_given:
            return [f"{doubt}: check that its rows line up with the latter"]
        raise self.error(
            f"{doubt}. Line the rows up by day, or say which dates count with "
            f"{option('date_column', 'NAME')}"
        )

    def error(self, problem: str) -> SourceError:
        return SourceError(f"{self.path.name}: {problem}")

    def _mark_for(self, name: str) -> str | None:
        """The decimal mark of a column that fits both, from the rest of the file."""
        numeric = (self._cells[other][:2000] for other in self.names if self.is_numeric(other))
        marks = {mark for cells in numeric for mark in proven_marks(cells)}
        if len(marks) == 1:
            return marks.pop()
        all_pointed = all("." in cell or is_missing(cell) for cell in self._cells[name])
        return "." if not marks and self._point_by_custom and all_pointed else None


def read_table(
    path: Location | str, options: ReadOptions | None = None, data: bytes | None = None
) -> Table:
    """Read a file with one column of dates. SourceError gives the mend."""
    path, options = locate(path), options or ReadOptions()
    data = read_bytes(path) if data is None else data
    with about(path):
        grid = read_grid(data, options)
    return table_in(grid, path, options)


def table_in(grid: Grid, path: Location, options: ReadOptions) -> Table:
    with about(path):
        layout = find_layout(grid, options.date_column)
        columns = [list(cells) for cells in zip(*layout.rows, strict=True)]
        written = columns[layout.date_column]
        dates = read_dates(written, layout.lines, options)
    kept = {
        header: cells
        for place, (header, cells) in enumerate(zip(layout.headers, columns, strict=True))
        if place != layout.date_column and (header.label or any(cells))
    }
    # Those who write dates with points also write thousands with them.
    point_by_custom = grid.bare_commas and not re.match(r"\d+\.", written[0])
    return Table(
        path,
        dates.astype("datetime64[us]"),
        layout.lines,
        list(kept),
        layout.notes,
        layout.headers[layout.date_column].name,
        _other_dates(layout, columns),
        options.date_column is not None,
        {header.name: cells for header, cells in kept.items()},
        options.decimal,
        point_by_custom,
    )


def _other_dates(layout: Layout, columns: list[list[str]]) -> dict[str, str]:
    """For each column that stands in a block with dates of its own, the name of those."""
    chosen, found = columns[layout.date_column], {}
    # Dates with no numbers between them head the same block.
    block: list[Header] = []
    is_ours = has_numbers = False
    for header, cells in zip(layout.headers, columns, strict=True):
        sample = set(cells[:50]) - {""}
        if cells is chosen or (len(sample) > 1 and all(map(looks_like_date, sample))):
            if has_numbers:
                block, is_ours, has_numbers = [], False, False
            block.append(header)
            is_ours = is_ours or same_days(cells, chosen)
        elif any(map(looks_like_number, sample)):
            has_numbers = True
            if block and not is_ours:
                found[header.name] = block[0].name
    return found
