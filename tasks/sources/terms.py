"""Read the terms of bonds and derivatives from the columns of a table, or from their symbols."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date
from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd

from tasks.errors import SourceError
from tasks.sources import term_words
from tasks.sources.option_symbols import parse_option_symbol
from tasks.sources.term_words import HEADERS, NUMBERS, names_maturity, plain_word
from tasks.tables import Table, option, quoted
from tasks.tables.date_cells import written_date
from tasks.tables.headers import fold
from tasks.tables.numbers import is_missing, looks_like_number
from tasks.tables.options import ReadOptions

__all__ = ["TERMS", "names_maturity", "no_terms", "read_terms", "term_columns"]

TERMS = (*HEADERS, "not_modelled")

_TYPES = {
    **dict.fromkeys(("name", *TERMS, "problem"), "str"),
    **dict.fromkeys((*NUMBERS, "frequency"), "float64"),
    **dict.fromkeys(("maturity", "date"), "datetime64[us]"),
    "line": "int64",
}
_LAST_CENTURY = 90  # A two-digit year from this one on is in the 1990s.
_NO = ("no", "n", "false", "0", "nein", "non")


def no_terms() -> pd.DataFrame:
    """Return an empty table of contract terms, with the columns of `read_terms`."""
    return _frame([])


def term_columns(table: Table) -> dict[str, str]:
    """Map each contract term, such as coupon or maturity, to the table's column that holds it."""
    found = {term: _columns(table, names) for term, names in HEADERS.items()}
    return {term: columns[0] for term, columns in found.items() if columns}


def read_terms(
    table: Table, names: Sequence[str] | npt.NDArray[Any], options: ReadOptions | None = None
) -> pd.DataFrame:
    """Return the terms of each bond or derivative among `names`, which has one for each row.

    The columns are `name`, the terms, the `date` and `line` of the first row with these terms,
    and `problem`, which says why they cannot be read. Nothing is raised, since the name may
    turn out to be a series. A term that the file does not give is null.
    """
    columns = term_columns(table)
    symbols = {name: parse_option_symbol(name) for name in set(names)}
    if columns.keys() <= {"currency", "multiplier"} and not any(symbols.values()):
        return no_terms()
    cells = {term: table.text(column) for term, column in columns.items()}
    cells["type"] = _joined(table, _columns(table, HEADERS["type"]))
    cells["features"] = _features(table, cells["type"])
    rows = pd.DataFrame({"name": list(names), **cells}).assign(date=table.dates, line=table.lines)
    rows = rows.sort_values("date", kind="stable").drop_duplicates(["name", *cells])
    numbers = {
        term: _numbers(table, columns[term], percent=term in ("coupon", "volatility"))
        for term in (*NUMBERS, "volatility", "frequency")
        if term in columns
    }
    days = _maturities(cells.get("maturity", ()), options.date_order if options else None)
    found = []
    for place, row in zip(rows.index, rows.to_dict("records"), strict=True):
        given = {term: row[term] for term in cells if not is_missing(row[term])}
        symbol = symbols[row["name"]]
        if row["name"] and (kind := "option" if symbol else _type(given)):
            values = {term: column[place] for term, column in numbers.items()}
            terms = _terms(kind, given, values, days)
            terms = (symbol._asdict() if symbol else {}) | terms
            found.append({key: row[key] for key in ("name", "date", "line")} | terms)
    return _frame(found)


def _frame(rows: list[dict[str, Any]]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=list(_TYPES)).astype(_TYPES)


def _columns(table: Table, names: str) -> list[str]:
    """Return the columns with any of these names, in the names' order. "(%)" is ignored."""
    labels = {h.name: fold(re.sub(r"\(.*\)", "", h.label)) for h in table.headers}
    return [one for name in names.split() for one in labels if labels[one] == fold(name)]


def _joined(table: Table, columns: list[str]) -> list[str]:
    texts = [table.text(column) for column in columns] or [[""] * len(table.dates)]
    return ["|".join(filter(None, row)) for row in zip(*texts, strict=True)]


def _features(table: Table, types: list[str]) -> list[str]:
    """Return each row's bond features, such as being callable, that Tailwatch does not model."""
    texts = _joined(table, _columns(table, term_words.DESCRIPTIONS))
    texts = [f"{text}|{kind}" for text, kind in zip(texts, types, strict=True)]
    for header, feature in term_words.FEATURE_HEADERS.items():
        for column in _columns(table, header):
            for row, cell in enumerate(table.text(column)):
                if not is_missing(cell) and fold(cell) not in _NO:
                    texts[row] += f"|{feature}"
    said = {text: ", ".join(term_words.features_in(text)) for text in set(texts)}
    return [said[text] for text in texts]


