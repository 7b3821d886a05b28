"""Print tables, CSV and JSON to standard output, and all other text to standard error."""

from __future__ import annotations

import json
import math
import sys
from collections.abc import Collection, Mapping
from datetime import date, datetime, time
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from tasks.escaping import to_csv

if TYPE_CHECKING:
    import pandas as pd

#: Beyond so many series a terminal shows only those that need attention.
MOST_SERIES = 12

_COLOURS = {"green": "green", "yellow": "yellow", "red": "bold red"}
_LONG_TABLE = 200  # Rich needs about a millisecond a row
_WRAPPED_WIDTH = 30


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


FormatOption = Annotated[
    Format,
    typer.Option(
        "--format", help="A table to read, or CSV or JSON with every digit.", case_sensitive=False
    ),
]


def note(text: str) -> None:
    """Print a message for the user on standard error."""
    print(text, file=sys.stderr, flush=True)


def print_frame(
    frame: pd.DataFrame,
    format: Format,
    title: str | None = None,
    percent: Collection[str] = (),
    decimals: Mapping[str, int] | None = None,
) -> None:
    """Print a frame without its index.

    Only a table has the title, and shows the columns in `percent` as percentages, and those in
    `decimals` with so many. CSV and JSON keep fractions and every digit.
    """
    columns = [str(column) for column in frame.columns]
    rows = [[_plain(value) for value in row] for row in frame.itertuples(index=False, name=None)]
    if format is Format.JSON:
        print(json.dumps(json_records(frame), indent=2, allow_nan=False, default=str))
    elif format is Format.CSV:
        import pandas as pd

        sys.stdout.write(to_csv(pd.DataFrame(rows, columns=columns, dtype=object)))
    else:
        _print_table(columns, rows, title, percent, decimals or {})
    sys.stdout.flush()


def json_records(frame: pd.DataFrame) -> list[dict[str, object]]:
    """Return a frame's rows as dicts that JSON can hold."""
    columns, rows = list(map(str, frame.columns)), frame.itertuples(index=False, name=None)
    return [dict(zip(columns, map(_for_json, map(_plain, row)), strict=True)) for row in rows]


def _plain(value: object) -> object:
    """Convert a pandas or NumPy table cell to None, a bool, a number or text."""
    import numpy as np
    import pandas as pd

    if value is None or value is pd.NaT or value is pd.NA:
        return None
    if isinstance(value, datetime):
        is_day = value.tzinfo is None and value.time() == time()
        return value.date().isoformat() if is_day else value.isoformat(timespec="seconds")
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and math.isnan(value) else value


def _for_json(value: object) -> object:
    # JSON has no infinity.
    return str(value) if isinstance(value, float) and math.isinf(value) else value


def _for_table(value: object, as_percent: bool, decimals: int | None) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float) and as_percent:
        return f"{value:.2%}"
    if isinstance(value, float) and decimals is not None:
        return f"{value:z,.{decimals}f}"
    if isinstance(value, float):
        return f"{value:,.2f}".removesuffix(".00") if 1e3 <= abs(value) < 1e15 else f"{value:.6g}"
    return "".join(char if char.isprintable() else " " for char in str(value))


def _print_table(
    columns: list[str],
    rows: list[list[object]],
    title: str | None,
    percent: Collection[str],
    decimals: Mapping[str, int],
) -> None:
    from rich.cells import cell_len  # Chinese and Japanese characters take two places

    cells = [
        [
            _for_table(value, column in percent, decimals.get(column))
            for column, value in zip(columns, row, strict=True)
        ]
        for row in rows
    ]
    places = range(len(columns))
    numeric = [any(type(row[i]) in (int, float) for row in rows) for i in places]
    widths = [max(cell_len(row[i]) for row in [columns, *cells]) for i in places]
    if title:
        print(title)
    if sys.stdout.isatty() and len(rows) <= _LONG_TABLE:
        _print_for_terminal(columns, cells, numeric, widths)
        return
    for row in [columns, ["-" * width for width in widths], *cells]:
        gaps = [" " * (widths[i] - cell_len(row[i])) for i in places]
        padded = [gaps[i] + row[i] if numeric[i] else row[i] + gaps[i] for i in places]
        print("  ".join(padded).rstrip())


def _print_for_terminal(
    columns: list[str], cells: list[list[str]], numeric: list[bool], widths: list[int]
) -> None:
    """Print a table on a terminal, with coloured traffic lights and long text wrapped."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column, is_number, width in zip(columns, numeric, widths, strict=True):
        table.add_column(
            Text(column),
            justify="right" if is_number else "left",
            no_wrap=width <= _WRAPPED_WIDTH,
            overflow="fold",
        )
    for row in cells:
        table.add_row(*(Text(cell, _COLOURS.get(cell.split(" ")[0], "")) for cell in row))
    console = Console()
    console.width = max(console.width, sum(min(width, _WRAPPED_WIDTH) + 2 for width in widths))
    console.print(table)
