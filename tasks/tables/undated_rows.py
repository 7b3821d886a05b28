"""Check a table's rows that have no date, to tell titles and totals from damaged data rows."""

import re

import numpy as np

from tasks.errors import SourceError
from tasks.tables.cells import Mask
from tasks.tables.date_cells import looks_like_date
from tasks.tables.grid import Grid, cell_at
from tasks.tables.headers import names_date, words
from tasks.tables.messages import quoted
from tasks.tables.numbers import is_missing, looks_like_number

HEADER_ROWS = 6

_COMMENT = re.compile(r"//|#(?![A-Z/0]+[!?]?$|#+$|N/A )")  # but not #N/A, #REF! or ####
_SUMMARIES = frozenset(
    words(
        """total totals sum average avg mean median min minimum max maximum high highest low lowest
        count rows records change difference summe gesamt durchschnitt mittelwert anzahl somme
        moyenne suma media promedio totale totaal gemiddelde"""
    )
)


def number_places(records: Grid, column: int) -> set[int]:
    """Return the indices of a table's columns that hold numbers, leaving out the date column."""
    sample = records.rows(0, 20) + records.rows(-20)
    places = {p for row in sample for p, cell in enumerate(row) if looks_like_number(cell)}
    return places - {column}


def check_undated(grid: Grid, dated: Mask, column: int, start: int, end: int) -> list[str]:
    """Raise SourceError if a data row lacks a valid date, in or next to rows `start` to `end`.

    The result notes the rows below them that are left out although they may be days.
    """
    lines = grid.lines
    places = number_places(grid.take(slice(start, end)), column)
    headers = np.flatnonzero(grid.take(slice(start)).column(column).coded.where(names_date))
    first = int(headers[-1]) + 1 if len(headers) else start
    top = min(first, max(0, start - HEADER_ROWS))
    left_out = []
    for index in map(int, top + np.flatnonzero(~dated[top:])):
        row = grid[index]
        cell = cell_at(row, column)
        if _COMMENT.match(row[0]):
            continue
        numbers = any(looks_like_number(other) for p, other in enumerate(row) if p != column)
        if start <= index < end:
            is_lost = numbers or _is_unsplit(row, with_number=False)
        else:
            follows = index >= end and int(lines[index] - lines[end - 1]) == index - end + 1
            is_lost = (
                _is_unsplit(row, with_number=True)
                or (numbers and _is_spoilt_date(cell))
                or ((first <= index < start or follows) and _lacks_only_a_date(row, cell, places))
            )
        if is_lost:
            raise SourceError(
                f"line {lines[index]} has {quoted(cell)} where a date should be: correct or remove "
                "that line"
            )
        if index >= end and numbers and _SUMMARIES.isdisjoint(words(" ".join(row))):
            left_out.append(lines[index])
    if len(left_out) > 1:
        return [f"{len(left_out)} lines from line {left_out[0]} on have no date, and were left out"]
    return [f"line {line} has no date, and was left out" for line in left_out]


def _is_unsplit(row: list[str], *, with_number: bool) -> bool:
    """Return whether the row is all in one cell, because it uses another separator."""
    day, *values = re.split(r"[,;|\t]", row[0])
    if looks_like_date(day):
        return not with_number or any(map(looks_like_number, values))
    day, _, value = row[0].rpartition(" ")
    return looks_like_date(day) and looks_like_number(value)


def _is_spoilt_date(cell: str) -> bool:
    if cell.startswith("#") or looks_like_date(cell.partition(" ")[0]):
        return True
    digits = sum(map(str.isdigit, cell))
    return digits >= 4 and digits >= sum(map(str.isalpha, cell))


def _lacks_only_a_date(row: list[str], cell: str, places: set[int]) -> bool:
    return (
        is_missing(cell)
        and bool(places)
        and all(looks_like_number(cell_at(row, place)) for place in places)
        and _SUMMARIES.isdisjoint(words(" ".join(row)))
    )
