"""Read a curve from a table with a column for each tenor, or a row for each tenor and day."""

import re

import numpy as np
import pandas as pd

from tasks.sources.bars import Delivery, make_bars
from tasks.sources.options import Unit
from tasks.sources.units import numbers_in_unit
from tasks.tables import Table, listed, quoted

_YEARS = {
    **dict.fromkeys(("d", "day", "days"), 1 / 365),
    **dict.fromkeys(("w", "wk", "wks", "week", "weeks"), 7 / 365),
    **dict.fromkeys(
        ("m", "mo", "mos", "mth", "month", "months", "monat", "monate", "mois"), 1 / 12
    ),
    **dict.fromkeys(("y", "yr", "yrs", "year", "years", "j", "jahr", "jahre", "an", "ans"), 1.0),
}
_NUMBER = r"\d+(?:[.,]\d+)?"
_PERIOD = rf"({_NUMBER})[ _.-]?({'|'.join(_YEARS)})(?![a-z])"
# FRED's DGS10 and the Federal Reserve's SVENY10 leave out the unit, as a bare number does.
_IN_YEARS = re.compile(rf"(?:dgs|sveny|svenpy|y)?({_NUMBER})")
_TENOR_COLUMNS = ("DATA_TYPE_FM", "tenor", "term", "maturity")
_QUOTE_COLUMNS = ("OBS_VALUE", "quote", "rate", "yield", "value", "par", "zero")
_LONGEST = 100  # years


def tenor_in(header: str) -> float | None:
    """Return the years that a header such as "3 Mo", "DGS10" or "SR_1Y6M" stands for, or None."""
    text = header.casefold().strip()
    if text in ("on", "o/n", "overnight"):
        return _YEARS["d"]
    if bare := _IN_YEARS.fullmatch(text):
        found = {float(bare[1].replace(",", "."))}
    else:
        found = {
            sum(
                float(n.replace(",", ".")) * _YEARS[unit] for n, unit in re.findall(_PERIOD, one[0])
            )
            for one in re.finditer(f"(?:{_PERIOD} ?)+", text)
        }
    tenor = round(found.pop(), 10) if len(found) == 1 else 0
    return tenor if 0 < tenor <= _LONGEST else None


def tenor_name(years: float) -> str:
    """Format a tenor as in 3M or 10Y."""
    if years >= 1:
        return f"{years:.4g}Y"
    return f"{years * 12:.3g}M" if years > 0.08 else f"{years * 365:.3g}D"


def curve_in(table: Table, unit: Unit | None = None) -> Delivery:
    """Read a yield curve's quotes from a table, not yet validated, or raise SourceError."""
    notes = list(table.notes)
    tenors = [column for name in _TENOR_COLUMNS for column in table.find(name)]
    values = [column for name in _QUOTE_COLUMNS for column in table.find(name)]
    if tenors and values:
        quotes = _from_rows(table, tenors[0], values[0], unit)
    else:
        quotes = _from_columns(table, unit, notes)
    quotes = quotes.dropna(subset="quote").astype({"date": "datetime64[us]"})
    quotes = quotes.sort_values(["date", "tenor"], ignore_index=True)
    return Delivery(make_bars(), notes, quotes=quotes)


def _from_rows(table: Table, tenor: str, quote: str, unit: Unit | None) -> pd.DataFrame:
    years = {cell: tenor_in(cell) for cell in table.cells(tenor).distinct}
    for cell in (cell for cell in years if years[cell] is None):
        raise table.error(f"{quoted(cell)} under {quoted(tenor)} is no tenor, such as 3M or 10Y")
    tenors = np.array([years[cell] for cell in table.text(tenor)], float)
    quotes = numbers_in_unit(table, quote, unit)
    return pd.DataFrame({"date": table.dates, "tenor": tenors, "quote": quotes})


def _from_columns(table: Table, unit: Unit | None, notes: list[str]) -> pd.DataFrame:
    columns: dict[float, str] = {}
    for header in table.headers:
        if (tenor := tenor_in(header.label)) is None:
            if header.label and table.is_numeric(header.name):
                notes.append(f"the column {quoted(header.name)} names no tenor, and was left out")
        elif columns.setdefault(tenor, header.name) != header.name:
            raise table.error(
                f"it has the tenor {tenor_name(tenor)} twice, as {quoted(columns[tenor])} and "
                f"{quoted(header.name)}: remove one"
            )
    if not columns:
        raise table.error(
            "a curve needs a column for each tenor, headed as in 3M, 10 Yr or DGS10. "
            f"It has {listed(table.names)}"
        )
    parts = []
    for tenor, name in columns.items():
        notes += table.check_dates_of(name)
        quotes = numbers_in_unit(table, name, unit)
        parts.append(pd.DataFrame({"date": table.dates, "tenor": tenor, "quote": quotes}))
    return pd.concat(parts)
