"""Finds the table in a grid: its date column, its header and its rows, between title and footer."""

import re
from collections import Counter
from dataclasses import dataclass

from tasks.errors import SourceError
from tasks.tables.columns import Header, find_labels, unique_headers
from tasks.tables.dates import looks_like_date, same_days
from tasks.tables.headers import fold, names_date, names_origin
from tasks.tables.messages import listed, option, quoted
from tasks.tables.numbers import is_missing
from tasks.tables.text import Grid, cell_at
from tasks.tables.undated import HEADER_ROWS, check_undated, number_places

_TOP = 200  # rows in which the header is looked for
_EVENT = re.compile(r"\W?[\d.,:/ ]+(dividend|stock splits?|capital gains?)", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    headers: list[Header]
    date_column: int
    rows: list[list[str]]
    lines: list[int]
    notes: list[str]


def find_layout(grid: Grid, date_column: str | None) -> Layout:
    if not grid.rows:
        raise SourceError("it is empty")
    if any(
        sum(map(looks_like_date, row[:20])) > max(3, 0.7 * len(row[:20])) for row in grid.rows[:3]
    ):
        raise SourceError("its dates run along a row: turn the table, so that each day is a row")
    candidates, counted = date_columns(grid.rows, date_column)
    layout = _around(grid, candidates[0], counted)
    chosen = _choose_date_column(layout, candidates, date_column)
    return layout if chosen == candidates[0] else _around(grid, chosen, counted)


def date_columns(rows: list[list[str]], wanted: str | None) -> tuple[list[int], bool]:
    """The columns of dates, fullest first, and whether bare numbers count as dates."""
    # From the bottom, so that a tie goes against the dates in a title.
    sample = rows[:: -max(1, len(rows) // 40)] + rows[-2:]
    named = {
        column
        for row in rows[: min(_TOP, len(rows) - 1)][:40]
        for column, cell in enumerate(row[:50])
        if cell[:1].isalpha() or cell[:1] in "<#"
        if (fold(cell) == fold(wanted) if wanted else names_date(cell))
    }
    for counted in (False, True):
        counts = Counter(
            column
            for row in sample
            if sum(map(bool, row)) > 1
            for column, cell in enumerate(row)
            if (not counted or column in named) and looks_like_date(cell, counted=counted)
        )
        most = max(counts.values(), default=0)
        # A date or two in a title does not make a column.
        if most > len(sample) / 4 or (most and counted):
            asked = named if wanted else ()
            return [c for c, n in counts.most_common() if n > most / 3 or c in asked], counted
        if most and not named:
            return [counts.most_common(1)[0][0]], False
    if len(rows) == 1 and any(map(names_date, rows[0])):
        raise SourceError("it has a header, but no rows")
    raise SourceError(
        "no column of dates was found beside a column of numbers. It needs whole dates such as "
        f"2024-03-04, one day a row. If it has them, try {option('date_column', 'NAME')} or "
        f"{option('separator', ';')}"
    )


def _choose_date_column(layout: Layout, candidates: list[int], wanted: str | None) -> int:
    names = {
        column: layout.headers[column].name
        for column in sorted(candidates)
        if column == layout.date_column
        or any(looks_like_date(cell_at(row, column), counted=True) for row in layout.rows[-50:])
    }
    if wanted is not None:
        for column, name in names.items():
            if fold(name) == fold(wanted):
                return column
        raise SourceError(
            f"no column of dates is called {quoted(wanted)}. Choose among "
            f"{listed(names.values())} with {option('date_column', 'NAME')}"
        )
    named = [column for column in names if names_date(layout.headers[column].label)]
    if all(names_origin(layout.headers[column].label) for column in named):
        named = []
    values = {column: tuple(row[column] for row in layout.rows) for column in named or names}
    varying = [column for column, cells in values.items() if len(set(cells)) > 1] or list(values)
    if not all(same_days(values[varying[0]], values[column]) for column in varying[1:]):
        raise SourceError(
            f"several columns hold dates: {listed(names[column] for column in varying)}. "
            f"Choose one with {option('date_column', 'NAME')}"
        )
    return varying[0]


def _around(grid: Grid, column: int, counted: bool) -> Layout:
    dated = [looks_like_date(cell_at(row, column), counted=counted) for row in grid.rows]
    start = _first_record(grid.rows, dated, column)
    end = len(dated)
    while end > start + 1 and not (dated[end - 1] and _has_values(grid.rows[end - 1], column)):
        end -= 1
    above = grid.rows[max(0, start - HEADER_ROWS) : start]
    places = number_places(grid.rows[start:end], column)
    widest = max(map(len, [*above[-1:], *grid.rows[start:end]]))
    while end < len(dated) and dated[end] and _is_day_without(grid.rows[end], places, widest):
        end += 1
    records = [i for i in range(start, end) if dated[i] and not _is_event(grid.rows[i])]
    if not records:
        raise SourceError("it has dividends or splits, but no prices")
    rows, lines = [grid.rows[i] for i in records], [grid.lines[i] for i in records]
    labels, groups = find_labels(above, rows, column)

    notes = [
        f"line {grid.lines[index]} has a date but no number, and was taken for a footer"
        for index in range(end, len(dated))
        if dated[index]
    ]
    notes += check_undated(grid, dated, column, start, end)
    for index in range(start, end):
        row = grid.rows[index]
        if not dated[index] and _is_other_header(row, above, column):
            raise SourceError(
                f"line {grid.lines[index]} starts a second table with other columns: "
                "save each table in a file of its own"
            )
    width = len(labels) or max(map(len, rows))
    if grid.separator is None:
        width = max(width, *map(len, rows))
    elif _check_widths(rows, lines, width, grid.separator):
        notes.append(f"line {lines[-1]} is cut short, and its values were not read")
        rows[-1] = [cell if place == column else "" for place, cell in enumerate(rows[-1])]
    rows = [row if len(row) == width else (row + [""] * width)[:width] for row in rows]
    return Layout(unique_headers(labels, groups, above, width), column, rows, lines, notes)


def _has_values(row: list[str], column: int) -> bool:
    """False for a footer that starts with the day of the download."""
    others = [cell for place, cell in enumerate(row) if place != column]
    return (
        all(map(is_missing, others))
        or any(re.search(r"\d", cell) and not cell[:4].isalpha() for cell in others)
        or (len(others) > 1 and any(map(is_missing, others)) and not any(" " in c for c in others))
    )


def _is_day_without(row: list[str], places: set[int], width: int) -> bool:
    """A day that lacks its figures may still name its desk, or give a reason."""
    return not any(row[width:]) and all(is_missing(cell_at(row, place)) for place in places)


def _is_event(row: list[str]) -> bool:
    """Yahoo's web table has rows such as "0.24 Dividend" between the days."""
    return len(row) - row.count("") == 2 and any(map(_EVENT.fullmatch, row))


def _first_record(rows: list[list[str]], dated: list[bool], column: int) -> int:
    """The first dated row, unless that is part of a title above the header."""
    first = dated.index(True)
    run = next((i for i in range(first, len(rows)) if all(dated[i : i + 3])), len(rows))

    def is_header(row: list[str]) -> bool:
        return names_date(cell_at(row, column)) and not any(map(looks_like_date, row))

    if not any(is_header(row) and len(row) > 1 for row in rows[:first]):
        for index in range(min(run, _TOP) - 1, first, -1):
            if is_header(rows[index]) and True in dated[index:]:
                return dated.index(True, index)
    return first


def _is_other_header(row: list[str], above: list[list[str]], column: int) -> bool:
    def folded(cells: list[str]) -> list[str]:
        return [fold(cell) for cell in cells if cell]

    is_header = names_date(cell_at(row, column)) and len(folded(row)) > 1
    return is_header and folded(row) not in map(folded, above)


def _check_widths(rows: list[list[str]], lines: list[int], width: int, separator: str) -> bool:
    """Refuse rows whose cells may have slipped into other columns. Is the last row cut short?"""
    uneven = [index for index, row in enumerate(rows) if len(row) != width]
    if not uneven:
        return False
    filled = [sum(bool(cell_at(row, place)) for row in rows) for place in range(width)]
    needed = max(p + 1 for p in range(width) if filled[p] >= len(rows) / 2)
    if separator.isspace() and separator != "\t":
        needed = width
    for index in uneven:
        row = rows[index]
        if any(row[width:]):
            mend = "Put quotation marks around values that contain the separator"
        elif len(row) >= needed or sum(map(bool, row)) == 1:
            continue
        elif index == len(rows) - 1 and index:
            return True
        else:
            mend = "Leave an empty cell where a value is missing"
        raise SourceError(
            f"line {lines[index]} has {len(row)} cells for {width} columns. {mend}, or name "
            f"another separator, as in {option('separator', ';')}"
        )
    return False
