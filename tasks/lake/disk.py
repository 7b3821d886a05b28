"""Atomic writes and checked reads of single files."""

import errno
import os
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from tasks.errors import DamagedFileError, LakeError
from tasks.lake.schemas import OPTIONAL_COLUMNS

_TAG = "tailwatch."


@contextmanager
def explaining(action: str, path: Path) -> Iterator[None]:
    """Turn the system's refusal into a message that names the file and the mend."""
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            cause = "the disk is full. Free some space and run again: what was stored is intact"
        else:
            cause = f"{error.strerror or error}. Check the path and its permissions, and run again"
        raise LakeError(f"Cannot {action} {path}: {cause}.") from None


def replace_file(path: Path, content: bytes | memoryview, scratch: Path) -> None:
    """Readers see the old file or the new one. No glob over a table reaches `scratch`."""
    draft = scratch / f"{uuid.uuid4().hex}.tmp"
    with explaining("write", path):
        try:
            scratch.mkdir(parents=True, exist_ok=True)
            with draft.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.replace(path)
        finally:
            with suppress(OSError):
                draft.unlink()


def to_arrow(frame: pd.DataFrame, schema: pa.Schema) -> pa.Table:
    if frame.empty:
        return schema.empty_table()
    columns = []
    for field in schema:
        column = frame.get(field.name) if field.name in OPTIONAL_COLUMNS else frame[field.name]
        if column is None or column.isna().all():
            columns.append(pa.nulls(len(frame), field.type))
        else:
            columns.append(pa.array(column, from_pandas=True).cast(field.type))
    return pa.Table.from_arrays(columns, schema=schema)


def encode(table: pa.Table, tags: Mapping[str, str]) -> memoryview:
    """Parquet with checksums. Tags travel in its footer, so they change with the rows."""
    sink = pa.BufferOutputStream()
    pq.write_table(
        table.replace_schema_metadata({_TAG + key: value for key, value in tags.items()}),
        sink,
        use_dictionary=[field.name for field in table.schema if field.type == pa.string()],
        write_page_checksum=True,
    )
    return memoryview(sink.getvalue())


def read_bytes(path: Path) -> bytes | None:
    with explaining("read", path), suppress(FileNotFoundError):
        return path.read_bytes()
    return None


def read_parquet(
    path: Path, schema: pa.Schema, columns: Sequence[str] | None, mend: str
) -> tuple[pa.Table, dict[str, str]] | None:
    """A file's rows and tags, or None if it does not exist."""
    content = read_bytes(path)
    if content is None:
        return None
    wanted = pa.schema([field for field in schema if columns is None or field.name in columns])
    try:
        file = pq.ParquetFile(pa.BufferReader(content), page_checksum_verification=True)
        table = file.read(wanted.names, use_threads=False)
        for name in set(OPTIONAL_COLUMNS) & set(wanted.names) - set(table.column_names):
            table = table.append_column(name, pa.nulls(len(table)))
        table = table.select(wanted.names)
        footer = file.schema_arrow.metadata or {}
        tags = {key.decode(): value.decode() for key, value in footer.items()}
        ours = {key.removeprefix(_TAG): tags[key] for key in tags if key.startswith(_TAG)}
        return table.cast(wanted).replace_schema_metadata(None), ours
    except (pa.ArrowException, OSError, KeyError, ValueError) as error:
        if isinstance(error, MemoryError):
            raise
        raise DamagedFileError(f"{path} is damaged. {mend}") from None
