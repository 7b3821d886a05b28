"""The lake: Hive-partitioned Parquet that pandas and DuckDB read without Tailwatch."""

from tasks.lake.keys import table_folder, table_key
from tasks.lake.records import RunRecord, RunSettings, SeriesState, State, StoredSeries
from tasks.lake.store import Lake

__all__ = [
    "Lake",
    "RunRecord",
    "RunSettings",
    "SeriesState",
    "State",
    "StoredSeries",
    "table_folder",
    "table_key",
]
