"""Reads Parquet files, also with pandas' indexes, periods and headers of several levels."""

from contextlib import suppress
from datetime import date, timedelta
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tasks.errors import SourceError
from tasks.tables.cells import Cells
from tasks.tables.grid import Grid, GridBuilder
from tasks.tables.sheets import cell_text
from tasks.tables.size import check_size
from tasks.tables.text import clean

_BATCH = 500_000  # cells


def read_parquet(data: bytes) -> Grid:
    import pyarrow.parquet as pq

    builder = GridBuilder()
    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        about, schema = file.metadata, file.schema_arrow
        unpacked = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        check_size(max(unpacked, 8 * about.num_rows * about.num_columns), "unpacked, it is")
        header = _header(schema.names)
        builder.add_rows(header, range(1 - len(header), 1), typed=True)
        described = (schema.pandas_metadata or {}).get("columns", [])
        kinds = {one.get("field_name"): str(one.get("numpy_type")) for one in described}
        line, size, width = 1, 0, len(schema.names)
        for batch in file.iter_batches(max(1, _BATCH // width), use_threads=False) if width else ():
            size, count = size + batch.nbytes, batch.num_rows
            check_size(size // 4, "with its repeated texts, it is over")
            columns = [
                _cells(column, kinds.get(name, ""))
                for name, column in zip(schema.names, batch.columns, strict=True)
            ]
            by_column = Cells(
                pa.concat_arrays([text for text, _ in columns]),
                np.repeat([is_number for _, is_number in columns], count),
            )
            by_row = by_column.take(np.arange(width * count).reshape(width, count).T.ravel())
            builder.add(by_row, np.full(count, width), line + np.arange(count), trim=True)
            line += count
    except MemoryError:
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        raise SourceError(f"the Parquet file is damaged ({error}): write it again") from None
    return builder.grid()


def _header(names: list[str]) -> list[list[str]]:
    """Return the header rows, undoing pandas' names for an index and for header levels."""
    names = ["" if name.startswith("__index_level_") else name for name in names]
    levels = [
        [part.strip("'") for part in name[1:-1].split(", ")] if name.startswith("('") else [name]
        for name in names
    ]
    depth = max(map(len, levels), default=1)
    return [[clean((parts + [""] * depth)[level]) for parts in levels] for level in range(depth)]


def _cells(column: pa.Array, kind: str) -> tuple[pa.StringArray, bool]:
    """Return a column as text, and whether it holds numbers."""
    if isinstance(column, pa.ExtensionArray):
        column = column.storage
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_floating(column.type):
        column = pc.if_else(pc.is_nan(column := column.cast(pa.float64())), None, column)
        # Arrow would write a Unix time of 1710000000 as 1.71e+9.
        with suppress(pa.ArrowInvalid):
            column = column.cast(pa.int64())
    kinds = (pa.types.is_floating, pa.types.is_integer, pa.types.is_decimal)
    if not kind.startswith("period[") and any(is_kind(column.type) for is_kind in kinds):
        return column.cast(pa.string()).fill_null(""), True
    if pa.types.is_nested(column.type) or pa.types.is_null(column.type):
        return pa.array(map(cell_text, column.to_pylist()), pa.string()), False
    encoded = column.dictionary_encode()
    distinct = map(cell_text, _periods(encoded.dictionary.to_pylist(), kind))
    return pa.array(distinct, pa.string()).take(encoded.indices).fill_null(""), False


def _periods(values: list[Any], kind: str) -> list[Any]:
    """Convert pandas' daily periods, stored as counts since 1970, to dates."""
    if not kind.startswith("period["):
        return values
    if kind != "period[D]":
        raise SourceError(f"it has a column of {kind}: convert it with to_timestamp()")
    return [None if days is None else date(1970, 1, 1) + timedelta(days) for days in values]
