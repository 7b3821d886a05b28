"""Finds tables that stand side by side, each with its own dates, as terminals export them."""

from itertools import pairwise

from tasks.tables.date_cells import looks_like_date
from tasks.tables.date_columns import date_columns
from tasks.tables.grid import Grid, cell_at
from tasks.tables.headers import meaning, names_date
from tasks.tables.numbers import looks_like_number


def tables_side_by_side(grid: Grid, date_column: str | None) -> dict[str, Grid]:
    """Return each table by its title, if the same price columns follow several date columns."""
    if not grid:
        return {}
    fullest, counted = date_columns(grid, date_column)

    def is_date(cell: str) -> bool:
        return looks_like_date(cell, counted=counted)

    def dates_in(row: list[str]) -> list[int]:
        return [place for place, cell in enumerate(row) if is_date(cell)]

    def is_day(row: list[str]) -> bool:
        return bool(set(fullest) & set(dates_in(row))) and any(map(looks_like_number, row))

    top = next((index for index, row in enumerate(grid.take(slice(200))) if is_day(row)), 0)
    above, body = grid.rows(0, top), grid.take(slice(top, None))
    header = above[-1] if above else []
    # A short table is among the dates of the first row, and a late one among the fullest columns.
    places = [
        place
        for place in sorted({*dates_in(body[0]), *fullest})
        if not counted or names_date(cell_at(header, place))  # 45365 may be a price.
    ]
    if len(places) < 2:
        return {}
    dated = {place: body.column(place).coded.where(is_date) for place in places}
    first_rows = {place: body[rows.argmax()] for place, rows in dated.items() if rows.any()}
    sample = body.rows(0, 20)
    spans = list(pairwise([*first_rows, grid.width]))

    def fields(start: int, end: int) -> tuple[str | None, ...]:
        rows = [first_rows[start], *sample]
        places = [
            place
            for place in range(start + 1, end)
            if any(looks_like_number(cell_at(row, place)) for row in rows)
        ]
        found = (meaning(cell_at(header, place)).field for place in places)
        return tuple(field for field in found if field in (None, "close", "last", "adj_close"))

    kinds = {fields(*span) for span in spans}
    if len(spans) < 2 or len(kinds) > 1 or not kinds.pop():
        return {}
    titles = _titles(above, spans)
    return {title: grid.between(*span) for title, span in zip(titles, spans, strict=True)}


def _titles(above: list[list[str]], spans: list[tuple[int, int]]) -> list[str]:
    for row in above:
        skipped = row is above[-1]  # The header starts with the name of the dates.
        titles = [next(filter(None, row[start + skipped : end]), "") for start, end in spans]
        if len(set(titles) - {""}) == len(spans):
            return titles
    return [f"table {number}" for number in range(1, len(spans) + 1)]
