"""Where files are kept: a local folder or a bucket, behind one small interface."""

from tasks.storage.base import Storage
from tasks.storage.errors import StorageError
from tasks.storage.locations import Address, Location, locate
from tasks.storage.opening import file_size, open_storage, read_file, write_file

__all__ = [
    "Address",
    "Location",
    "Storage",
    "StorageError",
    "file_size",
    "locate",
    "open_storage",
    "read_file",
    "write_file",
]
