"""Reads workbooks: xlsx through openpyxl, and xls, xlsb and ods through calamine."""

import io
import pickle
import re
import subprocess
import sys
import warnings
import zipfile

from tasks.errors import SourceError
from tasks.tables import calamine_process, size
from tasks.tables.grid import Grid, HeaderScore
from tasks.tables.options import ReadOptions
from tasks.tables.sheets import MergedDown, is_wanted, only_table, sheet_grid, unmerged

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
WORKBOOK_STARTS = (_ZIP, _COMPOUND)

_MERGED_DOWN = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d+):\1(\d+)"')
_PASSWORD = "the workbook is protected by a password: save it without one"
_TOO_LARGE = (
    "the workbook is damaged, or with its empty cells it is over the size limit: delete what lies "
    "far from the table, or save it as xlsx or CSV"
)

Sheets = tuple[dict[str, Grid], list[str]]
"""The wanted sheets by title, and the titles of all."""


def read_workbook(data: bytes, options: ReadOptions, header: HeaderScore | None = None) -> Grid:
    if data.startswith(_COMPOUND) and "EncryptedPackage".encode("utf-16-le") in data:
        raise SourceError(_PASSWORD)
    try:
        read = _xlsx if data.startswith(_ZIP) and _is_xlsx(data) else _through_calamine
        grids, titles = read(data, options)
    except (SourceError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise.
        raise SourceError(f"the workbook is damaged ({error}): save it again") from None
    return only_table(grids, titles, options, header)


def _is_xlsx(data: bytes) -> bool:
    """Return whether an archive is xlsx and not xlsb or ods. Refuse others, and huge ones."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size.check_size(sum(part.file_size for part in archive.infolist()), "unpacked, it is")
        names = {name.rpartition("/")[2] for name in archive.namelist()}
    if names.isdisjoint(("workbook.xml", "workbook.bin", "content.xml")):
        raise SourceError("it is an archive but no workbook: unpack it, or save it as xlsx or CSV")
    return "workbook.xml" in names


def _xlsx(data: bytes, options: ReadOptions) -> Sheets:
    import openpyxl
    from openpyxl.utils import column_index_from_string

    warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    grids = {}
    for sheet in book.worksheets:
        if not is_wanted(sheet.title, sheet.sheet_state == "visible", options):
            continue
        sheet.reset_dimensions()  # Some programs state a wrong size, which would cut rows off.
        # In its fast mode, openpyxl tells nothing of merged cells.
        merged: MergedDown = {}
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            for letters, top, bottom in _MERGED_DOWN.findall(archive.read(sheet._worksheet_path)):
                place = column_index_from_string(letters.decode()) - 1
                merged.setdefault(int(top), {})[place] = int(bottom)
        grids[sheet.title] = sheet_grid(unmerged(sheet.iter_rows(values_only=True), merged))
    return grids, [sheet.title for sheet in book.worksheets]


def _through_calamine(data: bytes, options: ReadOptions) -> Sheets:
    request = pickle.dumps((data, options.sheet or "", size.MAX_BYTES // size.CELL_BYTES))
    # -P keeps the script's folder off the path, where our numbers.py would hide Python's.
    command = [sys.executable, "-P", calamine_process.__file__]
    process = subprocess.run(command, input=request, capture_output=True, check=False)
    complaint = process.stderr.decode(errors="replace").strip()
    if process.returncode and "memory" not in complaint.lower():
        cause = complaint.rpartition("\n")[2] or f"status {process.returncode}"
        raise SourceError(f"the workbook could not be read ({cause}): save it as xlsx or CSV")
    if process.returncode:
        raise SourceError(_TOO_LARGE)
    outcome, found = pickle.loads(process.stdout)
    if outcome == "cells":
        size.check_size(size.CELL_BYTES * found, "with its empty cells, it is")
    if outcome == "memory":
        raise SourceError(_TOO_LARGE)
    if outcome == "password":
        raise SourceError(_PASSWORD)
    if outcome == "damaged":
        raise SourceError(f"the workbook is damaged ({found}): save it again")
    titles, sheets = found
    grids = {}
    for title, (rows, ranges) in sheets.items():
        merged: MergedDown = {}
        for (top, left), (bottom, right) in ranges:
            if left == right:
                merged.setdefault(top + 1, {})[left] = bottom + 1
        grids[title] = sheet_grid(unmerged(rows, merged))
    return grids, titles
