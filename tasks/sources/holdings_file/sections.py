"""Cuts a holdings file into its tables, each with its header and the title above it."""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tasks.sources.holdings_file.headers import AMOUNTS, header_score, roles_of
from tasks.tables.date_cells import looks_like_date
from tasks.tables.grid import TOP_ROWS, Grid, cell_at
from tasks.tables.headers import fold, names_date
from tasks.tables.numbers import is_missing, looks_like_number

_MOST_HEADERS = 5000
_POSITIONS = re.compile(r"(?i)(long |short )?(open )?positions|offene positionen")


@dataclass(frozen=True)
class Section:
    """One table of a holdings file, with its header and title."""

    labels: list[str]
    rows: Grid
    #: The lines above the header, each as one text.
    title: list[str]
    #: "holdings" if it may be positions or trades; else "cash" or "other".
    kind: str
    #: What a statement calls it on each of its lines, such as "Open Positions".
    name: str = ""

    @property
    def place(self) -> str:
        first, last = self.rows.lines[[0, -1]]
        return f"line {first}" if first == last else f"lines {first} to {last}"


def find_sections(grid: Grid, named: frozenset[str]) -> list[Section]:
    """Return the tables that have rows, from the first of holdings or trades on.

    `named` are the folded names of the columns that the user has chosen.
    """
    if any(cell_at(row, 1) == "Header" for row in grid.rows(0, 3)):
        return _of_statement(grid, named)
    if any(re.fullmatch(r"column\d+", name) for name in named):
        is_headed = not any(map(looks_like_number, grid[0]))
        labels = [cell_at(grid[0], place) if is_headed else "" for place in range(grid.width)]
        return [Section(labels, grid.take(slice(int(is_headed), None)), [], "holdings")]
    wordy = (grid.filled > 1) & (grid.figures() <= grid.filled // 4)
    headers: list[int] = []
    for index in np.flatnonzero(wordy)[:_MOST_HEADERS].tolist():
        row = grid[index]
        if any(looks_like_date(cell) for cell in row):
            continue
        if header_score(row, named) and (headers or index < TOP_ROWS):
            # In a table, a row of words such as "Equity, Long" is no new header.
            if not headers or _has_other_amounts(row, grid[headers[-1]]):
                headers.append(index)
        elif headers and _starts_other_table(grid, index, grid[headers[-1]]):
            headers.append(index)
    tops = [0, *(_top_of_title(grid, above, index) for above, index in pairwise(headers))]
    sections = [
        Section(
            grid[index],
            grid.take(slice(index + 1, end)),
            [" ".join(filter(None, row)) for row in grid.rows(top, index)],
            _kind(grid[index], named),
        )
        for top, index, end in zip(tops, headers, [*tops[1:], len(grid)], strict=False)
    ]
    return [section for section in sections if section.rows]


def _kind(header: list[str], named: frozenset[str]) -> str:
    if header_score(header, named):
        return "holdings"
    roles = [set(roles_of(label)) for label in header if label]
    return "cash" if roles in ([{"currency"}, {"balance"}], [{"currency"}, {"amount"}]) else "other"


def _has_other_amounts(row: list[str], header: list[str]) -> bool:
    """Return whether a row has no figure where the table above has its amounts."""
    places = [place for place, label in enumerate(header) if roles_of(label).keys() & {*AMOUNTS}]
    return not any(looks_like_number(cell_at(row, place)) for place in places)


def _starts_other_table(grid: Grid, index: int, header: list[str]) -> bool:
    """Return whether a row, after a blank line or a title, heads a table of something else."""
    row = [cell for cell in grid[index] if cell]
    is_apart = grid.lines[index] - grid.lines[index - 1] > 1 or grid.filled[index - 1] == 1
    known = sum(bool(roles_of(cell)) or names_date(cell) for cell in row)
    return (
        bool(is_apart)
        and index + 1 < len(grid)
        and known >= 1 + (len(row) < 3)
        and not any(is_missing(cell) or looks_like_number(cell) for cell in row)
        and len(header) > 1
    )


def _top_of_title(grid: Grid, above: int, header: int) -> int:
    """Return the first row of the title between two tables."""

    def is_title(row: list[str]) -> bool:
        cells = [cell for cell in row if cell]
        return (
            len(cells) == 1
            or (
                len(cells) == 2
                and bool(re.search(r"(?i):$|^account|\bas (of|at)\b|\bper$|\bdate$", cells[0]))
            )
            or (len(cells) == 2 and cells[1].lower().startswith("as of "))
        )

    while header - 1 > above and is_title(grid[header - 1]):
        header -= 1
    return header


def _of_statement(grid: Grid, named: frozenset[str]) -> list[Section]:
    """Split into tables a broker's statement whose lines are tagged "Header" or "Data".

    Each line begins with its section's name, and then the tag.
    """
    tags = grid.column(1).coded
    starts = np.flatnonzero(tags.where(lambda tag: tag == "Header")).tolist()
    is_data = tags.where(lambda tag: tag == "Data")
    facts: dict[str, str] = {}
    sections = []
    for start, end in pairwise([*starts, len(grid)]):
        name, _, *labels = grid[start]
        rows = grid.take(start + np.flatnonzero(is_data[start:end]))
        rows = rows.between(2, max(3, rows.width))
        if labels[:1] == ["Field Name"] or len(labels) == 2:
            facts |= {row[0]: cell_at(row, 1) for row in rows}
            continue
        has_detail = any("detail" in roles_of(label) for label in labels)
        kind = "other"
        if header_score(labels, named) and (
            _POSITIONS.fullmatch(name) or fold(name) == "trades" or has_detail
        ):
            kind = "holdings"
        elif fold(name) == "forexbalances":
            kind = "cash"
        elif fold(name) == "cashreport":
            kind, rows = "cash", rows.take(rows.column(0).matching("Ending Cash"))
            is_sum = rows.column(1).matching("Base Currency.*")
            rows = rows if is_sum.all() else rows.take(~is_sum)
        title = [f"{key} {facts[key]}" for key in ("Period", "Account") if key in facts]
        if rows:
            sections.append(Section(labels, rows, title, kind, name))
    # Both list the same cash, and the report is the more complete.
    has_report = any(fold(section.name) == "cashreport" for section in sections)
    return [one for one in sections if not (has_report and fold(one.name) == "forexbalances")]
