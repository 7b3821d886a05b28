"""The former name of `storing`, until the pipeline imports the new one."""

from tasks.ingest.storing import TABLES, read_stored, store

__all__ = ["TABLES", "read_stored", "store"]
