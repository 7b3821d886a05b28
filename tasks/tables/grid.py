"""A compact container for a file's raw cells, in rows that may differ in length.

A cell costs its text and four bytes. Rows become Python lists only where they are looked at, and a
column is gathered only when it is asked for.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import numpy.typing as npt
import pyarrow as pa

from tasks.tables.cells import Cells, Indexes, Mask, NumberCell, offsets_of

Counts = npt.NDArray[np.int32]
HeaderScore = Callable[[list[str]], int]
"""How well a row fits as the header of a table that need not have dates: 0 if not at all."""

TOP_ROWS = 200  # in which a header is looked for


@dataclass(frozen=True, eq=False)
class Grid:
    """The raw cells of a file's non-empty rows, before any header or dates are identified."""

    _cells: Cells
    """Row after row. The very first is an empty one, which stands in beyond a row's end."""
    _starts: Counts
    widths: Counts
    filled: Counts
    """How many cells of each row are not empty."""
    lines: Counts
    separator: str | None = None
    """None where the format itself keeps cells in their columns."""
    bare_commas: bool = False
    """Commas part unquoted numbers, so that none of those can have a decimal comma."""
    guessed_encoding: str | None = None

    def __len__(self) -> int:
        return len(self._starts)

    def __getitem__(self, row: int | np.integer) -> list[str]:
        start = int(self._starts[row])
        return self._cells.tolist(start, start + int(self.widths[row]))

    def __iter__(self) -> Iterator[list[str]]:
        return map(self.__getitem__, range(len(self)))

    def rows(
        self, start: int | None = None, end: int | None = None, step: int = 1
    ) -> list[list[str]]:
        return list(self.take(slice(start, end, step)))

    @property
    def width(self) -> int:
        return int(self.widths.max(initial=0))

    def take(self, rows: slice | Indexes | Mask) -> Self:
        return replace(
            self,
            _starts=self._starts[rows],
            widths=self.widths[rows],
            filled=self.filled[rows],
            lines=self.lines[rows],
        )

    def column(self, place: int) -> Cells:
        return self._cells.take(self._places(place))

    def is_filled(self, place: int) -> Mask:
        bounds, places = offsets_of(self._cells.text), self._places(place)
        return np.asarray(bounds[1:][places] > bounds[places])

    def holding(self, pattern: str) -> Mask:
        """Mark the rows with a cell that matches the pattern."""
        owners = np.repeat(np.arange(len(self), dtype=np.int32), self.widths)
        shifts = self._starts - (np.cumsum(self.widths, dtype=np.int32) - self.widths)
        cells = self._cells.take(np.arange(len(owners), dtype=np.int32) + shifts[owners])
        return np.bincount(owners[cells.matching(pattern)], minlength=len(self)) > 0

    def figures(self) -> Counts:
        """Count, in each row, the cells that begin or end with a digit."""
        text = self._cells.text
        bounds, codes = offsets_of(text), np.frombuffer(text.buffers()[2] or b" ", np.uint8)
        is_digit = np.append(codes - np.uint8(ord("0")) < 10, False)
        has_digit = self._cells.filled() & (is_digit[bounds[:-1]] | is_digit[bounds[1:] - 1])
        before = np.append(np.int32(0), np.cumsum(has_digit, dtype=np.int32))
        return np.asarray(before[self._starts + self.widths] - before[self._starts])

    def between(self, start: int, end: int) -> Self:
        """Return the grid's columns from `start` up to `end`, without rows that are empty there."""
        filled = np.zeros(len(self), np.int32)
        for place in range(start, end):
            filled += self.is_filled(place)
        widths = np.clip(self.widths - start, 0, end - start)
        part = replace(self, _starts=self._starts + start, widths=widths, filled=filled)
        return part.take(filled > 0)

    def with_last_row_empty(self) -> Self:
        widths, filled = self.widths.copy(), self.filled.copy()
        widths[-1] = filled[-1] = 0
        return replace(self, widths=widths, filled=filled)

    def _places(self, place: int) -> Counts:
        places = self._starts + place
        places[self.widths <= place] = 0
        return places


class GridBuilder:
    """Builds a grid from batches of rows, in buffers that grow in place to save memory."""

    def __init__(self) -> None:
        self._text = bytearray()
        self._offsets = bytearray(8)
        self._is_number = bytearray(1)
        self._by_row = [bytearray() for _ in range(4)]

    def add(self, cells: Cells, counts: Indexes, lines: Indexes, *, trim: bool = False) -> None:
        """Add rows of `counts` cells each. `trim` drops the empty cells at a row's end."""
        if not len(cells):
            return
        first = len(self._offsets) // 4 - 1
        ends = np.cumsum(counts)
        is_filled = cells.filled()
        empty = np.searchsorted(ends, np.flatnonzero(~is_filled), side="right")
        filled = counts - np.bincount(empty, minlength=len(counts))
        kept = filled > 0
        starts, widths = (ends - counts)[kept], counts[kept]
        if trim:
            widths = np.flatnonzero(is_filled)[np.cumsum(filled)[kept] - 1] + 1 - starts
        for buffer, values in zip(
            self._by_row, (first + starts, widths, filled[kept], lines[kept]), strict=True
        ):
            buffer += values.astype(np.int32).data
        bounds = offsets_of(cells.text)
        self._offsets += (bounds[1:] + np.int32(len(self._text) - bounds[0])).data
        if bounds[-1] > bounds[0]:
            self._text += memoryview(cells.text.buffers()[2])[bounds[0] : bounds[-1]]
        if cells.is_number is not None:
            self._is_number += (cells.is_number & cells.filled()).tobytes()

    def add_rows(
        self, rows: Sequence[Sequence[str]], lines: Sequence[int], *, typed: bool = False
    ) -> None:
        """Add rows of text. `typed` rows come from a workbook, and may hold a `NumberCell`."""
        flat = [cell for row in rows for cell in row]
        is_number = (
            np.array([isinstance(cell, NumberCell) for cell in flat], bool) if typed else None
        )
        counts = np.array([len(row) for row in rows], dtype=np.int64)
        self.add(Cells(pa.array(flat, pa.string()), is_number), counts, np.array(lines), trim=typed)

    def grid(self) -> Grid:
        count = len(self._offsets) // 4 - 1
        text = pa.StringArray.from_buffers(count, *map(pa.py_buffer, (self._offsets, self._text)))
        is_number = np.frombuffer(self._is_number, bool) if len(self._is_number) > 1 else None
        starts, widths, filled, lines = (np.frombuffer(one, np.int32) for one in self._by_row)
        return Grid(Cells(text, is_number), starts, widths, filled, lines)


def cell_at(row: list[str], column: int) -> str:
    return row[column] if column < len(row) else ""


def filled_forward(cells: list[str]) -> list[str]:
    """Fill each empty cell with the text of the one before."""
    text = ""
    return [text := cell or text for cell in cells]
