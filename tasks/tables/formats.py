"""Opens a file as text, a workbook or Parquet, by its content and not by its name."""

import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

from tasks.errors import SourceError
from tasks.settings.series import ReadOptions
from tasks.storage import Location, StorageError, file_size, read_file
from tasks.tables.dates import looks_like_date
from tasks.tables.headers import names_date
from tasks.tables.messages import about, listed, option, quoted
from tasks.tables.numbers import Stored
from tasks.tables.text import Grid, clean, decode, split

MAX_BYTES = 100_000_000

_MERGED_DOWN = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d+):\1(\d+)"')
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook: save it as xlsx or CSV",
    b"\x1f\x8b": "a gzip archive: unpack it first",
    b"%PDF": "a PDF document: export the table as CSV or xlsx",
}


def read_grid(data: bytes, options: ReadOptions) -> Grid:
    _check_size(len(data), "it is")
    for magic, what in _OTHER_FORMATS.items():
        if data.startswith(magic):
            raise SourceError(f"it is {what}")
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data, options)
    if data.startswith(b"PAR1"):
        return _parquet(data)
    text = decode(data, options.encoding)
    start = text[:200].lstrip("\ufeff \t\r\n").lower()
    if start.startswith(("<!doctype", "<html", "<?xml", "<table", '{"', "[{", "{\n", "[\n")):
        raise SourceError("it is a web page, XML or JSON, not a table: export it as CSV or xlsx")
    return split(text, options)


def read_bytes(path: Location) -> bytes:
    with about(path, is_found=isinstance(path, Path) and path.is_file()):
        return _read_bytes(path)


def _read_bytes(path: Location) -> bytes:
    try:
        _check_size(file_size(path), "it is")
        if not isinstance(path, Path):
            return read_file(path)
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)  # A pipe has no size to ask for.
    except FileNotFoundError:
        raise SourceError("there is no such file") from None
    except StorageError as error:
        raise SourceError(str(error).removesuffix(".")) from None
    except IsADirectoryError:
        raise SourceError("it is a folder: name a file in it") from None
    except OSError as error:
        raise SourceError(f"it cannot be read: {error.strerror}") from None
    _check_size(len(data), "it is")
    return data


def _check_size(size: int, subject: str) -> None:
    if size > MAX_BYTES:
        raise SourceError(
            f"{subject} {math.ceil(size / 1e6):,} MB, over the size limit of "
            f"{MAX_BYTES / 1e6:g} MB: save only the rows and columns that are needed"
        )


def _workbook(data: bytes, options: ReadOptions) -> Grid:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            _check_size(sum(part.file_size for part in archive.infolist()), "unpacked, it is")
            if not any(name.endswith("workbook.xml") for name in archive.namelist()):
                raise SourceError("it is an archive but no xlsx workbook: save it as xlsx or CSV")
        warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        titles = [sheet.title for sheet in book.worksheets]
        if options.sheet is None:
            wanted = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        else:
            wanted = [s for s in book.worksheets if s.title.lower() == options.sheet.lower()]
        grids = {}
        for sheet in wanted:
            sheet.reset_dimensions()  # Some programs state a wrong size, which would cut rows off.
            # In its fast mode, openpyxl tells nothing of merged cells.
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                xml = archive.read(sheet._worksheet_path)
            rows = _unmerged(sheet.iter_rows(values_only=True), xml)
            grids[sheet.title] = _grid(rows, first_line=1)
    except SourceError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise.
        raise SourceError(f"the workbook is damaged ({error}): save it again") from None
    if not grids:
        raise SourceError(
            f"it has no sheet {quoted(options.sheet or '')}. Choose among {listed(titles)} with "
            f"{option('sheet', 'NAME')}"
        )
    return _only_table({title: _resplit(grid, options) for title, grid in grids.items()})


