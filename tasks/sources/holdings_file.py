"""Holdings from people's own files: a row for each position, or a column for each series."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
import pandas as pd

import risk
from tasks.errors import SourceError
from tasks.storage import Location
from tasks.tables import Table, listed, option, quoted, read_table
from tasks.tables.headers import fold, names_currency, names_date, names_ticker
from tasks.tables.options import ReadOptions

# Of several columns, the one with the earliest name counts.
_SERIES = "series ticker symbol instrument security asset position serie reihe titel titre"
_QUANTITY = """quantity qty shares units position holding nominal menge anzahl stück stückzahl
    bestand quantité cantidad quantità quantidade aantal antal ilość"""
_VALUE = "value marketvalue mv wert marktwert kurswert valeur valor valore waarde wartość"
_GROUP = "group gruppe groupe grupo gruppo groep grupa assetclass sector strategy desk category"
_SIDE = "side direction longshort buysell ls bs"
_SIGNS = {
    **dict.fromkeys(("long", "l", "buy", "b", "kauf", "achat", ""), 1.0),
    **dict.fromkeys(("short", "s", "sell", "verkauf", "vente"), -1.0),
}
_LOST_ROW = re.compile(
    r", and (?:was|were|its values were) (?:taken for a footer|left out|not read)"
)
_TOTALS = ("total", "totals", "sum", "summe", "gesamt", "totale", "totaal")
_OWNERS = ("book", "portfolio", "fund", "account")


@dataclass(frozen=True)
class HoldingsFile:
    #: `date`, `series`, `group`, `quantity` and `value`. Dates are all NaT if the file has none,
    #: and a row has either a quantity or a value.
    rows: pd.DataFrame
    #: What a column of currencies says of each series.
    currencies: dict[str, str]
    notes: list[str]

    def check_values(self, quoted_in: Mapping[str, str | None]) -> None:
        """Raise SourceError if the file gives a value in another currency than the quote's."""
        for name in self.rows["series"][self.rows["value"].notna()].unique():
            ours, theirs = self.currencies.get(name), quoted_in.get(name)
            if ours and theirs and risk.currency_unit(ours) != risk.currency_unit(theirs):
                raise SourceError(
                    f"the holdings give the value of {quoted(name)} in {quoted(ours)}, but it is "
                    f"quoted in {theirs}. Give its quantity, or its value in {theirs}"
                )


def read_holdings(
    path: Location, options: ReadOptions | None = None, data: bytes | None = None
) -> HoldingsFile:
    """Read a file of holdings or trades. SourceError gives the cause and the mend.

    Parameters
    ----------
    path, options, data
        As for `tasks.tables.read_table`.

    Examples
    --------
    >>> file = read_holdings("fund.csv", data=b"Ticker;Anzahl\\nSAP;1.200,5\\nEUR;(300)")
    >>> file.rows[["series", "quantity"]].values.tolist()
    [['SAP', 1200.5], ['EUR', -300.0]]
    """
    table = read_table(path, options, data, dates_optional=True)
    for remark in filter(_LOST_ROW.search, table.notes):
        # A day less does prices little harm. A position less is a wrong book.
        raise table.error(
            f"{_LOST_ROW.split(remark)[0]}. It may be a position: correct or remove it"
        )
    is_chosen = options is not None and options.date_column is not None
    if any(map(str.isalpha, table.date_name)) and not (is_chosen or _is_day(table.date_name)):
        raise table.error(
            f"{quoted(table.date_name)} may not be the day on which a row is held. If it is, say "
            f"so with {option('date_column', 'NAME')}; if not, remove that column"
        )
    texts = [name for name in table.find(*_SERIES.split()) if not table.is_numeric(name)]
    others = [
        h.name for h in table.headers if names_ticker(h.label) and not table.is_numeric(h.name)
    ]
    series = _first(table, _SERIES, texts) or next(iter(others), None)
    rest = [name for name in table.names if name != series]
    quantity, value = _first(table, _QUANTITY, rest), _first(table, _VALUE, rest)
    if series is None and not (quantity or value) and table.date_name:
        return _wide(table)
    if series is None or not (quantity or value):
        raise table.error(
            "it needs the columns series and quantity (or value), and may have date and group. "
            f"It has {listed(table.names)}"
        )
    if _ends_in_total(table, series, [column for column in (quantity, value) if column]):
        table = table.select(np.arange(len(table.dates)) < len(table.dates) - 1)
    return _long(table, series, quantity, value)


def _ends_in_total(table: Table, series: str, columns: list[str]) -> bool:
    """By its figures too, since a share may be called Total."""
    if len(table.dates) < 3 or fold(table.text(series)[-1]) not in _TOTALS:
        return False
    amounts = [table.numbers(column) for column in columns]
    return all(np.isnan(one[-1]) or np.isclose(one[-1], np.nansum(one[:-1])) for one in amounts)


