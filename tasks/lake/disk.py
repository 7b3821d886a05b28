"""Encode and decode a table's file: Parquet with checksums and tags."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from tasks.errors import DamagedFileError
from tasks.lake.schemas import OPTIONAL_COLUMNS

_TAG = "tailwatch."
_CODED = pa.dictionary(pa.int32(), pa.string())


def to_arrow(frame: pd.DataFrame, schema: pa.Schema) -> pa.Table:
    if frame.empty:
        return schema.empty_table()
    columns = []
    for field in schema:
        is_absent = field.name in OPTIONAL_COLUMNS and field.name not in frame
        column = pa.nulls(len(frame)) if is_absent else arrow_column(frame[field.name])
        is_null = column.null_count == len(column)
        columns.append(pa.nulls(len(frame), field.type) if is_null else column.cast(field.type))
    return pa.Table.from_arrays(columns, schema=schema)


def arrow_column(column: pd.Series) -> pa.Array:
    """Convert a column to Arrow, with null for NaN. Bare values spare Arrow a search for types."""
    is_plain = isinstance(column.dtype, np.dtype)
    return pa.array(column.to_numpy() if is_plain else column.array, from_pandas=True)


def encode(table: pa.Table, tags: Mapping[str, str]) -> bytes:
    """Write Parquet with checksums. The tags go in its footer, so they change with the rows."""
    sink = pa.BufferOutputStream()
    pq.write_table(
        table.replace_schema_metadata({_TAG + key: value for key, value in tags.items()}),
        sink,
        use_dictionary=[field.name for field in table.schema if field.type == pa.string()],
        write_page_checksum=True,
    )
    return bytes(sink.getvalue().to_pybytes())


def decode(
    content: bytes,
    schema: pa.Schema,
    columns: Sequence[str] | None,
    if_damaged: str,
    coded: bool = False,
) -> tuple[pa.Table, dict[str, str]]:
    """Read a file's rows and tags. Raise with the message `if_damaged` if a checksum fails."""
    wanted = pa.schema([field for field in schema if columns is None or field.name in columns])
    texts = [field.name for field in wanted if coded and field.type == pa.string()]
    for name in texts:
        wanted = wanted.set(wanted.get_field_index(name), pa.field(name, _CODED))
    try:
        reader = pa.BufferReader(content)
        file = pq.ParquetFile(reader, read_dictionary=texts, page_checksum_verification=True)
        table = file.read(wanted.names, use_threads=False)
        for name in set(OPTIONAL_COLUMNS) & set(wanted.names) - set(table.column_names):
            table = table.append_column(name, pa.nulls(len(table)))
        if table.column_names != wanted.names:
            table = table.select(wanted.names)
        footer = file.metadata.metadata or {}
        tags = {key.decode(): value.decode() for key, value in footer.items()}
        ours = {key.removeprefix(_TAG): tags[key] for key in tags if key.startswith(_TAG)}
        if not table.schema.equals(wanted):
            table = table.cast(wanted)
        return table.replace_schema_metadata(None), ours
    except (pa.ArrowException, OSError, KeyError, ValueError) as error:
        if isinstance(error, MemoryError):
            raise
        raise DamagedFileError(if_damaged) from None
