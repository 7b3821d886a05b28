"""Reads tables from text files, workbooks and Parquet, for prices, forecasts and holdings."""

from tasks.tables.formats import read_bytes
from tasks.tables.messages import listed, option, quoted
from tasks.tables.table import Table, read_table

__all__ = ["Table", "listed", "option", "quoted", "read_bytes", "read_table"]
