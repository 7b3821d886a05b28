"""File storage in a local folder or an S3 bucket, behind one interface."""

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
