"""Write the Excel workbook: numbers as numbers with formats, and all names and notes as text."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from io import BytesIO
from math import isfinite
from typing import Any
from zipfile import BadZipFile, ZipFile

from tasks.storage.base import md5

#: The number formats of cells.
TEXT = "@"
DAY = "yyyy-mm-dd"
COUNT = "0"
MONEY = "#,##0"
AMOUNT = "#,##0.00"
PERCENT = "0.00%"
NUMBER = "General"

_WIDEST = 60

Cell = str | float | int | None


@dataclass(frozen=True)
class Column:
    """A column of a sheet. `key` names its value in a record, and `format` is Excel's."""

    heading: str
    key: str
    format: str = TEXT


@dataclass(frozen=True)
class Sheet:
    """A sheet's rows, with a cell for each column. Days are text such as 2024-05-02."""

    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]


def cells(record: Mapping[str, Any], columns: Sequence[Column]) -> list[Cell]:
    """Return a record's values for these columns, as JSON can hold them."""
    return [_plain(record.get(column.key)) for column in columns]


def workbook(sheets: Mapping[str, Sheet]) -> bytes:
    """Return an .xlsx file of these sheets, each with a frozen header and a filter."""
    from openpyxl import Workbook  # slow to import, and a run with no news needs none

    book = Workbook(write_only=True)
    book.properties.creator, book.properties.identifier = "Tailwatch", _digest(sheets)
    for title, sheet in sheets.items():
        _fill(book.create_sheet(title), sheet)
    book.save(content := BytesIO())
    return content.getvalue()


def is_workbook_of(content: bytes, sheets: Mapping[str, Sheet]) -> bool:
    """Tell whether `workbook` made this file from the same rows."""
    try:
        return _digest(sheets).encode() in ZipFile(BytesIO(content)).read("docProps/core.xml")
    except (BadZipFile, KeyError):
        return False


def _digest(sheets: Mapping[str, Sheet]) -> str:
    return md5(json.dumps({title: sheet.rows for title, sheet in sheets.items()}).encode())


def _plain(value: Any) -> Cell:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, date):
        return value.isoformat()[:10] if value == value else None  # NaT differs from itself
    if isinstance(value, float):
        return float(value) if isfinite(value) else None
    return value if isinstance(value, int) else (value or None)


def _fill(target: Any, sheet: Sheet) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Alignment, Font, PatternFill
    from openpyxl.utils import get_column_letter

    headings, styled = [], []
    for number, column in enumerate(sheet.columns):
        letter = get_column_letter(number + 1)
        target.column_dimensions[letter].width = _width(column, [row[number] for row in sheet.rows])
        heading, cell = WriteOnlyCell(target, column.heading), WriteOnlyCell(target)
        heading.font = Font(name="Calibri", size=11, bold=True, color="FFFFFF")
        heading.fill = PatternFill("solid", fgColor="14213A")
        cell.number_format = column.format
        if column.format == TEXT:
            cell.alignment = Alignment(horizontal="left", indent=1)
            heading.alignment = Alignment(horizontal="left", indent=1)
        else:
            heading.alignment = Alignment(horizontal="center")
        headings.append(heading)
        styled.append(cell)
    target.freeze_panes, target.print_title_rows = "B2", "1:1"
    target.auto_filter.ref = f"A1:{letter}{len(sheet.rows) + 1}"
    target.page_setup.orientation, target.page_setup.fitToHeight = "landscape", 0
    target.sheet_properties.pageSetUpPr.fitToPage = True
    target.append(headings)

    # A row is written as it is appended, so one styled cell serves a whole column.
    def filled(cell: Any, column: Column, value: Cell) -> Any:
        if not isinstance(value, str):
            cell.value = value
        elif column.format == DAY:
            cell.value = date.fromisoformat(value)
        else:
            cell.value = ILLEGAL_CHARACTERS_RE.sub(" ", value).translate({0xFFFE: 32, 0xFFFF: 32})
            cell.data_type = "s"  # never a formula or an error code
        return cell

    for row in sheet.rows:
        row_cells = zip(styled, sheet.columns, row, strict=True)
        target.append([None if one[2] is None else filled(*one) for one in row_cells])


def _width(column: Column, values: Sequence[Cell]) -> float:
    """Return a column width that fits the cells, and the heading with its filter button."""
    if column.format in (MONEY, AMOUNT):
        largest = max((abs(one) for one in values if isinstance(one, int | float)), default=0)
        longest = len(f"-{largest:,.2f}")
    elif column.format == TEXT:
        longest = max((len(str(one)) for one in values if one is not None), default=0) + 1
    else:
        longest = 11
    return min(max(longest + 2, len(column.heading) + 6), _WIDEST)