def _numbers(table: Table, column: str, *, percent: bool) -> list[float | str]:
    """Parse a column of contract terms as numbers, giving a reason for each cell that fails.

    With `percent`, "4.5%" is 4.5.
    """
    cells = table.text(column)
    try:
        values = table.numbers(column, lenient=True)
    except SourceError as error:
        return [str(error).removeprefix(f"{table.path.name}: ")] * len(cells)
    return [
        f"{quoted(cell)} under {quoted(column)} is not a number"
        if np.isnan(value)
        else float(f"{value * 100:.15g}" if percent and "%" in cell else value)
        for cell, value in zip(cells, values, strict=True)
    ]


def _type(given: Mapping[str, str]) -> str | None:
    """Return a row's instrument type, such as bond: as stated, or else as implied by its terms."""
    stated = next(filter(None, map(term_words.type_in, given.get("type", "").split("|"))), None)
    if stated is None and plain_word("right", given.get("right", "")):
        return "option"
    if stated is None and "maturity" in given and "coupon" in given:
        return "bond"
    return stated


def _terms(
    kind: str,
    given: Mapping[str, str],
    numbers: Mapping[str, float | str],
    days: Mapping[str, date | str],
) -> dict[str, Any]:
    terms: dict[str, Any] = {"type": kind}
    problems = []
    for term, cell in given.items():
        value: Any = cell
        if term == "maturity":
            value = days[cell]
        elif term == "currency" and cell.islower():
            value = cell.upper()
        elif term in ("right", "exercise", "day_count"):
            value = plain_word(term, cell) or cell
        elif term == "frequency" and (count := plain_word(term, cell)):
            value = float(count)
        elif term in numbers and (term != "volatility" or looks_like_number(cell)):
            value = numbers[term]
        if isinstance(value, str) and term in (*NUMBERS, "maturity", "frequency"):
            problems.append(value)
        elif term not in ("type", "features"):
            terms[term] = str(value) if term == "volatility" else value
    if kind == "option" and "right" not in terms:
        rights = (plain_word("right", word) for word in re.split(r"\W+", given.get("type", "")))
        if right := next(filter(None, rights), None):
            terms["right"] = right
    if kind == "bond" and "features" in given:
        terms["not_modelled"] = given["features"]
    return terms | ({"problem": problems[0]} if problems else {})


def _maturities(cells: Sequence[str], order: str | None) -> dict[str, date | str]:
    """Parse each cell as a maturity date, or give the reason why it cannot be parsed.

    Other cells may settle the order of day and month.
    """
    readings = {cell: _readings(cell) for cell in set(cells) if not is_missing(cell)}
    fitting = [
        one
        for one in ("dmy", "mdy", "ymd")
        if all(one in days for days in readings.values() if days)
    ]
    found: dict[str, date | str] = {}
    for cell, days in readings.items():
        # Nobody writes the month first with points, and few put a two-digit year first.
        unusual = ("ymd", "mdy") if "." in cell else ("ymd",)
        orders = [order] if order in fitting else [one for one in fitting if one not in unusual]
        choices = sorted({days[one] for one in orders or fitting or days if one in days})
        if len(choices) == 1:
            found[cell] = choices[0]
        elif choices:
            found[cell] = (
                f"its maturity {quoted(cell)} may be {choices[0]} or {choices[1]}: write it in "
                f"that form, or say which with {option('date_order', 'dmy', 'mdy')}"
            )
        else:
            found[cell] = f"its maturity {quoted(cell)} is not a date: write it as in 2030-02-15"
    return found


def _readings(cell: str) -> dict[str, date]:
    """Return the day that a cell means under each order of day, month and year that fits it."""
    if (written := written_date(cell, True)) is None:
        return {}
    orders = ("dmy", "mdy", "ymd")
    parts = dict.fromkeys(orders, written.fixed) if written.fixed else written.readings or {}
    is_serial = re.fullmatch(r"\d{5}(\.\d+)?", cell)
    days = {}
    for order, (year, month, day) in parts.items():
        if str(year) not in cell and not is_serial:
            year = year % 100 + (1900 if year % 100 >= _LAST_CENTURY else 2000)
        with suppress(ValueError):
            days[order] = date(year, month, day)
    return days
