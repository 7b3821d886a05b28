"""Turns a workbook's sheets into grids, and chooses the sheet to read."""

import math
from collections.abc import Iterable, Iterator
from datetime import date, datetime, time
from decimal import Decimal

from tasks.errors import SourceError
from tasks.tables.cells import NumberCell
from tasks.tables.date_cells import looks_like_date
from tasks.tables.grid import TOP_ROWS, Grid, GridBuilder, HeaderScore
from tasks.tables.headers import names_date
from tasks.tables.messages import listed, option, quoted
from tasks.tables.numbers import looks_like_number
from tasks.tables.options import ReadOptions
from tasks.tables.size import CELL_BYTES, check_size
from tasks.tables.text import clean, split

MergedDown = dict[int, dict[int, int]]
"""By its first line and then its column, the last line of each cell that spans several rows."""

_BATCH = 100_000  # cells


def is_wanted(title: str, is_visible: bool, options: ReadOptions) -> bool:
    return is_visible if options.sheet is None else title.lower() == options.sheet.lower()


def only_table(
    grids: dict[str, Grid], titles: list[str], options: ReadOptions, header: HeaderScore | None
) -> Grid:
    """Choose the workbook's sheet that holds the table, by its header or else by its dated rows.

    `titles` are those of all sheets.
    """
    if not grids:
        problem = f"no sheet {quoted(options.sheet)}" if options.sheet else "no visible sheet"
        raise SourceError(
            f"it has {problem}. Choose among {listed(titles)} with {option('sheet', 'NAME')}"
        )
    grids = {title: _resplit(grid, options, header) for title, grid in grids.items()}
    tables, what = [title for title, grid in grids.items() if _is_table(grid)], "dated rows"
    if header:
        scores = {
            title: max(map(header, grid.rows(0, TOP_ROWS)), default=0)
            for title, grid in grids.items()
        }
        if best := [title for title, score in scores.items() if 0 < score == max(scores.values())]:
            tables, what = [title for title in best if title in tables] or best, "such a table"
    if len(tables) > 1:
        raise SourceError(
            f"several sheets hold {what}: {listed(tables)}. Choose one with "
            f"{option('sheet', tables[0])}"
        )
    return grids[tables[0]] if tables else max(grids.values(), key=len)


def unmerged(rows: Iterable[Iterable[object]], starts: MergedDown) -> Iterator[list[object]]:
    """Fill in a sheet's vertically merged cells, by copying their date or name into each row."""
    merged: dict[int, tuple[object, int]] = {}
    for line, values in enumerate(rows, start=1):
        row = list(values)
        merged = {place: cell for place, cell in merged.items() if line <= cell[1]}
        if merged and any(map(_is_figure, row)):
            row += [None] * (max(merged) + 1 - len(row))
            for place, (value, _) in merged.items():
                row[place] = value
        for place, last in starts.get(line, {}).items():
            if place < len(row) and _is_label(row[place]):
                merged[place] = row[place], last
        yield row


def sheet_grid(values: Iterable[Iterable[object]]) -> Grid:
    builder, cells, characters = GridBuilder(), 0, 0
    batch: dict[int, list[str]] = {}
    for line, row in enumerate(values, start=1):
        batch[line] = texts = [cell_text(value) for value in row]
        cells, characters = cells + len(texts), characters + sum(map(len, texts))
        check_size(CELL_BYTES * cells, "with its empty cells, it is over")
        check_size(characters, "with its repeated texts, it is over")
        if cells // _BATCH > (cells - len(texts)) // _BATCH:
            builder.add_rows(list(batch.values()), list(batch), typed=True)
            batch.clear()
    builder.add_rows(list(batch.values()), list(batch), typed=True)
    return builder.grid()


def cell_text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, int | float | Decimal) and not isinstance(value, bool):
        # Most formats have no whole numbers, and a code of 7203 is not "7203.0".
        return "" if math.isnan(value) else NumberCell(str(value).removesuffix(".0"))
    if isinstance(value, datetime):
        is_plain = value.tzinfo is None and value.time() == time()
        return value.date().isoformat() if is_plain else value.isoformat()
    if isinstance(value, date):
        return value.isoformat()
    return clean(value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value))


def _is_figure(value: object) -> bool:
    if isinstance(value, str):
        return looks_like_number(value) or looks_like_date(value)
    return isinstance(value, int | float | date)


def _is_label(value: object) -> bool:
    """Return whether a merged cell may be copied down: a code such as 0700, but no price."""
    if isinstance(value, str):
        return not looks_like_number(value) or (value.isdigit() and value.startswith("0"))
    return isinstance(value, date)


def _is_table(grid: Grid) -> bool:
    rows = [row[:30] for row in grid.rows(0, 200)]
    headed = any(names_date(cell) for row in rows[:30] for cell in row)
    dated = [row for row in rows if any(looks_like_date(c, counted=headed) for c in row)]
    return len(dated) > (1 if headed else 4)


def _resplit(grid: Grid, options: ReadOptions, header: HeaderScore | None) -> Grid:
    """Split the lines of a CSV file that was pasted into a sheet's first column."""
    return split(["\n".join(grid.column(0).tolist())], options, header) if grid.width == 1 else grid
