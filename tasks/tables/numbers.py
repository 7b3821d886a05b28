"""Parses numbers as people write them: either decimal mark, thousands, signs and currencies."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
import pyarrow as pa
import pyarrow.compute as pc

from tasks.errors import SourceError
from tasks.tables.cells import Cells, Indexes, Mask, NumberCell
from tasks.tables.messages import option, quoted

Floats = npt.NDArray[np.float64]

_MISSING = re.compile(
    r"[-.?\u2013\u2014]*|n[./]?[adv]\.?|k\.a\.|s\.o\.|-?nan|nat|null|none|nil|<na>|\\n|missing|"
    r"no data|holiday|closed|err:\d+|#(?!\d).*",
    re.IGNORECASE,
)
_SYMBOL = r"(?:[A-Z]{0,2}\$|[€£¥₹₽₩₺₪¢円]|[A-Z]{3}|GBp|zł|Kč|kr\.?|Ft|S?Fr\.|lei|p)"
_NUMBER = re.compile(
    rf"(?P<open>\()?(?P<sign>[-+])?\s?(?P<before>{_SYMBOL})?\s?(?P<inner>[-+(])?"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,' _]*[0-9])?[.,]?)(?:[eE](?P<exponent>[-+]?[0-9]{1,3}))?"
    rf"\s?(?P<scale>%|[kKmMB]|bn|Mio\.?|Mrd\.?)?(?P<shut>\))?\s?(?P<after>{_SYMBOL})?"
    r"(?P<end>[-)])?"
)
_ACCOUNTING_ZERO = re.compile(r"[$€£¥]\s*-|-\s*[$€£¥]")
_POWERS = {"": 0, "%": -2, "k": 3, "m": 6, "mio": 6, "b": 9, "bn": 9, "mrd": 9}
_PLAIN = re.compile(r"-?[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?")
_INFINITE = re.compile(r"[-+]?inf(inity)?", re.IGNORECASE)
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u2019\u02bc`", "--'''")


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    # Groups of two before the last group of three are Indian: 1,23,456.
    grouped = rf"[1-9]\d{{0,2}}([{thousands}' _])(?:(?:\d{{3}}\1)*|(?:\d\d\1)+)\d{{3}}"
    return re.compile(rf"(?:{grouped}|\d*)(?:[{decimal}]\d*)?")


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


@dataclass(frozen=True, slots=True)
class _Written:
    """A cell's value under each decimal mark that fits it, and its currency sign."""

    values: dict[str, float]
    currency: str = ""


def is_missing(cell: str) -> bool:
    """Return whether the cell is empty, a word for "no value", or an error such as #N/A."""
    return bool(_MISSING.fullmatch(cell))


def looks_like_number(cell: str) -> bool:
    return bool(_PLAIN.fullmatch(cell)) or _written(cell) is not None


