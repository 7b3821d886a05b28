"""Finds the table in a grid: its date column, its header and its rows, between title and footer."""

import re
from dataclasses import dataclass

import numpy as np

from tasks.errors import SourceError
from tasks.tables.cells import Coded, Mask
from tasks.tables.columns import Header, find_labels, unique_headers
from tasks.tables.date_cells import looks_like_date
from tasks.tables.date_columns import date_columns
from tasks.tables.dates import same_days, spelled_out
from tasks.tables.grid import TOP_ROWS, Grid, cell_at
from tasks.tables.headers import fold, names_date, names_origin
from tasks.tables.messages import listed, option, quoted
from tasks.tables.numbers import is_missing
from tasks.tables.undated_rows import HEADER_ROWS, check_undated, number_places
from tasks.tables.widths import check_widths

_EVENT = r"(?i)\W?[\d.,:/ ]+(dividend|stock splits?|capital gains?)"


@dataclass(frozen=True)
class Layout:
    headers: list[Header]
    date_column: int
    """-1 if there is none, and then `dates` means nothing."""
    dates: Coded
    rows: Grid
    notes: list[str]


def find_layout(grid: Grid, date_column: str | None, *, of_text: bool = False) -> Layout:
    if not grid:
        raise SourceError("it is empty")
    starts = (row[:20] for row in grid.rows(0, 3))
    if any(sum(map(looks_like_date, cells)) > max(3, 0.7 * len(cells)) for cells in starts):
        raise SourceError("its dates run along a row: turn the table, so that each day is a row")
    candidates, counted = date_columns(grid, date_column)
    layout = _around(grid, candidates[0], counted, of_text)
    chosen = _choose_date_column(layout, candidates, date_column)
    return layout if chosen == candidates[0] else _around(grid, chosen, counted, of_text)


def _choose_date_column(layout: Layout, candidates: list[int], wanted: str | None) -> int:
    last = layout.rows.take(slice(-50, None))
    names = {
        column: layout.headers[column].name
        for column in sorted(candidates)
        if column < len(layout.headers)
        if column == layout.date_column
        or any(looks_like_date(cell, counted=True) for cell in last.column(column).distinct)
    }
    if wanted is not None:
        for column, name in names.items():
            if fold(wanted) in (fold(name), f"column{column + 1}"):
                return column
        raise SourceError(
            f"no column of dates is called {quoted(wanted)}. Choose among "
            f"{listed(names.values())} with {option('date_column', 'NAME')}"
        )
    named = [column for column in names if names_date(layout.headers[column].label)]
    if all(names_origin(layout.headers[column].label) for column in named):
        named = []
    if len(named or names) == 1:
        return next(iter(named or names))
    values = {c: spelled_out(layout.rows.column(c), counted=False) for c in named or names}
    varying = [c for c, cells in values.items() if cells.count > 1] or list(values)
    if not all(same_days(values[varying[0]], values[column]) for column in varying[1:]):
        raise SourceError(
            f"several columns hold dates: {listed(names[column] for column in varying)}. "
            f"Choose one with {option('date_column', 'NAME')}"
        )
    return varying[0]


def _around(grid: Grid, column: int, counted: bool, of_text: bool) -> Layout:
    dates = spelled_out(grid.column(column), counted=counted)
    dated = dates.where(lambda cell: looks_like_date(cell, counted=counted))
    if not dated.any():
        raise SourceError("its dates are numbers of no known kind: write them as in 2024-03-04")
    start = _first_record(grid, dated, column)
    end = len(dated)
    if of_text and (undated := np.flatnonzero(~dated[start:] & (grid.filled[start:] > 1))).size:
        raise SourceError(f"line {grid.lines[start + undated[0]]} has no date: give it one")
    while end > start + 1 and not (
        dated[end - 1] and (of_text or _has_values(grid[end - 1], column))
    ):
        end -= 1
    above = grid.rows(max(0, start - HEADER_ROWS), start)
    places = number_places(grid.take(slice(start, end)), column)
    widest = grid.take(slice(max(0, start - 1), end)).width
    while end < len(dated) and dated[end] and _is_day_without(grid[end], places, widest):
        end += 1
    is_record = dated & ~_are_events(grid)
    is_record[:start] = is_record[end:] = False
    if not is_record.any():
        raise SourceError("it has dividends or splits, but no prices")
    rows = grid.take(slice(start, end) if is_record[start:end].all() else is_record)
    labels, groups = find_labels(above, rows, column)

    notes = [
        f"line {line} has a date but no number, and was taken for a footer"
        for line in grid.lines[end:][dated[end:]]
    ]
    notes += check_undated(grid, dated, column, start, end)
    for index in start + np.flatnonzero(~dated[start:end]):
        if _is_other_header(grid[index], above, column):
            raise SourceError(
                f"line {grid.lines[index]} starts a second table with other columns: "
                "save each table in a file of its own"
            )
    width = len(labels) or rows.width
    if grid.separator is None:
        width = max(width, rows.width)
    elif check_widths(rows, labels, max(map(len, above), default=0)):
        notes.append(f"line {rows.lines[-1]} is cut short, and its values were not read")
        rows = rows.with_last_row_empty()
    headers = unique_headers(labels, groups, above, max(width, column + 1))
    return Layout(headers, column, dates.take(is_record), rows, notes)


def _has_values(row: list[str], column: int) -> bool:
    """Return whether a dated row has values, unlike a footer with the day of the download."""
    others = [cell for place, cell in enumerate(row) if place != column]
    return (
        all(map(is_missing, others))
        or any(re.search(r"\d", cell) and not cell[:4].isalpha() for cell in others)
        or (len(others) > 1 and any(map(is_missing, others)) and not any(" " in c for c in others))
    )


def _is_day_without(row: list[str], places: set[int], width: int) -> bool:
    """Return whether a dated row has no numbers, as on a holiday. It may still hold a remark."""
    return not any(row[width:]) and all(is_missing(cell_at(row, place)) for place in places)


def _are_events(grid: Grid) -> Mask:
    """Mark rows such as "0.24 Dividend", which Yahoo's web table has between the days."""
    events: Mask = grid.filled == 2
    events[events] = grid.take(events).holding(_EVENT)
    return events


def _first_record(grid: Grid, dated: Mask, column: int) -> int:
    """Return the index of a table's first data row, skipping dates in a title above the header."""
    first = int(dated.argmax())
    run = next(
        (i for i in range(first, min(TOP_ROWS, len(grid))) if dated[i : i + 3].all()), len(grid)
    )

    def is_header(row: list[str]) -> bool:
        return names_date(cell_at(row, column)) and not any(map(looks_like_date, row))

    if not any(is_header(row) and len(row) > 1 for row in grid.rows(0, min(first, TOP_ROWS))):
        for index in range(min(run, TOP_ROWS) - 1, first, -1):
            if is_header(grid[index]) and dated[index:].any():
                return index + int(dated[index:].argmax())
    return first


def _is_other_header(row: list[str], above: list[list[str]], column: int) -> bool:
    def folded(cells: list[str]) -> list[str]:
        return [fold(cell) for cell in cells if cell]

    is_header = names_date(cell_at(row, column)) and len(folded(row)) > 1
    return is_header and folded(row) not in map(folded, above)
