"""Reads holdings that have a row for each date and a column for each series."""

import re

import numpy as np
import pandas as pd

from tasks.errors import SourceError
from tasks.sources.holdings_file import (
    positions,
)
from tasks.sources.holdings_file.columns import find_columns, missing_columns
from tasks.sources.holdings_file.contents import HoldingsFile, tidy
from tasks.sources.holdings_file.headers import IDENTIFIERS
from tasks.sources.holdings_file.positions import BOOK, Security
from tasks.sources.holdings_file.rows import Log
from tasks.sources.holdings_options import HoldingsOptions
from tasks.storage import Location
from tasks.tables.grid import Grid
from tasks.tables.messages import about
from tasks.tables.table import table_in, table_under


def read_wide(grid: Grid, path: Location, options: HoldingsOptions) -> HoldingsFile:
    """Read a file with a column of quantities for each series, or say what it lacks."""
    top = int(np.argmax(grid.filled[:200] >= max(2, np.median(grid.filled))))
    if top + 1 >= len(grid):
        with about(path):
            raise SourceError("it has no rows of positions under a header")
    plain = table_under(grid[top], grid.take(slice(top + 1, None)), path, options)
    columns = find_columns(plain, options)
    texts = [name for name in plain.names if not plain.is_numeric(name)]
    if (any(columns.every(*IDENTIFIERS)) and len(texts) > 0) or len(texts) > 2:
        raise plain.error(missing_columns(plain, columns))
    try:
        table = table_in(grid, path, options)
    except SourceError:
        if any(re.search(r"(?i)date|datum", label) for label in grid[top]):
            raise
        raise plain.error(missing_columns(plain, columns)) from None
    if len(table.rows) + top + 1 < len(grid) and table.notes:
        # A day less does prices little harm. A day less of holdings is a wrong book.
        raise table.error(f"{table.notes[0]}. It may hold positions: correct or remove it")
    names = table.names
    if not names:
        raise table.error("it has dates alone: add the columns series and quantity")
    if any(table.cells(name).filled().any() and not table.is_numeric(name) for name in names):
        raise plain.error(missing_columns(plain, columns))
    if len(np.unique(table.dates)) < len(table.dates):
        raise table.error(
            "it has a column for each series, but a date on several rows: keep one row a date"
        )
    quantities = np.column_stack([table.numbers(name) for name in names])
    quantities = np.nan_to_num(quantities, posinf=np.inf, neginf=-np.inf)
    keep = quantities != 0
    keep[~keep.any(axis=1), 0] = True
    row, column = np.nonzero(keep)
    rows = pd.DataFrame(
        {
            "date": table.dates[row],
            "series": pd.Categorical.from_codes(column, pd.Index(names)),
            "group": "",
            "quantity": quantities[keep],
            "line": table.rows.lines[row],
        }
    )
    log = Log(warnings=list(table.notes), remarks=["Each column has the quantities of one series"])
    if options.value is not None:
        rows = positions.weights_as_values(rows.assign(weight=rows["quantity"]), options, log)
    security = Security(value_in=BOOK if options.value else "")
    return HoldingsFile(
        tidy(rows),
        dict.fromkeys(rows["series"].unique(), security),
        log=log,
        columns={"date": table.date_name},
    )
