"""Reads a desk's own P&L and net value from a file."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tasks.storage import Location
from tasks.tables import Table, listed, quoted, read_table
from tasks.tables.headers import CURRENCY_CODES, currencies_in, fold, names_currency, words
from tasks.tables.options import ReadOptions

#: The figures of a desk that the lake keeps. A file may also have the model's, "theoretical".
FIGURES = ("actual", "hypothetical", "value")

_NAMES = {
    "actual": "actual act apl dirty realised realized tatsächlich tatsächliche réel",
    "hypothetical": "hypothetical hypo hyp hpl clean hypothetisch hypothetische hypothétique",
    "theoretical": "theoretical risktheoretical rtpl model modelled modeled theoretisch théorique",
    "value": "value nav netvalue netassetvalue netassets totalnetassets nettoinventarwert",
}
_FIGURE_OF = {fold(name): figure for figure, names in _NAMES.items() for name in names.split()}
_GAINS = frozenset(words("pnl pl p l pandl profit gain gains guv résultat"))
_LOSSES = frozenset(words("loss losses verlust perte"))
_UNITS = {
    **dict.fromkeys(words("k 000 000s 1000 thousand thousands tsd"), 1e3),
    **dict.fromkeys(words("m mn mm mio million millions"), 1e6),
}
_FILLER = {*_GAINS, *_LOSSES, *_UNITS, *CURRENCY_CODES, *words("and in daily 1d desk")}
_BOOK_COLUMNS = ("book", "series", "desk", "fund", "portfolio")


@dataclass(frozen=True)
class PnlFile:
    """The P&L and net values read from a desk's file, with remarks on how they were read.

    The rows are by `date`, with gains positive.
    """

    rows: pd.DataFrame
    notes: list[str]


def read_pnl(
    path: Location, options: ReadOptions, book: str, currency: str, books: Collection[str] = ()
) -> PnlFile:
    """Read one book's P&L and net values from a desk's file, in whole units of its currency.

    `books` names all configured books.
    """
    table = _rows_of(read_table(path, options), book, books)
    columns = {figure: name for figure, name in pnl_columns(table).items() if figure in FIGURES}
    if not columns:
        raise table.error(
            f"no column is called actual, hypothetical or value: it has {listed(table.names)}. "
            "The P&L with trades is actual, and that of the day before's holdings hypothetical"
        )
    stated = [*columns.values()]
    stated += [cell for name in filter(names_currency, table.names) for cell in table.text(name)]
    for text in dict.fromkeys(stated):
        if (codes := currencies_in(text)) and currency.casefold() not in codes:
            raise table.error(f"{quoted(text)} is not {currency}, the book's currency: convert it")
    rows, notes = pnl_by_day(table, columns), list(table.notes)
    for figure, name in columns.items():
        rows[figure] *= max((_UNITS.get(word, 1.0) for word in _words(name)), default=1.0)
        notes += table.check_dates_of(name)
    unused = [name for name in table.names if name not in columns.values()]
    unused = [n for n in unused if {_FIGURE_OF.get(w) for w in words(n)} & {*FIGURES} - {*columns}]
    if unused:
        notes.append(f"{listed(unused)} was not read: head it actual, hypothetical or value")
    return PnlFile(rows.reindex(columns=list(FIGURES)).dropna(how="all").reset_index(), notes)


def pnl_columns(table: Table, named: Mapping[str, str] | None = None) -> dict[str, str]:
    """Find a table's columns of P&L and net value. `named` has the columns that the user chose."""
    found = {figure: table.column(name) for figure, name in (named or {}).items()}
    for figure in _NAMES:
        names = [h.name for h in table.headers if _figure_in(h.label) == figure]
        names = [name for name in names if figure not in found and name not in found.values()]
        if len(names) > 1:
            raise table.error(f"{listed(names)} could each be {figure}: rename or remove one")
        if names and (figure != "theoretical" or table.is_numeric(names[0])):  # not a model's name
            found[figure] = names[0]
    return found


def pnl_by_day(table: Table, columns: Mapping[str, str]) -> pd.DataFrame:
    """Return a table's P&L columns by date, oldest first, negating any column headed as a loss."""
    figures = {
        figure: table.numbers(name) * (-1 if names_losses(name) else 1) + 0.0
        for figure, name in columns.items()
    }
    rows = pd.DataFrame({"date": table.dates, **figures}, table.lines)
    for figure in columns:
        if np.isinf(rows[figure]).any():
            raise table.error(f"line {np.isinf(rows[figure]).idxmax()} has an infinite {figure}")
        known = rows[["date", figure]].dropna().drop_duplicates()
        if len(clashes := known[known["date"].duplicated(keep=False)].sort_values("date")):
            first, second = sorted(clashes.index[:2])
            raise table.error(
                f"lines {first} and {second} give different figures for "
                f"{clashes['date'].iloc[0]:%Y-%m-%d}: remove one"
            )
    return rows.groupby("date").first()


def names_losses(label: str) -> bool:
    """Return whether a header such as "Actual loss" says that a loss is positive."""
    said = _words(label)
    return bool(_LOSSES.intersection(said)) and _GAINS.isdisjoint(said)


def _words(label: str) -> list[str]:
    """Split a header such as "ActualPnL (kEUR)" into words."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=\bk)(?=[A-Z]{3}\b)", " ", label)
    return words(re.sub(r"\bT(?=EUR|CHF|USD)", "k ", spaced))


def _figure_in(label: str) -> str | None:
    if "%" in label:
        return None
    telling = [word for word in _words(label) if word not in _FILLER]
    each = {_FIGURE_OF.get(word) for word in telling}  # as in "Actual P&L (APL)"
    return _FIGURE_OF.get("".join(telling)) or (each.pop() if len(each) == 1 else None)


def _rows_of(table: Table, book: str, books: Collection[str]) -> Table:
    """Select one book's rows from a P&L file that may also, or only, have other books' rows."""
    others = {one.casefold() for one in books if one != book}
    for name in table.find(*_BOOK_COLUMNS):
        cells = [cell.casefold() for cell in table.text(name)]
        if book.casefold() in cells and "" not in cells:
            return table.select([cell == book.casefold() for cell in cells])
        if len(set(cells) - {""}) > 1 or others.intersection(cells):
            raise table.error(
                f"its column {quoted(name)} has {listed(sorted(set(table.text(name))))}: write "
                f"{book} on each of this book's rows, and another name on the others"
            )
    return table
