"""The lake: Hive-partitioned Parquet that pandas and DuckDB read without Tailwatch."""

from tasks.lake.records import RunRecord, RunSettings, SeriesState, State, StoredSeries
from tasks.lake.store import Lake

__all__ = ["Lake", "RunRecord", "RunSettings", "SeriesState", "State", "StoredSeries"]
