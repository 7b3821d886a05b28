"""Finds the columns that hold dates."""

import re
from collections import Counter

from tasks.errors import SourceError
from tasks.tables.date_cells import looks_like_date
from tasks.tables.grid import Grid
from tasks.tables.headers import fold, names_date
from tasks.tables.messages import option, quoted


def date_columns(grid: Grid, wanted: str | None) -> tuple[list[int], bool]:
    """Find a file's date columns, and whether their dates are numbers such as Excel serials.

    The column with the most dates comes first.
    """
    # From the bottom, so that a tie goes against the dates in a title.
    sample = grid.rows(step=-max(1, len(grid) // 40)) + grid.rows(-2)
    named = _named(grid, wanted)

    def count(counted: bool) -> Counter[int]:
        return Counter(
            column
            for row in sample
            if sum(map(bool, row)) > 1
            for column, cell in enumerate(row)
            if (not counted or column in named) and looks_like_date(cell, counted=counted)
        )

    plain = count(False)
    # The dates that were asked for may be bare numbers beside other dates.
    passed_over = wanted and named.isdisjoint(plain) and count(True)
    for counted in (True,) if passed_over else (False, True):
        counts = count(True) if counted else plain
        most = max(counts.values(), default=0)
        # A date or two in a title does not make a column.
        if most > len(sample) / 4 or (most and counted):
            asked = named if wanted else ()
            return [c for c, n in counts.most_common() if n > most / 3 or c in asked], counted
        if most and not named:
            return [counts.most_common(1)[0][0]], False
    if len(grid) == 1 and any(map(names_date, grid[0])):
        raise SourceError("it has a header, but no rows")
    needs = "It needs whole dates such as 2024-03-04, one day a row"
    if wanted:
        problem = "holds no dates" if named else "is not among its columns, and no other has dates"
        raise SourceError(
            f"{quoted(wanted)} {problem}. {needs}. If it has them, check the name, or try "
            f"{option('separator', ';')}"
        )
    raise SourceError(
        f"no column of dates was found beside a column of numbers. {needs}. If it has them, try "
        f"{option('date_column', 'NAME')} or {option('separator', ';')}"
    )


def _named(grid: Grid, wanted: str | None) -> set[int]:
    """Return the columns with the header `wanted`, or else with one that means a date."""
    named = {
        column
        for row in grid.rows(0, min(40, len(grid) - 1))
        for column, cell in enumerate(row[:50])
        if cell[:1].isalpha() or cell[:1] in "<#"
        if (fold(cell) == fold(wanted) if wanted else names_date(cell))
    }
    numbered = re.fullmatch(r"column([1-9]\d{0,5})", fold(wanted or ""))
    return named or ({int(numbered[1]) - 1} if numbered else set())