def _is_day(header: str) -> bool:
    known = ("holdingdate", "holdingsdate", "positiondate", "reportdate", "index", "unnamed0")
    return names_date(header) or fold(header) in known or header.startswith(("column ", "__"))


def _first(table: Table, names: str, among: list[str]) -> str | None:
    for name in names.split():
        if found := [column for column in table.find(name) if column in among]:
            if len(found) > 1:
                raise table.error(f"several columns are called {quoted(name)}: keep one")
            return found[0]
    return None


def _long(table: Table, series: str, quantity: str | None, value: str | None) -> HoldingsFile:
    def numbers(column: str | None) -> npt.NDArray[np.float64]:
        return np.full(len(table.dates), np.nan) if column is None else table.numbers(column)

    names, quantities = np.array(table.text(series), dtype=object), numbers(quantity)
    counted = ~np.isnan(quantities)
    values = np.where(counted, np.nan, numbers(None if counted.all() else value))
    amounts = np.where(counted, quantities, values)
    # A date alone says that nothing is held from then on.
    nothing = (names == "") & (np.nan_to_num(amounts) == 0)
    if nothing.all():
        raise table.error(f"{quoted(series)} names no series")
    for row in np.flatnonzero(((names == "") | ~np.isfinite(amounts)) & ~nothing)[:1]:
        fault = f"has no number for {quoted(names[row])}" if names[row] else "names no series"
        raise table.error(f"line {table.lines[row]} {fault}. Write 0 for a position that is closed")
    signs = _signs(table, amounts)
    group = _first(table, _GROUP, table.names)
    rows = _rows(
        table.dates,
        np.where(nothing, names[~nothing][0], names),
        "" if group is None else table.text(group),
        np.where(nothing, 0.0, signs * quantities),
        np.where(nothing, np.nan, signs * values),
    )
    notes = list(table.notes)
    for column in table.find(*_OWNERS):
        if column != series and len(owners := dict.fromkeys(table.text(column))) > 1:
            notes.append(f"{quoted(column)} has {listed(owners)}: all are taken as one book")
    return HoldingsFile(rows, _currencies(table, names), notes)


def _signs(table: Table, amounts: npt.NDArray[np.float64]) -> npt.NDArray[np.float64]:
    """A short position may be marked as one, in place of a minus sign or beside it."""
    if (column := _first(table, _SIDE, table.names)) is None:
        return np.ones(amounts.size)
    cells = table.text(column)
    meanings = {cell: _SIGNS.get(fold(cell), np.nan) for cell in set(cells)}
    signs = np.array([meanings[cell] for cell in cells])
    for row in np.flatnonzero(np.isnan(signs))[:1]:
        raise table.error(
            f"line {table.lines[row]} has {quoted(cells[row])} under {quoted(column)}: "
            "write long or short, or buy or sell"
        )
    return np.where(amounts < 0, 1.0, signs)


def _currencies(table: Table, names: npt.NDArray[np.object_]) -> dict[str, str]:
    found: dict[str, str] = {}
    for column in list(filter(names_currency, table.names))[:1]:
        for name, code in dict.fromkeys(zip(names, table.text(column), strict=True)):
            if name and code and found.setdefault(name, code) != code:
                raise table.error(
                    f"{quoted(name)} is in both {quoted(found[name])} and {quoted(code)}. Give a "
                    "series one currency, and write cash with its currency's code as the series"
                )
    return found


def _wide(table: Table) -> HoldingsFile:
    """A blank cell is a series that is not held."""
    names = table.names
    if not names:
        raise table.error("it has dates alone: add the columns series and quantity")
    quantities = np.nan_to_num(
        np.column_stack([table.numbers(name) for name in names]), posinf=np.inf, neginf=-np.inf
    )
    if len(np.unique(table.dates)) < len(table.dates):
        raise table.error(
            "it has a column for each series, but a date on several rows: keep one row a date"
        )
    keep = quantities != 0
    keep[~keep.any(axis=1), 0] = True
    row, column = np.nonzero(keep)
    series = np.array(names, dtype=object)[column]
    rows = _rows(table.dates[row], series, "", quantities[keep], np.full(row.size, np.nan))
    return HoldingsFile(rows, {}, list(table.notes))


def _rows(*columns: npt.ArrayLike) -> pd.DataFrame:
    frame = pd.DataFrame(
        dict(zip(("date", "series", "group", "quantity", "value"), columns, strict=True))
    )
    frame = frame.astype({"date": "datetime64[us]", "series": "str", "group": "str"})
    return frame.sort_values("date", kind="stable", ignore_index=True)
