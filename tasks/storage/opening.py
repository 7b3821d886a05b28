"""Open the storage at a location, or read and write a single file there."""

import os
from functools import lru_cache
from pathlib import Path

from tasks.storage.base import Storage
from tasks.storage.bucket import Bucket
from tasks.storage.client import Client
from tasks.storage.errors import StorageError
from tasks.storage.folder import Folder, replace_file
from tasks.storage.locations import Address, Location, locate


def open_storage(root: Location | str) -> Storage:
    """Return the storage of a folder or of `s3://bucket/prefix`. Nothing is created yet."""
    found = locate(root)
    return Folder(found) if isinstance(found, Path) else Bucket(found)


def read_file(file: Location | str) -> bytes:
    """Read a user's file, from a local path or `s3://bucket/key`.

    A missing key raises FileNotFoundError, and trouble with the store StorageError.
    """
    found = locate(file)
    if isinstance(found, Path):
        return found.read_bytes()
    reply = _client(found.bucket).get(found.key) if found.key else None
    if reply is None:
        raise FileNotFoundError(2, "No such file or directory", str(found))
    return reply[0]


def file_size(file: Location | str) -> int:
    """Return a file's length in bytes without reading it. It raises as `read_file` does."""
    found = locate(file)
    if isinstance(found, Path):
        return found.stat().st_size
    try:
        return _client(found.bucket).head(found.key).size
    except StorageError:
        return len(read_file(found))  # the reply to a HEAD does not say what is wrong


def write_file(file: Location | str, content: bytes) -> None:
    """Replace a file atomically without the lake's lock, and create any missing folders."""
    found = locate(file)
    if isinstance(found, Path):
        # Not the lake's scratch folder, which a run that starts meanwhile would clear.
        replace_file(found, content, found.parent)
    else:
        _client(found.bucket).put(found.key, content)


def _client(bucket: str) -> Client:
    """Return a cached client, so that files share a connection until the environment changes."""
    ours = [item for item in os.environ.items() if item[0].startswith(("AWS_", "TAILWATCH_"))]
    return _client_with(bucket, frozenset(ours))


@lru_cache(maxsize=8)
def _client_with(bucket: str, environment: frozenset[tuple[str, str]]) -> Client:
    return Client(Address(bucket))
