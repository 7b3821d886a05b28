"""Read a file of instruments: a row for each bond or derivative, with its name and its terms."""

import pandas as pd

from tasks.errors import SourceError
from tasks.sources.terms import names_maturity, read_terms
from tasks.storage import Location
from tasks.tables import listed, quoted
from tasks.tables.formats import read_grid
from tasks.tables.grid import TOP_ROWS
from tasks.tables.headers import fold
from tasks.tables.options import ReadOptions
from tasks.tables.table import table_under

# Of several columns, the one with the earliest name counts.
_NAMES = ("name", "series", "instrument", "position", "id", "symbol", "ticker", "isin", "cusip")
_NO_TYPE = "its type must be bond, swap, future, forward or option"


def read_instruments(path: Location, options: ReadOptions | None = None) -> pd.DataFrame:
    """Return a file's instruments as `read_terms` does, or raise SourceError if it has none.

    A row that cannot be read has its `problem`, which matters only to a book that holds it.
    """
    options = options or ReadOptions()
    grid = read_grid(path, options)
    top = grid.rows(0, TOP_ROWS)
    place = next((place for place, row in enumerate(top) if _is_header(row)), None)
    if place is None:
        found = f" Its first row has {listed(top[0])}" if top else ""
        raise SourceError(
            f"{path.name}: a file of instruments needs the columns name, type, currency and "
            f"maturity, and one for each further term.{found}"
        )
    if place + 1 == len(grid):
        return read_terms(table_under(top[place], grid, path, options).select([False]), [])
    table = table_under(top[place], grid.take(slice(place + 1, None)), path, options)
    names = table.text(next(column for name in _NAMES for column in table.find(name)))
    terms = read_terms(table, names, options)
    lines = dict(zip(names, table.lines, strict=True))
    untyped = [name for name in lines.keys() - set(terms["name"]) if name]
    others = pd.DataFrame({"name": untyped, "line": [lines[name] for name in untyped]})
    terms = pd.concat([terms, others.assign(problem=_NO_TYPE)]).astype(terms.dtypes.to_dict())
    twice = terms["name"].duplicated(keep=False)
    problems = [
        f"{quoted(name)} has several rows with other terms: keep one" for name in terms["name"]
    ]
    terms["problem"] = terms["problem"].mask(twice.to_numpy(), problems)
    return terms.sort_values("line", ignore_index=True)


def _is_header(row: list[str]) -> bool:
    labels = set(map(fold, row))
    return not labels.isdisjoint(_NAMES) and ("type" in labels or any(map(names_maturity, row)))
