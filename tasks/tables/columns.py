"""Work out a table's column names from the header rows above its first dated row."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from tasks.tables.cells import Cells
from tasks.tables.grid import Grid, cell_at, filled_forward
from tasks.tables.headers import meaning, names_date, names_ticker
from tasks.tables.numbers import is_missing, looks_like_number

_TICKER = re.compile(r"[A-Z^][A-Z0-9.=_-]*")


@dataclass(frozen=True)
class Header:
    """A column's unique name, its label as written, and the ticker above or below that label."""

    name: str
    label: str
    group: str = ""
    beside: tuple[str, ...] = ()
    """The column's cells in the three rows above the first day, nearest first."""


def find_labels(above: list[list[str]], rows: Grid, column: int) -> tuple[list[str], list[str]]:
    """Return the header's cells, and each column's ticker where a second header row has one."""
    # An even step alone might be 7, and miss the weekends.
    sample = rows.rows(0, 20) + rows.rows(step=max(1, len(rows) // 20))
    filled = {place for row in sample for place, cell in enumerate(row) if cell} - {column}

    def aligned(row: list[str]) -> list[str]:
        # R leaves out the header of its row names.
        short = all(len(record) == len(row) + 1 and record[-1] for record in sample) and row[-1]
        moved = names_date(cell_at(row, column - 1)) if column else not names_date(row[0])
        known = column or any(meaning(cell).field for cell in row[:1] if len(cell.split()) < 3)
        known = known or (len(row) > 1 and all(map(_is_ticker, row)))
        return ["", *row] if short and moved and known else row

    def rank(index: int) -> tuple[bool, int, int]:
        row = above[index]
        covers = sum(bool(cell_at(row, place)) for place in filled) > 0.6 * len(filled)
        known = sum(meaning(cell_at(row, place)).field is not None for place in filled)
        return covers, known + names_date(cell_at(row, column)), index

    above = [aligned(row) for row in above]
    if not above:
        return [], []
    covers, known, index = max(map(rank, range(len(above))))
    if not covers and not names_date(cell_at(above[index], column)) and known < 2:
        return [], []
    labels = list(above[index])
    while len(labels) > column + 1 and not labels[-1] and not _is_own_column(rows, labels):
        labels.pop()
    others = [row for row in reversed(above) if row is not above[index]]
    places = [
        place
        for place, label in enumerate(labels)
        if label and not names_date(label) and place != column
        if not _is_text(cell_at(row, place) for row in sample)
    ]
    return labels, _groups(labels, others, places)


def _is_ticker(label: str) -> bool:
    return bool(_TICKER.fullmatch(label)) and meaning(label).field is None


def _is_own_column(rows: Grid, labels: list[str]) -> bool:
    """Return whether a last, unnamed column is real, and not decimals split off at a comma.

    A real one has remarks or row numbers.
    """
    cells = rows.column(len(labels) - 1)
    if len(rows) > 2 and counts_rows(cells):
        return True
    return meaning(labels[-2]).field is not None and _is_text(cells.distinct)


def _groups(labels: list[str], others: list[list[str]], places: list[int]) -> list[str]:
    repeated = len({labels[place] for place in places}) < len(places)
    if not repeated:
        places = [place for place in places if place]  # The first cell says what the row is.
    for row in others:
        # A merged cell gives its text to the first of its columns only.
        cells = [cell_at(row, place) for place in range(len(labels))]
        groups = filled_forward(cells)
        tells_apart = len({(labels[place], groups[place]) for place in places}) == len(places)
        if tells_apart and (repeated or (names_ticker(row[0]) and all(cells[p] for p in places))):
            return [group if place in places else "" for place, group in enumerate(groups)]
    return []


def unique_headers(
    labels: list[str], groups: list[str], above: list[list[str]], width: int
) -> list[Header]:
    several = len(set(groups) - {""}) > 1
    seen: Counter[str] = Counter()
    headers = []
    for place in range(width):
        label, group = " ".join(cell_at(labels, place).split()), cell_at(groups, place)
        name = f"{label} {group}".strip() if several else label or f"column {place + 1}"
        seen[name] += 1
        name = name if seen[name] == 1 else f"{name} {seen[name]}"
        beside = tuple(cell_at(row, place) for row in above[:-4:-1])
        headers.append(Header(name, label, group, beside))
    return headers


def counts_rows(cells: Cells) -> bool:
    """Return whether the cells are row numbers: whole, and each one away from the last."""
    if not cells.matching(r"\d{1,9}").all():
        return False
    return bool((np.abs(np.diff(cells.text.cast(pa.int64()))) == 1).all())


def _is_text(cells: Iterable[str]) -> bool:
    values = [cell for cell in cells if not is_missing(cell)]
    return bool(values) and not any(map(looks_like_number, values))