def _unmerged(rows: Iterable[Iterable[object]], xml: bytes) -> Iterator[list[object]]:
    """A date or a name that is merged down over rows of figures belongs to each of them."""
    from openpyxl.utils import column_index_from_string

    starts: dict[int, dict[int, int]] = {}
    for letters, top, bottom in _MERGED_DOWN.findall(xml):
        place = column_index_from_string(letters.decode()) - 1
        starts.setdefault(int(top), {})[place] = int(bottom)
    merged: dict[int, tuple[object, int]] = {}
    for line, values in enumerate(rows, start=1):
        row = list(values)
        merged = {place: cell for place, cell in merged.items() if line <= cell[1]}
        if merged and any(isinstance(value, int | float | date) for value in row):
            row += [None] * (max(merged) + 1 - len(row))
            for place, (value, _) in merged.items():
                row[place] = value
        for place, last in starts.get(line, {}).items():
            if place < len(row) and isinstance(row[place], str | date):
                merged[place] = row[place], last
        yield row


def _only_table(grids: dict[str, Grid]) -> Grid:
    def is_table(grid: Grid) -> bool:
        rows = [row[:30] for row in grid.rows[:200]]
        headed = any(names_date(cell) for row in rows[:30] for cell in row)
        dated = [row for row in rows if any(looks_like_date(c, counted=headed) for c in row)]
        return len(dated) > (1 if headed else 4)

    tables = [title for title, grid in grids.items() if is_table(grid)]
    if len(tables) > 1:
        raise SourceError(
            f"several sheets hold dated rows: {listed(tables)}. Choose one with "
            f"{option('sheet', tables[0])}"
        )
    return grids[tables[0]] if tables else max(grids.values(), key=lambda grid: len(grid.rows))


def _resplit(grid: Grid, options: ReadOptions) -> Grid:
    """A CSV file pasted into a sheet has each whole line in the first column."""
    if not grid.rows or any(len(row) > 1 for row in grid.rows):
        return grid
    return split("\n".join(row[0] for row in grid.rows), options)


def _parquet(data: bytes) -> Grid:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(data))
        about = file.metadata
        unpacked = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        _check_size(max(unpacked, 8 * about.num_rows * about.num_columns), "unpacked, it is")
        table = file.read()
        described = (table.schema.pandas_metadata or {}).get("columns", [])
        kinds = {one.get("field_name"): str(one.get("numpy_type")) for one in described}
        columns = [
            _periods(column.to_pylist(), kinds.get(name, ""))
            for name, column in zip(table.column_names, table.columns, strict=True)
        ]
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        raise SourceError(f"the Parquet file is damaged ({error}): write it again") from None
    # pandas stores an unnamed index, and each level of a header, under names of its own making.
    names = ["" if name.startswith("__index_level_") else name for name in table.column_names]
    levels = [
        [part.strip("'") for part in name[1:-1].split(", ")] if name.startswith("('") else [name]
        for name in names
    ]
    depth = max(map(len, levels), default=1)
    header = [[(parts + [""] * depth)[level] for parts in levels] for level in range(depth)]
    return _grid([*header, *zip(*columns, strict=True)], first_line=1 - depth)


def _periods(values: list[Any], kind: str) -> list[Any]:
    """pandas stores periods as their count since 1970."""
    if not kind.startswith("period["):
        return values
    if kind != "period[D]":
        raise SourceError(f"it has a column of {kind}: convert it with to_timestamp()")
    return [None if days is None else date(1970, 1, 1) + timedelta(days) for days in values]


def _grid(values: Iterable[Iterable[object]], first_line: int) -> Grid:
    rows, lines, size = [], [], 0
    for line, row in enumerate(values, start=first_line):
        cells = [_cell(value) for value in row]
        size += 4 * len(cells)
        _check_size(size, "with its empty cells, it is over")
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(cells)
            lines.append(line)
    return Grid(rows, lines)


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, int | float | Decimal) and not isinstance(value, bool):
        return "" if math.isnan(value) else Stored(value)
    if isinstance(value, datetime):
        is_plain = value.tzinfo is None and value.time() == time()
        return value.date().isoformat() if is_plain else value.isoformat()
    if isinstance(value, date):
        return value.isoformat()
    return clean(value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value))