def holds_numbers(cells: Cells) -> bool:
    """Return whether most of a sample of the cells with a value are numbers."""
    rows = np.flatnonzero(cells.filled())
    sample = cells.take(rows[:: max(1, len(rows) // 50)]).tolist()
    values = [cell for cell in sample if not is_missing(cell)]
    if len(values) < min(10, len(rows)):
        rows = np.flatnonzero(~cells.coded.where(is_missing))
        values = cells.take(rows[:: max(1, len(rows) // 50)]).tolist()
    return sum(map(looks_like_number, values)) > len(values) / 2


def proven_marks(cells: Cells) -> set[str]:
    """Return the decimal marks (point or comma) that a column's unambiguous numbers use."""
    point, comma = (~np.isnan(_usual_numbers(cells, mark)) for mark in ".,")
    marks = {mark for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()}
    readings = filter(None, map(_written, cells.take(np.flatnonzero(~point & ~comma)).distinct))
    return marks | {mark for one in readings if len(one.values) == 1 for mark in one.values}


def read_numbers(
    cells: Cells,
    lines: Indexes,
    name: str,
    decimal: str | None,
    elsewhere: Callable[[], str | None],
    *,
    lenient: bool = False,
) -> Floats:
    """Parse a column: NaN where missing and, if `lenient`, where a cell is no number.

    `elsewhere` gives the decimal mark of the rest of the file, for a column that fits both marks.
    """

    def at(row: int) -> str:
        return f"{quoted(cells[row])} on line {lines[row]}"

    readings = {mark: _usual_numbers(cells, mark) for mark in _GRAMMARS}
    rest = np.flatnonzero(np.isnan(readings["."]) & np.isnan(readings[","]) & cells.filled())
    if len(rest):
        others = cells.take(rest).coded
        written, currencies = [], {}
        for cell, row in zip(others.distinct, rest[others.first_rows()].tolist(), strict=True):
            found = _written(cell)
            if not (found or lenient or is_missing(cell)):
                unreadable = "" if cell.isascii() else f", or try {option('encoding', 'NAME')}"
                raise SourceError(
                    f"{at(row)}, in column {quoted(name)}, is not a number: correct it{unreadable}"
                )
            written.append(found.values if found else {})
            if found and found.currency:
                currencies[found.currency] = row
        if len(currencies) > 1:
            examples = " and ".join(at(row) for row in list(currencies.values())[:2])
            raise SourceError(
                f"column {quoted(name)} mixes currencies: {examples}. Convert it to one"
            )
        for mark, values in readings.items():
            values[rest] = np.array([one.get(mark, np.nan) for one in written])[others.codes]
    return readings[_decimal_mark(readings, at, decimal, elsewhere)]


def _usual_numbers(cells: Cells, mark: str) -> Floats:
    """Parse plain numbers quickly under one decimal mark, leaving NaN for the other cells."""
    thousands = ".,".replace(mark, "")
    fraction = rf"(?:[{mark}]\d+)?"
    fits = cells.matching(
        rf"-?(?:\d+{fraction}(?:[eE][-+]?\d\d?)?|[1-9]\d?\d?(?:[{thousands}]\d\d\d)+{fraction})"
    )
    values = np.full(len(cells), np.nan)
    if fits.any():
        digits = pc.replace_substring(cells.text.filter(fits), thousands, "")
        pointed = pc.replace_substring(digits, ",", ".") if mark == "," else digits
        values[fits] = pointed.cast(pa.float64())
    if cells.is_number is not None:
        values[cells.is_number] = cells.text.filter(cells.is_number).cast(pa.float64())
    return values


def _decimal_mark(
    readings: dict[str, Floats],
    at: Callable[[int], str],
    given: str | None,
    elsewhere: Callable[[], str | None],
) -> str:
    def first(rows: Mask) -> int | None:
        return int(rows.argmax()) if rows.any() else None

    is_number = ~(np.isnan(readings["."]) & np.isnan(readings[","]))
    misfit = {mark: first(is_number & np.isnan(values)) for mark, values in readings.items()}
    if given:
        if (row := misfit[given]) is not None:
            raise SourceError(f"{at(row)} is not a number under {option('decimal', given)}")
        return given
    no_point, no_comma = misfit["."], misfit[","]
    if no_point is not None and no_comma is not None:
        raise SourceError(
            f"the decimal marks are mixed: {at(no_comma)} has a point, and {at(no_point)} a comma. "
            "Write them all alike"
        )
    if no_point is not None or no_comma is not None:
        return "." if no_point is None else ","
    row = first(is_number & (readings["."] != readings[","]))
    if row is None:
        return "."
    if mark := elsewhere():
        return mark
    low, high = sorted(values[row] for values in readings.values())
    raise SourceError(
        f"the numbers are ambiguous: {at(row)} may be {low:g} or {high:g}, and no cell tells the "
        f"decimal mark from the thousands mark. Say which with {option('decimal', '.', ',')}"
    )


def _written(cell: str) -> _Written | None:
    if isinstance(cell, NumberCell) or _INFINITE.fullmatch(cell):
        return _Written(dict.fromkeys(_GRAMMARS, float(cell)))
    if len(cell) > 60:
        return None
    if not cell.isascii():
        if any(unicodedata.category(character) == "No" for character in cell):
            return None  # A footnote's raised digit would become one of the number's.
        cell = unicodedata.normalize("NFKC", cell).translate(_TYPOGRAPHY)
    if _ACCOUNTING_ZERO.fullmatch(cell):
        return _Written(dict.fromkeys(_GRAMMARS, 0.0))
    # The dash in 4.700,- stands for no cents, and is no minus sign.
    parts = _NUMBER.fullmatch(re.sub(r"(?<=\d[.,])-+", "00", cell.lstrip("'")))
    if parts is None:
        return None
    signs = "".join(filter(None, parts.group("open", "sign", "inner", "shut", "end")))
    if signs not in ("", "+", "-", "()"):
        return None
    sign = "" if signs in ("", "+") else "-"
    power = int(parts["exponent"] or 0) + _POWERS[(parts["scale"] or "").lower().rstrip(".")]
    values = {}
    for mark, grammar in _GRAMMARS.items():
        if grammar.fullmatch(parts["digits"]):
            digits = re.sub(f"[^0-9{mark}]", "", parts["digits"]).replace(",", ".")
            values[mark] = float(f"{sign}{digits}e{power}")
    return _Written(values, parts["before"] or parts["after"] or "") if values else None
